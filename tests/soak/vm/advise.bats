# SPDX-License-Identifier: GPL-2.0
# recactl advise on pairs, pools and tiered volumes, and over a crash.
# boot: -t

# shellcheck source=../../vm/helpers.bash
. "$BATS_TEST_DIRNAME/../../vm/helpers.bash"

@test "advise: a pool has one count of bytes, which outlasts its last stop" {
	local written
	create wb lru 4K
	add_disk other hdd 1G
	recactl create -c more -d /dev/other --share data -m wb
	blkio $dev write 0 2M 1
	blkio /dev/reca/more write 0 2M 1
	expect wear/lifetime_bytes -ge $((4 * M))
	expect /sys/class/reca/more/wear/lifetime_bytes -ge $((4 * M))
	recactl advise --json | jq -e '[.caches[].advice.size.room_bytes < 14 * 1048576] == [true, true]'
	written=$(<$sys/wear/lifetime_bytes)
	recactl stop --all
	start
	expect wear/lifetime_bytes -ge "$written"
}

@test "advise: each SSD of a pair has its own count, and a new one starts from nothing" {
	create_pair wb
	blkio $dev write 0 4M 1 flush write 0 4M 2 flush
	await wear/read_ssd_lifetime_bytes -ge $((8 * M))
	compare advice "$(recactl advise)" has 'to the read SSD since'
	kill_ssd second
	blkio $dev write 300M 64K 1 flush
	await state = degraded
	revive_ssd second
	recactl attach -c data --read-ssd /dev/second --force
	expect wear/lifetime_bytes -ge $((8 * M))
	expect wear/read_ssd_lifetime_bytes -lt $((6 * M))
}

@test "advise: a power cut loses no more than was written since the start" {
	create wt lru 4K
	blkio $dev write 0 4M 1
	recactl stop -c data
	start
	echo cut >"$simdisk/power"
	power_cycle
	expect wear/lifetime_bytes -ge $((4 * M))
}

@test "advise: a tiered volume has times and wear, and no curve" {
	create_tier
	blkio $dev block 4K write 0 1M 1 read 0 1M 1
	recactl advise --json | jq -e '.caches[0].advice | .size == null and .wear.lifetime_bytes > 0 and .latency.writes.samples > 9'
	compare advice "$(recactl advise --rating 1PBW)" has 'days left'
}

@test "advise: a cache that was created with no SSD restarts, and is deleted" {
	disks
	refused 2 'need an ssd' recactl create -c data -d $hdd -s none --read-ssd $ssd
	recactl create -c data -d $hdd -s none -m auto-wb
	blkio $dev write 0 1M 1
	compare advice "$(recactl advise)" has 'Too few requests have been sampled'
	recactl stop -c data
	start
	expect state = detached
	recactl delete -c data
	blkio $hdd read 0 1M 1
}
