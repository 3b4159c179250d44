# SPDX-License-Identifier: GPL-2.0
# What reaches the SSD from a writer that is faster than the disk.
# boot: -t -f

. "$BATS_TEST_DIRNAME/helpers.bash"

# bats test_tags=long
@test "wear: under auto-wb, long writes go around the SSD once they outrun the disk" {
	create auto-wb
	blkio $dev block 64K stride 64K write 0 2M 1
	expect active/write_policy = wb
	set_knobs sequential_cutoff=0 window=64 zero_stats=1
	blkio $dev block 64K write 0 100M 2
	expect active/write_policy = ro
	expect stats/ssd_written_bytes -le $((50 * M))
	recactl clean -c data
	blkio $dev block 4K write 200M 1M 1
	expect active/write_policy = wb
	expect stats/reconfigurations -le 12
	blkio $dev read 0 100M 2
}
