# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034
# The explorer of commands. It interrupts a command at each point in turn, goes on writing,
# cuts the power, and boots twice: with the SSDs away, and with them back. The cache may stay
# down while an SSD is away, but what it serves must be the last flushed write.

# shellcheck source=helpers.bash
. /src/tests/vm/helpers.bash

second=/dev/second spare=/dev/spare
initramfs=/tmp/initramfs
version=0 points=0

setup() {
	load_simdisk speedup=0
	load_reca
	disks 16M 4M
	add_disk second ssd 4M
	add_disk spare ssd 4M
	add_disk hdo hdd 16M
	# recactl finds its hook beside itself. This one keeps a copy of the records, as the real one does.
	mkdir -p /opt/lib/reca $initramfs
	cat >/opt/lib/reca/on-change <<-EOF
		#!/bin/sh
		for old in $initramfs/*.conf; do [ ! -e \$old ] || [ -e /etc/reca/\${old##*/} ] || rm \$old; done
		set -- /etc/reca/*.conf
		[ ! -e \$1 ] || exec cp "\$@" $initramfs
	EOF
	chmod +x /opt/lib/reca/on-change
	undo_below rm -rf /opt/lib /run/reca $initramfs
}

# Stops the cache as the power would: no record hears of it.
halt() {
	[[ ! -d $sys ]] || RECA_CONFIG_DIR=/tmp/absent recactl stop -c data --force
}

each_ssd() {
	local name
	for name in ssd second spare; do "$1" $name; done
}

# power_cut AFTERWARDS: kill_ssd or revive_ssd, for all of them.
power_cut() {
	echo cut >$simdisk/power
	halt
	echo restore >$simdisk/power
	[[ $(</sys/block/hdd/ro) == 0 ]] || blockdev --setrw $hdd
	rm -rf /run/reca /tmp/booted
	each_ssd "$1"
}

# boot_by etc|initramfs
boot_by() {
	if [[ $1 == initramfs && -e $initramfs/data.conf ]]; then
		cp -r $initramfs /tmp/booted
		RECA_CONFIG_DIR=/tmp/booted recactl start -c data || return 0
		recactl boot reconcile
	elif [[ -e /etc/reca/data.conf ]]; then
		recactl start -c data || true
	fi
}

# What an administrator would use: the cache, or the disk once nothing records a cache on it.
find_target() {
	target=
	if [[ -d $sys ]]; then
		target=$dev
	elif [[ ! -e /etc/reca/data.conf && ! $tiered ]]; then
		target=$hdd
	fi
}

# A write that fails, as on a dead SSD, promises nothing. Neither has it brought anything back.
write_anew() {
	find_target
	[[ $target ]] || return 0
	if blkio "$target" write 1M 64K $((++version)) flush; then
		flushed=$version
	else
		flushed=
	fi
}

# The pages at 2M are never written again.
verify() {
	find_target
	[[ $target ]] || return 0
	# shellcheck disable=SC2086
	blkio "$target" ${flushed:+read 1M 64K $flushed} ${kept:+read 2M 64K $kept} flush
}

# The scenes, each of which ends with this.
write_first() {
	blkio "$1" write 1M 64K $((++version)) write 2M 64K $version flush
	flushed=$version kept=$version
}

quick_create() {
	recactl create -c data -d $hdd -s $ssd --force "$@"
}

bare_disk() {
	write_first $hdd
}

clean_cache() {
	quick_create
	write_first $dev
}

dirty_cache() {
	quick_create -m wb "$@"
	write_first $dev
}

dirty_pair() {
	dirty_cache --read-ssd $second --ram 2M
}

detached_cache() {
	dirty_cache
	recactl detach -c data
}

dead_ssd() {
	dirty_cache
	kill_ssd ssd
	# What is only on the SSD may be given up.
	kept='' flushed=''
}

stopped_dirty_cache() {
	dirty_cache
	recactl stop -c data
}

stopped_without_dirty_ssd() {
	dead_ssd
	halt
}

stopped_without_clean_ssd() {
	clean_cache
	recactl stop -c data
	kill_ssd ssd
}

stopped_with_blank_ssd() {
	quick_create --reformat yes --sole-writer yes
	write_first $dev
	recactl stop -c data
	blkio $ssd write 0 64K 0 flush
}

broken_pair() {
	dirty_pair
	kill_ssd ssd
	write_anew
	await ssd_state = failed
}

stopped_half_pair() {
	dirty_pair
	recactl stop -c data
	kill_ssd ssd
}

pair_on_changed_disk() {
	stopped_half_pair
	blkio $hdd write 0 4K $((++version))
	kept='' flushed=''
}

blank_devices() {
	tiered=yes
}

volume() {
	tiered=yes
	recactl tier create -c data -d $hdd -s $ssd --force
	write_first $dev
}

unrecorded_volume() {
	volume
	recactl stop -c data
	rm /etc/reca/data.conf $initramfs/data.conf
}

# A volume that was never made, or that was to go, has nothing to come back with.
must_come_up() {
	[[ ! $tiered || (-e /etc/reca/data.conf && $flushed) ]]
}

# one_point HOW N BOOT SCENE COMMAND...: sets $outran if the command had no such point.
one_point() {
	local flushed='' kept='' tiered='' target status=0
	halt
	each_ssd revive_ssd
	rm -rf /etc/reca/* /run/reca "${initramfs:?}"/*
	[[ $(</sys/block/hdd/ro) == 0 ]] || blockdev --setrw $hdd
	blkio $hdd write 0 64K 0
	"$4"
	interrupt "$1" "$2" recactl "${@:5}" || status=$?
	outran=$((status == 3))
	((outran || !status))

	[[ -d $sys || ! -e /etc/reca/data.conf ]] || recactl start -c data || true
	write_anew
	power_cut kill_ssd
	boot_by "$3"
	verify
	write_anew
	[[ ! -d $sys ]] || power_cut revive_ssd
	each_ssd revive_ssd
	boot_by "$3"
	verify
	[[ $target || $4 == pair_on_changed_disk ]] || ! must_come_up || fail 'the cache stays down'
}

# explore HOW[,HOW...] BOOT SCENE COMMAND...: HOW is as for interrupt, and BOOT as for boot_by.
explore() {
	local how point outran
	for how in ${1//,/ }; do
		for ((point = 1, outran = 0; !outran; point++)); do
			# Only the last point's output is of interest.
			: >"$BATS_OUT"
			echo "interrupt $how $point recactl ${*:4}, from $3, booting by $2"
			one_point "$how" $point "${@:2}"
			((point % 50)) || echo "# $how: $point points" >&3
		done
		points=$((points + point - 2))
	done
}

# everywhere SCENE COMMAND...
everywhere() {
	explore change,fail,full etc "$@"
	explore change initramfs "$@"
	compare 'the number of points' $points -ge 4
	echo "# $points points" >&3
}
