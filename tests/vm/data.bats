# SPDX-License-Identifier: GPL-2.0
# A read returns the last completed write. On two CPUs and real time, so that races can happen.

. "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
	load_simdisk speedup=50
	load_reca
}

# survives_torture [OPS]: and the disk alone holds everything afterwards.
survives_torture() {
	torture run $dev $state 1 "${1:-2000}"
	torture check $dev $state
	recactl delete -c data
	torture check $hdd $state
}

# any_request MODE LINE: the disk holds data already, and ends in the middle of a page.
any_request() {
	disks $((24 * M + 1536)) 8M
	torture run $hdd $state 2 300
	create "$1" lru "$2"
	survives_torture
}

@test "data: any size and offset, in wb" {
	any_request wb 4K
}

# bats test_tags=long
@test "data: any size and offset, in wb with long lines" {
	any_request wb 256K
}

# bats test_tags=long
@test "data: any size and offset, in wt" {
	any_request wt 16K
}

@test "data: any size and offset, in ro" {
	any_request ro 64K
}

@test "data: any size and offset, in none" {
	any_request none 4K
}

# bats test_tags=long
@test "data: every eviction policy keeps it intact on the smallest SSD" {
	local policy seed=0
	disks 24M 4M
	create wb lru 8K
	for policy in lru fifo rand lfu priority lrfu neighbour; do
		set_knobs eviction_policy=$policy
		torture run $dev $state $((++seed)) 600
		expect stats/cached_bytes -le "$(<$sys/cache_bytes)"
	done
	survives_torture 100
}

@test "data: a disk with 4096-byte sectors is exported as one" {
	add_disk hdd hdd 16M sector=4096
	add_disk ssd ssd 8M
	create wb
	expect /sys/block/reca0/queue/logical_block_size -eq 4096
	expect /sys/block/reca0/size -eq $((16 * M / 512))
	survives_torture 1000
}

# bats test_tags=long
@test "data: several caches run at once, on partitions, and go one by one" {
	local n pids=() modes=('' wb wt auto-wb)
	disks 64M 32M
	sfdisk -q $hdd <<<$',16M\n,16M\n,16M'
	sfdisk -q $ssd <<<$',8M\n,8M\n,8M'
	for n in 1 2 3; do
		recactl create -c "cache$n" -d "$hdd$n" -s "$ssd$n" -m "${modes[n]}"
		torture run "/dev/reca$((n - 1))" "$state$n" $n 800 &
		pids[n]=$!
	done
	for n in 1 2 3; do
		wait "${pids[n]}"
		expect "/sys/class/reca/cache$n/disk" has "hdd$n"
		expect "/sys/class/reca/cache$n/stats/read_hits" -gt 0
		recactl delete -c "cache$n"
		torture check "$hdd$n" "$state$n"
	done
}

@test "data: flushed writes survive power cuts under load" {
	local knobs seed=0
	disks 16M 8M
	create
	for knobs in 'wb 4K' 'wb 128K' 'wt 32K' 'ro 4K'; do
		set_knobs write_policy="${knobs% *}" line_size="${knobs#* }"
		torture cut $dev $state $((++seed)) 800
		power_cycle
		torture check $dev $state
	done
}
