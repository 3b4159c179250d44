# SPDX-License-Identifier: GPL-2.0
# Warming and pinning files. tests/soak/vm/pins.bats has more.
# boot: -t

. "$BATS_TEST_DIRNAME/tenants.bash"

@test "pins: a file in a partition keeps every hit through writes, floods and a restart, within the cap" {
	disks 1G 8M
	create wb lru 4K
	sfdisk -q $dev <<<'63,65536'
	make_ext4 ${dev}p1
	new_file $mnt/kept 2M
	new_file $mnt/other 3M
	empty_cache
	recactl warm -c data $mnt/other
	all_hit $mnt/other read 0 3M 1
	recactl pin -c data $mnt/kept
	refused 1 'cannot pin' recactl pin -c data $mnt/other
	refused 1 'does not lie on one block device' recactl pin -c data /tmp
	compare info "$(recactl info -c data)" has "$mnt/kept (2.0 MiB)"

	blkio $mnt/kept block 4K stride 64K write 1M 1M 1
	flood
	all_hit $mnt/kept block 64K read 0 2M 1
	blkio $mnt/other read 0 3M 1
	expect stats/read_misses -gt 0

	umount $mnt
	recactl stop -c data
	start
	set_knobs write_policy=wt
	flood
	mount -o noatime,noinit_itable ${dev}p1 $mnt
	: <$mnt/kept
	all_hit $mnt/kept block 64K read 0 2M 1

	recactl unpin -c data $mnt
	expect stats/pinned_bytes -eq 0
	[[ ! -e /etc/reca/data.pins ]]
}
