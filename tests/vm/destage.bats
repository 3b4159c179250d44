# SPDX-License-Identifier: GPL-2.0
# When dirty data leaves for the disk, and in what shape.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

@test "destage: starts above the high watermark and stops at the low one" {
	local percent
	create wb lru 4K
	set_knobs sequential_cutoff=0 dirty_low_threshold=20 dirty_high_threshold=50
	percent=$(($(<$sys/cache_bytes) / 100 / 4096 * 4096))
	blkio $dev write 0 $((48 * percent)) 1 flush
	pause 60
	expect stats/destaged_bytes -eq 0
	blkio $dev write 100M $((5 * percent)) 1 flush
	await stats/dirty_bytes -le $((21 * percent))
	pause 10
	expect stats/dirty_bytes -ge $((10 * percent))
	blkio $dev read 0 $((48 * percent)) 1 read 100M $((5 * percent)) 1
}

@test "destage: scattered writes leave merged and in address order" {
	create wb lru 4K
	# Leave the block layer no chance to do the sorting and merging.
	echo none >/sys/block/hdd/queue/scheduler
	echo 2 >/sys/block/hdd/queue/nomerges
	blkio $dev block 4K shuffle write 700M 512K 1 write 100M 512K 1 write 900M 512K 1 write 300M 512K 1
	mark hdd
	recactl clean -c data
	expect_io hdd written_sectors -eq 4096
	expect_io hdd writes -le 16
	expect_io hdd flushes -ge 1
	expect /sys/block/hdd/sim/rewinds -eq 0
	blkio $hdd read 100M 512K 1 read 300M 512K 1 read 700M 512K 1 read 900M 512K 1
}

@test "destage: an idle cache cleans itself, then falls silent" {
	create wb lru 4K
	set_knobs idle_clean_seconds=30
	blkio $dev write 0 1M 1
	pause 20
	expect stats/dirty_bytes -eq $M
	pause 20
	expect stats/dirty_bytes -eq 0
	blkio $hdd read 0 1M 1
	mark hdd
	mark ssd
	pause 70
	expect_io hdd writes -eq 0
	expect_io ssd writes -eq 0
}

@test "destage: do_clean drains the cache, and so does leaving wb, without emptying it" {
	create wb lru 4K
	blkio $dev write 0 1M 1
	set_knobs do_clean=1
	await stats/dirty_bytes -eq 0
	blkio $hdd read 0 1M 1

	blkio $dev block 4K stride 1M write 8M 512M 2
	set_knobs write_policy=wt
	# Those seeks take over a second, and the switch did not wait for them.
	expect stats/dirty_bytes -gt 0
	await stats/dirty_bytes -eq 0
	expect stats/cached_bytes -eq $((3 * M))
	blkio $hdd block 4K stride 1M read 8M 512M 2
}

@test "destage: ten times the cache's size goes through it" {
	disks 1G 4M
	create wb lru 4K
	set_knobs sequential_cutoff=0
	blkio $dev block 64K shuffle write 0 40M 1
	recactl clean -c data
	expect stats/dirty_bytes -eq 0
	expect stats/destaged_bytes -ge $((8 * M))
	blkio $hdd read 0 40M 1
}
