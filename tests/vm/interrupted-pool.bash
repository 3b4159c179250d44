# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2154
# The explorer of commands, on a pool. Beside "data" there is the cache "other", which is
# written and checked in the same way. They take turns to start first.

# shellcheck source=interrupted.bash
. /src/tests/vm/interrupted.bash

declare -gA disk_of=([data]=$hdd [other]=/dev/hdo) last

halt() {
	local name
	for name in data other; do
		[[ ! -d /sys/class/reca/$name ]] || RECA_CONFIG_DIR=/tmp/absent recactl stop -c $name --force
	done
}

unguard() {
	local name
	for name in hdd hdo; do
		[[ $(</sys/block/$name/ro) == 0 ]] || blockdev --setrw /dev/$name
	done
}

# start_both FOLDER
start_both() {
	local name
	for name in "${order[@]}"; do
		[[ -d /sys/class/reca/$name || ! -e $1/$name.conf ]] || RECA_CONFIG_DIR=${1#/etc/reca} recactl start -c "$name" || true
	done
}

# boot_by etc|initramfs. Either way the system then starts what is left, by /etc.
boot_by() {
	unguard
	if [[ $1 == initramfs ]]; then
		cp -r $initramfs /tmp/booted
		start_both /tmp/booted
	fi
	start_both /etc/reca
	[[ $1 != initramfs || ! (-d $sys || -d /sys/class/reca/other) ]] || reconcile_running
}

# "boot reconcile" would wait for the SSDs that are away.
reconcile_running() {
	local name
	for name in data other; do
		[[ ! -d /sys/class/reca/$name ]] || recactl start -c $name
	done
}

# target_of NAME
target_of() {
	target=
	if [[ -d /sys/class/reca/$1 ]]; then
		target=/dev/$(<"/sys/class/reca/$1/block_device")
	elif [[ ! -e /etc/reca/$1.conf ]]; then
		target=${disk_of[$1]}
	fi
}

write_anew() {
	local name
	for name in data other; do
		target_of $name
		[[ $target ]] || continue
		blkio "$target" write 1M 64K $((++version)) flush
		last[$name]=$version
	done
}

# verify [all]: with that, both must have come up.
verify() {
	local name
	for name in data other; do
		target_of $name
		[[ $target || ! ${1-} ]] || fail "$name stays down"
		# shellcheck disable=SC2086
		[[ ! $target ]] || blkio "$target" ${last[$name]:+read 1M 64K ${last[$name]}} ${last[$name.kept]:+read 2M 64K ${last[$name.kept]}} flush
	done
}

# write_first NAME
write_first() {
	target_of "$1"
	blkio "$target" write 1M 64K $((++version)) write 2M 64K $version flush
	last[$1]=$version last[$1.kept]=$version
}

one_point() {
	local target status=0 order=(data other)
	(($2 % 2)) || order=(other data)
	halt
	each_ssd revive_ssd
	rm -rf /etc/reca/* /run/reca "${initramfs:?}"/*
	unguard
	blkio $hdd write 0 64K 0
	"$4"
	interrupt "$1" "$2" recactl "${@:5}" || status=$?
	outran=$((status == 3))
	((outran || !status))

	start_both /etc/reca
	write_anew
	power_cut kill_ssd
	boot_by "$3"
	verify
	write_anew
	power_cut revive_ssd
	boot_by "$3"
	verify all
}

# The scenes.
lone_other() {
	recactl create -c other -d /dev/hdo -s $ssd -m wb --force "$@"
	write_first other
}

other_and_bare_disk() {
	lone_other
	write_first data
}

dirty_pool() {
	lone_other "$@"
	recactl create -c data -d $hdd --share other -m wb
	write_first data
}

dirty_pool_on_pair() {
	dirty_pool --read-ssd $second --ram 2M
}

pool_with_stopped_cache() {
	dirty_pool
	recactl stop -c data
}

pool_with_clean_stopped_cache() {
	dirty_pool
	recactl clean -c data
	recactl stop -c data
}

detached_pool() {
	dirty_pool
	recactl detach -c data
}

other_and_detached_cache() {
	lone_other
	recactl create -c data -d $hdd -s $spare -m wb --force
	write_first data
	recactl detach -c data
}
