# SPDX-License-Identifier: GPL-2.0
# The knobs that spare the SSD.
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
