# SPDX-License-Identifier: GPL-2.0
# What reaches the SSD, and the knobs that spare it.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

@test "wear: past the daily limit writes go around the SSD, until time has paid them off" {
	create wb lru 4K
	# An hour's share, 2 MiB, may go at once.
	set_knobs ssd_write_limit=48M
	blkio $dev block 64K stride 1M write 0 128M 1 read 200M 32M 0 read 0 128M 1
	expect stats/ssd_written_bytes -le $((2 * M + 128 * K))
	await stats/dirty_bytes -eq 0
	set_knobs zero_stats=1 ssd_write_limit=1T
	pause 2
	blkio $dev write 300M 1M 1
	expect stats/dirty_bytes -eq $M
}

@test "wear: under endurance, a read is cached only on its second miss" {
	local pass=(block 4K stride 1M shuffle read 0 128M 0)
	create wt lru 4K
	set_knobs endurance=1
	blkio $dev "${pass[@]}"
	expect stats/ssd_written_bytes -eq 0
	blkio $dev "${pass[@]}" "${pass[@]}"
	expect stats/read_hits -ge 120
}

# A cache that has no room left, and has seen that what is read once is not read again.
create_full() {
	disks 4G 16M
	create "$@"
	# With one class, what is learned holds for every pattern below.
	recactl classes --dump | sed '/^centroid/d' >$state
	recactl classes load $state >/dev/null
	set_knobs window=256
	blkio $dev block 16K stride 32K read 1G 128M 0
	expect active/read_admission = second
	expect active/unused_admission = 0
	flush_buffer
	set_knobs zero_stats=1
}

flush_buffer() {
	echo 2 >/proc/sys/vm/drop_caches
	await stats/buffer_bytes -eq 0
	pause 0.1
}

@test "wear: prefetched pages serve reads from RAM, as hits, and only those used again reach the SSD" {
	local pass=(block 16K read 8M 2M 0)
	create_full wt
	blkio $dev block 16K read 4M 2M 0 "${pass[@]}"
	expect stats/read_hits -ge 128
	expect stats/buffer_hits -ge 128
	flush_buffer
	expect stats/ssd_written_bytes -eq 0
	blkio $dev "${pass[@]}"
	flush_buffer
	expect stats/filled_bytes -eq $((2 * M))
	mark hdd
	blkio $dev "${pass[@]}"
	expect_io hdd reads -eq 0
}

@test "wear: what waits in the buffer gives way to every kind of write, and to invalidate" {
	local mode
	create wt lru 1M
	set_knobs endurance=1
	for mode in wb wt ro none; do
		set_knobs write_policy=wt
		blkio $hdd write 0 1M 1
		set_knobs invalidate=1
		expect stats/buffer_bytes -eq 0
		blkio $dev read 0 4K 1
		await stats/buffer_bytes -eq $M
		set_knobs write_policy=$mode
		blkio $dev write 64K 512 2 zero 128K 4K
		set_knobs write_policy=wt
		blkio $dev read 60K 4K 1 read 64K 512 2 read $((64 * K + 512)) 3584 1 read 128K 4K 0
		recactl clean -c data
		flush_buffer
		blkio $dev read 64K 512 2 read 128K 4K 0
	done
}

# bats test_tags=long
@test "wear: reads are admitted at their first use once that is seen to pay, and top says so" {
	local round
	create_full wt
	for round in {0..7}; do
		blkio $dev block 4K stride 1M shuffle read $((2048 + round * 256))M 256M 0
		flush_buffer
		blkio $dev block 4K stride 1M shuffle read $((2048 + round * 256))M 256M 0
	done
	expect active/read_admission = first
	compare top "$(recactl top -n 1 -i 0.1)" has 'reads go to the SSD at their first use'
	set_knobs wear_price=999
	expect active/read_admission = first
	set_knobs wear_price=1000
	expect active/read_admission = second
}

# bats test_tags=long
@test "wear: under auto, writes go around the SSD while no one reads them" {
	local round
	create_full auto
	blkio $dev block 16K stride 128K shuffle write 0 256M 1
	expect active/write_policy = ro
	expect stats/ssd_written_bytes -le $((16 * M))
	compare top "$(recactl top -n 1 -i 0.1)" has 'its writes save less than their wear'
	for round in {0..7}; do
		blkio $dev block 16K stride 128K shuffle write $((256 + round * 32))M 32M 1 \
			read $((256 + round * 32))M 32M 1
	done
	expect active/write_policy = wt
}

@test "wear: one SSD is trimmed when it is formatted and as slots fall free, unless trim is 0" {
	disks 1G 16M discard
	mark ssd
	create wt lru 1M
	expect_io ssd discarded_sectors -ge $(($(<$sys/cache_bytes) / 512))
	pause 2
	set_knobs zero_stats=1
	blkio $dev write 0 3M 1
	set_knobs write_policy=ro
	blkio $dev write 0 1M 2
	await stats/trimmed_bytes -eq $M
	blkio $dev read 1M 2M 1
	set_knobs invalidate=1
	await stats/trimmed_bytes -eq $((3 * M))

	recactl delete -c data
	mark ssd
	create wt lru 1M --set trim=0 --force
	blkio $dev write 0 1M 3
	set_knobs invalidate=1
	pause 2
	expect_io ssd discards -eq 0
}
