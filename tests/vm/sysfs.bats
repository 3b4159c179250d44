# SPDX-License-Identifier: GPL-2.0
# The files in /sys/class/reca/NAME/.
# on every kernel
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# rejects FILE VALUE...: each is invalid, and changes nothing.
rejects() {
	local file=$1 before value
	before=$(<"$sys/$file")
	for value in "${@:2}"; do
		refused 1 'invalid argument|out of range' set_knobs "$file=$value"
	done
	expect "$file" = "$before"
}

@test "sysfs: a new cache describes itself, with every knob on auto" {
	local name
	disks
	recactl create -c data -d $hdd -s $ssd
	[[ /sys/block/reca0/reca -ef $sys && /dev/reca/data -ef $dev ]]
	expect state = running
	expect block_device has reca0
	expect disk has hdd
	expect ssd has ssd
	[[ $(<$sys/uuid) =~ ^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$ ]]
	expect cache_bytes -gt $((12 * M))
	expect cache_bytes -lt $((16 * M))
	expect line_size = auto
	expect write_policy = '[auto] auto-wb wb wt ro none'
	expect eviction_policy = '[auto] lru fifo rand lfu priority lrfu neighbour larc arc profit rnn'
	compare 'the classes' " ${classes[*]} " has " $(<$sys/workload_class) "
	expect window = 2048
	expect idle_clean_seconds = 30
	expect sequential_cutoff = $((4 * M))
	expect dirty_low_threshold -lt "$(<$sys/dirty_high_threshold)"
	expect stats/memory_bytes -gt 0
	for name in write_{hits,misses} {dirty,destaged,evicted}_bytes reconfigurations bypassed \
		{ssd,disk}_errors; do
		expect "stats/$name" = 0
	done
}

@test "sysfs: each knob is pinned and released on its own" {
	local value line policy
	create
	line=$(<$sys/active/line_size) policy=$(<$sys/active/eviction_policy)
	for value in wb wt ro none; do
		set_knobs write_policy=$value
		expect write_policy has "[$value]"
		expect active/write_policy = $value
	done
	expect eviction_policy has '[auto]'
	for value in lru fifo lfu priority lrfu neighbour larc arc profit rnn rand; do
		set_knobs eviction_policy=$value
		expect eviction_policy has "[$value]"
		expect active/eviction_policy = $value
	done
	expect line_size = auto
	for value in 4K:4096 131072:131072 128K:131072 1M:1048576; do
		set_knobs line_size=${value%:*}
		expect line_size = ${value#*:}
		expect active/line_size = ${value#*:}
	done
	set_knobs line_size=auto
	expect active/line_size = "$line"
	expect active/eviction_policy = rand
	set_knobs eviction_policy=auto
	expect active/eviction_policy = "$policy"
	expect active/write_policy = none
}

@test "sysfs: bad values are rejected, and reports are read-only" {
	local file
	create
	rejects line_size '' 0 2K 12K 2M -4096 4Kx 4294971392
	rejects write_policy '' w wbx 'wb wt' 1
	rejects eviction_policy '' lr mru
	rejects window 0 -1 many
	rejects dirty_high_threshold 101 -1 x
	rejects dirty_low_threshold 101 -1 x
	rejects idle_clean_seconds -1 soon
	rejects sequential_cutoff -1 big
	for file in do_clean zero_stats invalidate; do
		refused 1 'invalid argument' set_knobs $file=maybe
	done
	for file in state workload_class active/line_size stats/read_hits; do
		refused 1 'permission denied' set_knobs $file=1
	done
}

@test "sysfs: zero_stats resets counters, and invalidate drops only clean data" {
	create wb lru 4K
	mark ssd
	blkio $dev write 0 1M 1 read 0 1M 1 read 8M 1M 0
	await stats/cached_bytes -eq $((2 * M))
	expect stats/ssd_written_bytes -ge $((2 * M))
	expect_io ssd written_sectors -ge 4096
	set_knobs zero_stats=1
	expect stats/read_hits -eq 0
	expect stats/ssd_written_bytes -eq 0
	expect stats/dirty_bytes -eq $M
	set_knobs invalidate=1
	await stats/cached_bytes -eq $M
	blkio $dev read 0 1M 1 read 8M 1M 0
	expect stats/read_hits -eq 4
	expect stats/read_misses -eq 4
}

@test "sysfs: each device's errors are counted" {
	create wt lru 4K
	echo read >/sys/block/hdd/sim/fail
	refused 1 'input/output' blkio $dev read 0 4K 0
	echo none >/sys/block/hdd/sim/fail
	expect stats/disk_errors -ge 1
	expect stats/ssd_errors -eq 0
	blkio $dev write 0 4K 1
	echo read >/sys/block/ssd/sim/fail
	blkio $dev read 0 4K 1
	echo none >/sys/block/ssd/sim/fail
	expect stats/ssd_errors -ge 1
}

@test "sysfs: the low threshold is clamped to the high one, whichever is set first" {
	create
	set_knobs dirty_low_threshold=60
	expect dirty_low_threshold = 40
	set_knobs dirty_high_threshold=80
	expect dirty_low_threshold = 60
	set_knobs dirty_high_threshold=10
	expect dirty_low_threshold = 10
}

@test "sysfs: the write policy in force is wt during a clean, and in a degraded pair" {
	create_pair wb
	set_knobs scope=per-stream
	blkio $dev block 4K stride 1M write 0 200M 1 flush
	expect streams has ' wb '
	set_knobs do_clean=1
	expect active/write_policy = wt
	set_knobs do_clean=0
	expect active/write_policy = wb
	kill_ssd second
	blkio $dev write 300M 64K 1 flush
	await state = degraded
	expect active/write_policy = wt
	expect streams has ' wt '
}
