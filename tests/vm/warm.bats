# SPDX-License-Identifier: GPL-2.0
# Clean pages after a crash.
# boot: -t

. "$BATS_TEST_DIRNAME/media.bash"

# fill [OPTION...]: 4 MiB of version 1 are clean in the cache.
fill() {
	disks
	blkio $hdd write 8M 4M 1 flush
	create wt lru 4K "$@"
	blkio $dev read 8M 2M 1 read 10M 2M 1
	await stats/cached_bytes -eq $((4 * M))
}

# A minute of writes elsewhere, and the power fails in the middle of more.
crash_under_load() {
	local second
	for second in {1..12}; do
		blkio $dev block 4K shuffle write 64M 256K "$second"
		pause 5
	done
	echo 20 >$simdisk/cut_after
	blkio $dev block 4K shuffle write 64M 256K 13
	power_cycle
	set_knobs zero_stats=1
	blkio $dev block 4K shuffle read 8M 4M 1
	cmp <(dd if=$dev iflag=direct bs=256K skip=256 count=1 status=none) \
		<(dd if=$hdd iflag=direct bs=256K skip=256 count=1 status=none)
}

@test "warm: the sole writer keeps nine tenths of its clean pages over a power cut" {
	fill --sole-writer yes
	expect keeps_clean -eq 1
	crash_under_load
	expect stats/read_hits -ge 922
}

# bats test_tags=long
@test "warm: any other cache keeps none, until an edit makes it the sole writer" {
	fill
	expect keeps_clean -eq 0
	pause 60
	echo cut >$simdisk/power
	power_cycle
	expect stats/cached_bytes -lt $((64 * K))
	set_knobs zero_stats=1
	blkio $dev block 4K shuffle read 8M 4M 1
	expect stats/read_hits -eq 0

	recactl edit -c data --sole-writer yes
	expect keeps_clean -eq 1
	crash_under_load
	expect stats/read_hits -ge 922

	recactl edit -c data --sole-writer no
	echo cut >$simdisk/power
	power_cycle
	expect stats/cached_bytes -lt $((64 * K))
}

@test "warm: writes past a dead SSD wait until the record says that the next start is cold" {
	local writer
	fill --sole-writer yes
	pause 60
	kill_ssd ssd
	blkio $dev write 8M 1M 2 flush &
	writer=$!
	await must_start_cold -eq 1
	blkio $hdd read 8M 1M 1
	recactl boot cold data
	pause 1
	blkio $hdd read 8M 1M 2
	wait $writer
	cp /etc/reca/data.conf $state
	echo cut >$simdisk/power
	recactl stop -c data
	echo restore >$simdisk/power
	revive_ssd ssd
	cp $state /etc/reca/data.conf
	start
	expect state = running
	blkio $dev read 8M 1M 2 read 9M 3M 1
	run -1 grep must_start_cold /etc/reca/data.conf
}
