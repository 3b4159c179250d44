# SPDX-License-Identifier: GPL-2.0
# What is fetched into the cache, and what is not.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

@test "lines: a miss fetches its whole line and no more, at every size" {
	local line at=0
	disks
	blkio $hdd write 0 18M 1
	create wt lru
	for line in 4 8 16 32 64 128 256 512 1024; do
		set_knobs line_size=${line}K zero_stats=1
		blkio $dev read $((at + line * K / 2)) 512 1
		pause 0.2
		# The lines of every size so far.
		expect stats/cached_bytes -eq $(((2 * line - 4) * K))
		blkio $dev read $at ${line}K 1
		expect stats/read_misses -eq 1
		((at += 2 * M))
	done
}

@test "lines: the caller is answered before the rest of the line arrives" {
	create wt lru 1M
	blkio $dev block 4K read 8M 4K 0
	await stats/cached_bytes -eq $M
	mark reca0
	blkio $dev block 4K read 9M 4K 0
	await stats/cached_bytes -eq $((2 * M))
	expect stats/filled_bytes -ge $((2 * (M - 4 * K)))
	needs_a_fast_kernel
	# The head is there already, and the rest of the line takes 8 ms to read.
	expect_io reca0 read_ms -le 4
}

@test "lines: on auto, the reach grows where neighbours are used, and shrinks where they are not" {
	disks 64G 64M
	create wt
	set_knobs window=1000000
	blkio $dev block 4K stride 64M shuffle read 0 16G 0
	set_knobs zero_stats=1
	blkio $dev block 4K stride 64M shuffle read 16G 16G 0
	expect stats/disk_read_bytes -le $((256 * 8 * K))
	blkio $dev block 4K stride 12K read 40G 24M 0
	set_knobs zero_stats=1
	blkio $dev block 4K stride 12K read 41G 24M 0
	expect stats/read_hits -ge 1500
}

# bats test_tags=long
@test "lines: on auto, neighbours that are only read by chance do not churn a full cache" {
	# Half as much again as the SSD and the prefetch buffer hold.
	local job=(fio --name=uniform --filename="$dev" --direct=1 --rw=randread --bs=8k --size=72m
		--norandommap --output=/dev/null)
	disks 1G 32M
	create wt
	"${job[@]}" --io_size=96m --randseed=1
	set_knobs zero_stats=1
	"${job[@]}" --io_size=32m --randseed=2
	expect stats/read_misses -ge 1000
	expect stats/disk_read_bytes -le $(($(<"$sys/stats/read_misses") * 24 * K))
}

@test "lines: a fill never covers newer data" {
	disks
	blkio $hdd write 0 1M 1
	create wb lru 1M
	blkio $dev write 8704 512 2 read 0 4K 1 write 900K 512 3
	pause 1
	blkio $dev read 0 8704 1 read 8704 512 2 read 9K 891K 1 read 900K 512 3 read 901K 123K 1
}

@test "lines: no switch of any knob drops or moves cached data" {
	create wb lru 4K
	blkio $dev write 0 2M 1 flush
	mark hdd
	mark ssd
	set_knobs line_size=1M eviction_policy=lfu line_size=16K eviction_policy=neighbour
	blkio $dev read 0 2M 1
	expect stats/dirty_bytes -eq $((2 * M))
	expect_io hdd reads -eq 0
	expect_io hdd writes -eq 0
	expect_io ssd written_sectors -le 64
}

@test "lines: a long write that destaging keeps up with is absorbed, and evicts only itself" {
	local rate=20m
	if debug_kernel; then rate=4m; fi
	create wb lru 64K
	set_knobs dirty_high_threshold=10 dirty_low_threshold=0
	blkio $dev read 500M 2M 0
	fio --name=slow --filename=$dev --direct=1 --rw=write --bs=256k --size=80m --rate=$rate \
		--minimal >/dev/null
	expect stats/bypassed -eq 0
	expect stats/evicted_bytes -ge $((60 * M))
	set_knobs zero_stats=1
	blkio $dev read 500M 2M 0
	expect stats/read_misses -eq 0
}

@test "lines: a long scan goes around the cache, unless the cutoff is 0" {
	create wb lru 64K
	blkio $dev read 500M 2M 0 block 64K read 0 32M 0
	# All but the first 4 MiB, give or take a request.
	expect stats/bypassed -ge $((28 * 16 - 1))
	expect stats/bypassed -le $((28 * 16 + 1))
	# A long write is absorbed until half of the cache is dirty. It has to outrun the disk.
	if debug_kernel; then echo 100 >/sys/block/hdd/sim/delay_ms; fi
	blkio $dev block 64K write 100M 32M 2
	expect stats/bypassed -ge $(((28 + 20) * 16))
	blkio $hdd read 112M 20M 2
	set_knobs zero_stats=1
	blkio $dev read 500M 2M 0
	expect stats/read_misses -eq 0

	set_knobs sequential_cutoff=0
	blkio $dev block 64K read 200M 32M 0
	expect stats/bypassed -eq 0
	expect stats/evicted_bytes -ge $((16 * M))
}
