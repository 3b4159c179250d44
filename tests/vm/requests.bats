# SPDX-License-Identifier: GPL-2.0
# Where each kind of request goes, in each write policy.
# on every kernel
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

@test "requests: the disk's data stays in place, and a second read comes from the SSD" {
	disks
	blkio $hdd write 0 1M 1 write 1023M 1M 1
	blkio $ssd write 0 16M 9
	mark hdd
	create wt lru 4K
	expect /sys/block/reca0/size -eq "$(</sys/block/hdd/size)"
	blkio $dev read 0 1M 1 read 1023M 1M 1
	expect stats/read_misses -eq 8
	await stats/cached_bytes -eq $((2 * M))
	expect_io hdd writes -eq 0
	mark hdd
	blkio $dev read 0 1M 1 read 1023M 1M 1
	expect stats/read_hits -eq 8
	expect_io hdd reads -eq 0
	blkio $dev read 1M 2M 0
}

@test "requests: wb keeps a write on the SSD until it is cleaned" {
	create wb lru 4K
	mark hdd
	blkio $dev write 0 256K 1 write 0 256K 2 flush read 0 256K 2
	expect stats/write_misses -eq 1
	expect stats/write_hits -eq 1
	expect stats/dirty_bytes -eq $((256 * K))
	expect_io hdd written_sectors -eq 0
	recactl clean -c data
	expect stats/dirty_bytes -eq 0
	expect stats/destaged_bytes -eq $((256 * K))
	expect stats/cached_bytes -eq $((256 * K))
	blkio $hdd read 0 256K 2
}

@test "requests: wt writes to both, ro goes around the SSD, and none leaves it alone" {
	create wt lru 4K
	mark hdd
	blkio $dev write 0 1M 1 read 0 1M 1
	expect_io hdd written_sectors -eq 2048
	expect_io hdd reads -eq 0
	expect stats/dirty_bytes -eq 0

	set_knobs write_policy=ro
	blkio $dev write 0 1M 2 write 8M 1M 2
	expect stats/cached_bytes -le $M
	blkio $hdd read 0 1M 2 read 8M 1M 2
	blkio $dev read 0 1M 2 read 8M 1M 2
	await stats/cached_bytes -eq $((2 * M))

	set_knobs write_policy=none
	mark ssd
	blkio $dev write 16M 1M 3 read 16M 1M 3 read 32M 1M 0
	expect_io ssd writes -eq 0
	expect_io ssd reads -eq 0
	blkio $dev write 0 1M 4
	set_knobs write_policy=wt
	blkio $dev read 0 1M 4
}

@test "requests: sub-page and unaligned writes are absorbed without reading the disk" {
	disks
	blkio $hdd write 0 2M 1
	create wb lru 4K
	mark hdd
	blkio $dev block 512 stride 16K write 512 1M 2 read 512 1M 2 \
		block 6K write 1027K 512K 3 read 1027K 512K 3 flush
	expect_io hdd reads -eq 0
	expect_io hdd written_sectors -eq 0
	blkio $dev block 512 stride 16K read 0 1M 1 read 512 1M 2 block 3K read 1K 1M 1
	recactl delete -c data
	blkio $hdd block 512 stride 16K read 0 1M 1 read 512 1M 2 block 3K read 1K 1M 1 \
		read 1M 512K 1 block 6K read 1027K 512K 3
}

@test "requests: a flush, and FUA, each make a write survive a power cut in every mode" {
	local mode version=0
	create
	for mode in wb wt ro none; do
		set_knobs write_policy=$mode
		blkio $dev flush write 512 64K $((++version)) flush fua 1M 64K $version fua 2M 512 $version
		echo cut >$simdisk/power
		power_cycle
		blkio $dev read 512 64K $version read 1M 64K $version read 2M 512 $version
	done
}

@test "requests: a discard reaches the disk, frees the cache and spares its neighbours" {
	add_disk hdd hdd 1G discard
	add_disk ssd ssd 16M discard
	create wb lru 4K
	blkio $dev write 0 2M 1
	mark hdd
	blkio $dev discard 66048 1M read 0 66048 1 read 1114624 982528 1
	expect_io hdd discarded_sectors -eq 2048
	expect stats/dirty_bytes -le $((M + 8 * K))
	recactl delete -c data
	blkio $hdd read 0 66048 1 read 68K 1020K 0 read 1114624 982528 1
}

@test "requests: write-zeroes replaces clean, dirty and uncached data, for good" {
	add_disk hdd hdd 1G zeroes
	add_disk ssd ssd 16M
	blkio $hdd write 0 3M 1 flush
	create wb lru 4K
	expect /sys/block/reca0/queue/write_zeroes_max_bytes -gt 0
	blkio $dev read 0 1M 1 write 2M 1M 2 flush zero 512 3071K read 512 3071K 0 flush
	echo cut >$simdisk/power
	power_cycle
	blkio $dev read 0 512 1 read 512 3071K 0 read 3145216 512 2
	recactl delete -c data
	blkio $hdd read 0 512 1 read 512 3071K 0 read 3145216 512 2
}

@test "requests: over a disk that cannot discard or write zeroes, both still work" {
	create wb lru 4K
	blkio $dev write 0 1M 1 zero 4608 64K read 0 4608 1 read 4608 64K 0 read 70144 64K 1
	blkio $dev discard 256K 512K read 768K 256K 1
	expect stats/dirty_bytes -le $((512 * K))
}

@test "requests: each is accounted for iostat, hit or miss" {
	create wb lru 4K
	mark reca0
	blkio $dev block 8K stride 1M write 0 50M 1 read 0 50M 1 read 100M 20M 0
	expect_io reca0 writes -eq 50
	expect_io reca0 written_sectors -eq $((50 * 16))
	expect_io reca0 reads -eq 70
	expect_io reca0 read_sectors -eq $((70 * 16))
	expect_io reca0 read_ms -ge 40
	expect_io reca0 in_flight -eq 0
	expect /proc/diskstats has ' reca0 '
}

@test "requests: a discard that the disk ignores brings nothing older back, even after a cut" {
	create wb lru 4K
	blkio $dev write 8M 2M 1 flush
	recactl clean -c data
	blkio $dev write 8M 2M 2 flush discard $((8 * M + 512)) 1M flush
	echo cut >$simdisk/power
	power_cycle
	blkio $dev read 8M 512 2 read $((8 * M + 512)) 1M 0 read $((9 * M + 512)) 512K 2
}

@test "requests: a discard that fails keeps the dirty data" {
	create wb lru 4K
	blkio $dev write 8M 64K 1 flush
	echo write >/sys/block/hdd/sim/fail
	refused 1 'input/output' blkio $dev discard 8M 64K
	echo none >/sys/block/hdd/sim/fail
	blkio $dev read 8M 64K 1
}

@test "requests: a read-only disk fails writes, and dirty data waits until it is writable" {
	local step
	create wb lru 4K
	blkio $dev write 8M 64K 1
	blockdev --setro $hdd
	mark hdd
	for step in 'write 8M 4K 2' 'discard 8M 4K' 'zero 8M 4K'; do
		# shellcheck disable=SC2086
		refused 1 'input/output' blkio $dev $step
	done
	refused 1 'disk is read-only' recactl clean -c data
	set_knobs write_policy=wt
	blkio $dev flush read 8M 64K 1
	pause 2
	expect_io hdd written_sectors -eq 0
	expect stats/disk_errors -eq 0
	blockdev --setrw $hdd
	await stats/dirty_bytes -eq 0
	blkio $hdd read 8M 64K 1
	blkio $dev write 8M 4K 3
}

@test "requests: a read-only SSD is not written, and its dirty data reaches the disk" {
	create wb lru 4K
	blkio $dev write 8M 64K 1 flush
	blockdev --setro $ssd
	mark ssd
	blkio $dev write 16M 64K 2 flush read 16M 64K 2 read 8M 64K 1
	set_knobs do_clean=1
	await stats/dirty_bytes -eq 0
	expect_io ssd written_sectors -eq 0
	blkio $hdd read 8M 64K 1 read 16M 64K 2
}

@test "requests: the device is rotational if its disk is" {
	create
	expect /sys/block/reca0/queue/rotational = 1
	recactl delete -c data
	echo 0 >/sys/block/hdd/queue/rotational
	create
	expect /sys/block/reca0/queue/rotational = 0
}
