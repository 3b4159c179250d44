# SPDX-License-Identifier: GPL-2.0
# RAM in front of the SSDs.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# with_ram POLICY: 2 MiB of it, over a disk whose first 8 MiB are version 1.
with_ram() {
	disks
	blkio $hdd write 0 8M 1
	create wb lru 4K --ram 2M --ram-policy "$1"
	set_knobs sequential_cutoff=0
}

@test "ram: a miss fills only RAM, a write replaces it, and ef drops what leaves" {
	with_ram ef
	mark ssd
	blkio $dev read 0 1M 1
	await stats/ram_cached_bytes -eq $M
	mark hdd
	blkio $dev read 0 1M 1
	expect stats/ram_hits -eq 4
	expect_io hdd reads -eq 0
	blkio $dev read 0 8M 1
	expect stats/ram_evicted_bytes -ge $((5 * M))
	expect_io ssd writes -eq 0
	blkio $dev write 8000K 1K 2 read 7M 832K 1 read 8000K 1K 2 read 8001K 191K 1
}

@test "ram: wed writes what leaves to the SSD, where it is found again" {
	with_ram wed
	blkio $dev read 0 8M 1
	await stats/filled_bytes -ge $((5 * M))
	mark hdd
	blkio $dev read 0 8M 1
	expect_io hdd reads -eq 0
}

@test "ram: adaptive goes to wed when RAM is too small, and back when it is enough" {
	with_ram adaptive
	expect active/ram_policy = ef
	blkio $dev block 32K repeat 3 read 0 3M 1
	expect active/ram_policy = wed
	expect stats/filled_bytes -gt 0
	blkio $dev block 32K repeat 40 read 7M 256K 1
	expect active/ram_policy = ef
	set_knobs ghost_hits_threshold=100 disk_reads_threshold=100 invalidate=1
	blkio $dev block 32K repeat 3 read 0 3M 1
	expect active/ram_policy = ef
}

@test "ram: the share for writes grows in a burst, and goes back to reads" {
	local least
	needs_a_fast_kernel
	disks 1G 64M
	create_pair wb --ram 8M --ram-policy ef
	set_knobs sequential_cutoff=0
	least=$(<$sys/stats/ram_write_share_bytes)
	blkio $dev write 0 16M 1
	expect stats/ram_write_share_bytes -gt $((4 * least))
	expect stats/ram_waits -gt 0
	await stats/ram_pending_bytes -eq 0
	blkio $dev read 100M 16M 0 read 0 16M 1
	expect stats/ram_write_share_bytes -lt $((2 * least))
}

@test "ram: more than the machine can spare is refused" {
	disks
	refused 1 'needs [0-9]+ mib of ram' recactl create -c data -d $hdd -s $ssd --ram 100G
	[[ ! -e /etc/reca/data.conf ]]
}
