# SPDX-License-Identifier: GPL-2.0
# A cache's life: stop, start, crash, edit and delete.
# on every kernel
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

@test "restart: a stopped cache comes back warm and dirty, even in a fresh module" {
	local uuid
	disks
	blkio $hdd write 8M 1M 1
	create wb lfu 64K --sole-writer yes
	uuid=$(<$sys/uuid)
	blkio $dev write 0 1M 2 read 8M 1M 1
	await stats/cached_bytes -eq $((2 * M))
	recactl stop -c data
	[[ ! -e $dev && ! -e $sys && ! -L /dev/reca/data ]]
	blkio $hdd read 0 1M 0
	rmmod reca
	load_reca
	start
	expect uuid = "$uuid"
	expect write_policy has '[wb]'
	expect eviction_policy has '[lfu]'
	expect line_size = 65536
	expect stats/dirty_bytes -eq $M
	blkio /dev/reca/data read 0 1M 2 read 8M 1M 1
	expect stats/read_misses -eq 0
}

@test "restart: dirty data is recovered after a power cut, and reaches the disk" {
	create wb lru 4K
	blkio $dev write 0 2M 1 block 512 stride 8K write 4M 1M 2 flush
	echo cut >$simdisk/power
	power_cycle
	expect stats/dirty_bytes -ge $((2 * M))
	blkio $hdd read 0 2M 0
	recactl delete -c data
	blkio $hdd read 0 2M 1 block 512 stride 8K read 4M 1M 2 read 4100K 1M 0
}

@test "restart: nothing is dirty after a power cut in wt" {
	create wt lru 4K
	blkio $dev write 0 2M 1 flush write 4M 2M 2
	echo cut >$simdisk/power
	power_cycle
	expect stats/dirty_bytes -eq 0
	blkio $dev read 0 2M 1
}

@test "restart: edit changes a cache at once and for later starts" {
	create
	recactl edit -c data -m wb -p fifo -b 32K
	expect active/write_policy = wb
	recactl stop -c data
	recactl edit -c data -b 128K
	start
	expect active/write_policy = wb
	expect active/eviction_policy = fifo
	expect active/line_size = 131072
}

@test "restart: stop and delete are refused while the device is open" {
	create wb
	blkio $dev write 0 1M 1
	exec 7<$dev
	refused 1 'open|in use' recactl stop -c data
	refused 1 'open|in use' recactl delete -c data
	refused 1 'in use' rmmod reca
	blkio $dev read 0 1M 1 write 0 1M 2
	exec 7<&-
	recactl delete -c data
	blkio $hdd read 0 1M 2
}

@test "restart: delete forgets the cache and frees both devices" {
	create wb
	blkio $dev write 0 1M 1
	recactl delete -c data
	[[ ! -e $dev && ! -e $sys && ! -L /dev/reca/data ]]
	refused 1 data recactl start -c data
	blkio $hdd read 0 1M 1 write 0 1M 2
	create wb
	blkio $dev read 0 1M 2
}

@test "restart: info reports the cache, for people and as JSON" {
	create wb lfu 8K
	run -0 recactl info
	compare info "$output" has data
	compare info "$output" has running
	run -0 recactl info -c data --json
	jq -e --arg uuid "$(<$sys/uuid)" '[.. | strings] | contains(["data", "wb", "lfu", $uuid])' <<<"$output"
}
