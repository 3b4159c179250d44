# SPDX-License-Identifier: GPL-2.0
# What writes, read misses and discards do to a tiered volume's blocks.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

@test "placement: small first writes never reach the disk, and outlast a power cut" {
	disks 256M 16M
	blkio $hdd write 0 32M 9
	recactl tier create -c data -d $hdd -s $ssd --force
	expect tier/block_bytes -eq $((64 * K))
	set_knobs tier/absorb_writes=0
	blkio $dev write 8M 8M 1 flush
	set_knobs tier/absorb_writes=1
	mark hdd
	blkio $dev block 4K stride 128K shuffle write 8M 8M 2
	expect_io hdd reads -eq 0
	expect stats/write_hits -eq 64
	blkio $dev flush
	echo cut >$simdisk/power
	power_cycle
	blkio $dev block 4K stride 128K read 8M 8M 2 block 124K read $((8 * M + 4 * K)) $((8 * M - 4 * K)) 1
}

@test "placement: more than the SSD holds goes home in long writes, and reads back" {
	disks 256M 8M
	create_tier
	mark hdd
	blkio $dev block 16K write 64M 32M 1
	expect stats/demoted_bytes -ge $((16 * M))
	expect_io hdd writes -le 1024
	blkio $dev read 64M 32M 1
}

@test "placement: a miss brings its neighbours once they are seen to be used" {
	local offset
	create_tier
	for offset in {1..96}; do echo read $((offset * 8))M 32K 0; done | xargs blkio $dev block 4K shuffle
	mark hdd
	for offset in {97..112}; do echo read $((offset * 8))M 32K 0; done | xargs blkio $dev block 4K shuffle
	expect_io hdd reads -le 48
}

@test "placement: guests make way for the last blocks, and a discard frees those" {
	local size
	disks 64M 8M
	create_tier
	size=$(<$sys/tier/volume_bytes)
	blkio $dev block 4K stride 64K write 0 6M 1
	blkio $dev write 63M $((size - 63 * M)) 2 read 63M $((size - 63 * M)) 2 block 4K stride 64K read 0 6M 1
	expect stats/cached_bytes -ge $((size - 63 * M))
	blkio $dev discard 63M $((size - 63 * M)) read 63M $((size - 63 * M)) 0
	expect stats/cached_bytes -le $M
	recactl stop -c data
	recactl check -s $ssd
}

@test "placement: a discard brings nothing older back, and reaches the disk" {
	add_disk hdd hdd 64M discard
	add_disk ssd ssd 4M
	create_tier --set absorb_writes=0
	compare granularity "$(</sys/block/reca0/queue/discard_granularity)" -eq $((64 * K))
	blkio $dev write 0 2M 1
	set_knobs tier/absorb_writes=1
	mark hdd
	blkio $dev write 0 1M 2 discard 0 2M read 0 2M 0 write 512 512 3 flush
	expect_io hdd discarded_sectors -eq 2048
	echo cut >$simdisk/power
	power_cycle
	blkio $dev read 0 512 0 read 512 512 3 read 1K 1023K 0
	blkio $dev block 64K repeat 3 write 16M 16M 4
	blkio $dev read 0 512 0 read 512 512 3 read 1K 1023K 0
}

@test "placement: blocks of 4M take small writes too, and go home in parts" {
	disks 512M 80M
	create_tier -b 4M --set absorb_writes=0
	blkio $dev block 256K stride 4M write 3M 256M 1
	set_knobs tier/absorb_writes=1
	blkio $dev block 4K stride 4M write 3M 256M 2 block 128K write 1M 256M 3
	expect stats/demoted_bytes -ge $((64 * M))
	blkio $dev block 4K stride 4M read 3M 256M 2 block 252K read $((3 * M + 4 * K)) 256M 1 block 128K read 1M 256M 3
}

@test "placement: priorities outlast a restart" {
	disks 1G 4M
	create_tier -b 4K --set absorb_writes=0,promote_reads=0,migrate_requests=0,migrate_idle_seconds=0
	blkio $dev block 4K stride 1M repeat 4 read 64M 32M 0
	recactl stop -c data
	start
	recactl tier migrate -c data
	mark hdd
	blkio $dev block 4K stride 1M read 64M 32M 0
	expect_io hdd reads -eq 0
}
