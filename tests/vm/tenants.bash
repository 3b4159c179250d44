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

# Three times a cache of 8 MiB in reads and in writes, where no test keeps data.
flood() {
	blkio $dev block 64K stride 128K shuffle read 512M 24M 0 write 600M 24M 1 flush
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
	recactl clean -c data
	set_knobs invalidate=1
	await stats/cached_bytes -eq 0
}
