# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034
# What the tests of tenants and of pins share.

# shellcheck source=helpers.bash
. /src/tests/vm/helpers.bash

cgroups=/sys/fs/cgroup
# There is no udev here to wait for.
export DM_DISABLE_UDEV=1

# use_cgroups CGROUP...: those at the top have the io and memory controllers.
use_cgroups() {
	mount -t cgroup2 none $cgroups
	undo_above umount $cgroups
	echo +io +memory >$cgroups/cgroup.subtree_control
	mkdir -p "${@/#/$cgroups}"
	undo_above find $cgroups -mindepth 1 -depth -type d -delete
}

# become CGROUP COMMAND...: only for a subshell.
become() {
	echo 0 >"$cgroups$1/cgroup.procs"
	exec "${@:2}" 3>&-
}

within() {
	(become "$@")
}

# look_at CGROUP: puts the tenant's figures in $tenant.
look_at() {
	local file words
	for file in "$sys"/tenants/*; do
		read -ra words <"$file"
		[[ ${words[8]} == "$1" ]] || continue
		declare -gA tenant=([reserve]=${words[0]} [limit]=${words[1]} [bypass]=${words[2]}
			[cached_bytes]=${words[3]} [read_hits]=${words[4]} [read_misses]=${words[5]}
			[write_hits]=${words[6]} [write_misses]=${words[7]})
		return
	done
	fail "$1 is no tenant"
}

# expect_of CGROUP FIGURE OPERATOR VALUE
expect_of() {
	look_at "$1"
	compare "$2 of $1" "${tenant[$2]}" "$3" "$4"
}

# lay_out DATABASE-SIZE FILES: an ext4 on the bare disk, with a database and files of 24 KiB.
lay_out() {
	mkfs.ext4 -q -b 4096 -O ^has_journal -E lazy_itable_init=1,nodiscard $hdd
	mount -o noinit_itable $hdd $mnt
	mkdir $mnt/files
	: >$mnt/db
	blkio $mnt/db write 0 "$1" 1
	head -c $(($2 * 24 * K)) /dev/zero | split -b 24K -a 4 - $mnt/files/
	printf '%s\n' $mnt/files/* | shuf --random-source=/usr/bin/bash >$state.files
	umount $mnt
}

# run_database SIZE: 8 KiB at random, 80 reads and 20 writes a second, until the test ends.
run_database() {
	database_bytes=$1
	mount -o noatime,noinit_itable $dev $mnt
	recactl tenant -c data /db --limit 100%
	become /db fio --name=db --thread --filename=$mnt/db --size="$1" --direct=1 --bs=8k --rw=randrw \
		--rwmixread=80 --rate_iops=80,20 --norandommap --time_based --runtime=1d \
		--clocksource=clock_gettime --output=/dev/null &
}

# Reads every file, in an order that is not the disk's.
back_up() {
	echo 1 >/proc/sys/vm/drop_caches
	within /backup "$@" xargs -a $state.files cat >/dev/null
}

# hits_beside LABEL COMMAND...: sets $hits to the thousandths of the warm database's reads that hit meanwhile.
hits_beside() {
	local old_hits old_misses reads
	# Twice, as a page may be admitted only at its second use.
	within /db fio --name=warm --filename=$mnt/db --direct=1 --bs=8k --rw=randread --loops=2 \
		--size="$database_bytes" --clocksource=clock_gettime --output=/dev/null
	look_at /db
	old_hits=${tenant[read_hits]} old_misses=${tenant[read_misses]}
	"${@:2}"
	look_at /db
	reads=$((tenant[read_hits] - old_hits + tenant[read_misses] - old_misses))
	compare "the database's reads" $reads -ge 200
	hits=$((1000 * (tenant[read_hits] - old_hits) / reads))
	echo "# $1: $((hits / 10)).$((hits % 10))% of $reads reads hit" >&3
}

# The database keeps 95% of its hits beside a backup that is idle or limited, and far fewer otherwise.
database_is_shielded() {
	local alone
	hits_beside alone pause 5
	alone=$hits
	compare 'the hits alone' "$alone" -ge 950
	hits_beside 'beside an idle-class backup' back_up ionice -c3
	compare 'the hits under ionice' $((100 * hits)) -ge $((95 * alone))
	recactl tenant -c data /backup --limit 10%
	hits_beside 'beside a limited backup' back_up
	compare 'the hits with a limit' $((100 * hits)) -ge $((95 * alone))
	expect_of /backup cached_bytes -le $(($(<$sys/cache_bytes) / 10 + 256 * K))
	recactl tenant -c data /backup --remove
	hits_beside 'beside a plain backup' back_up
	compare 'the hits with neither' $((100 * hits)) -le $((80 * alone))
}

# flood [CGROUP]: three times a cache of 8 MiB in reads and in writes, where no test keeps data.
flood() {
	within "${1-}" blkio $dev block 64K stride 128K shuffle read 512M 24M 0 write 600M 24M 1 flush
}

# all_hit TARGET STEP...: blkio's reads must all be served by the cache.
all_hit() {
	set_knobs zero_stats=1
	blkio "$@"
	expect stats/read_misses -eq 0
	expect stats/read_hits -gt 0
}

# new_file PATH SIZE: it has version 1, for blkio.
new_file() {
	: >"$1"
	blkio "$1" write 0 "$2" 1 flush
}

# make_ext4 DEVICE [OPTION...]: mounts a small one, which does no I/O of its own accord.
make_ext4() {
	mkfs.ext4 -q -b 4096 -O ^has_journal -E lazy_itable_init=1,nodiscard "${@:2}" "$1" 24M
	mount -o noatime,noinit_itable "$1" $mnt
}

empty_cache() {
	sync
	set_knobs invalidate=1
	await stats/cached_bytes -eq 0
}
