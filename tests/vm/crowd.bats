# SPDX-License-Identifier: GPL-2.0
# Many callers and tenants on one cache, and devices that are loaded or slow.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

job() {
	fio --name=j --filename=$dev --direct=1 --output=/dev/null --eta=never "$@"
}

# within MS COMMAND...: it takes no longer than that.
within() {
	local began=${EPOCHREALTIME/./}
	"${@:2}"
	compare "the time of $2, in ms," $(((${EPOCHREALTIME/./} - began) / 1000)) -le "$1"
}

# bats test_tags=long
@test "crowd: a small tenant does not flush a database, when both would fit" {
	disks 2G 32M
	create
	job --rw=randread --bs=16k --size=12M --loops=3
	job --rw=randread --bs=4k --offset=1G --size=128M --number_ios=3000
	set_knobs zero_stats=1
	job --rw=randread --bs=16k --size=12M --number_ios=100 --randseed=7
	expect stats/read_hits -ge 90
}

@test "crowd: a cgroup's io.max does not hold up another cgroup's read" {
	create wt lru 1M
	mount -t cgroup2 none /sys/fs/cgroup
	undo_above umount /sys/fs/cgroup
	echo +io >/sys/fs/cgroup/cgroup.subtree_control
	mkdir -p /sys/fs/cgroup/slow
	echo "$(</sys/block/hdd/dev) rbps=65536" >/sys/fs/cgroup/slow/io.max
	(echo $BASHPID >/sys/fs/cgroup/slow/cgroup.procs && exec blkio $dev read 100M 4K 0) &
	pause 1
	within 200 blkio $dev read $((100 * 1024 + 512))K 4K 0
	wait $!
}

@test "crowd: a large cache evicts in the background, ahead of need" {
	disks 1G 68M
	create wt lru 64K
	set_knobs sequential_cutoff=0
	echo 0 >$simdisk/speedup
	blkio $dev block 1M read 100M 68M 0 block 64K write 0 2M 1
	pause 1
	expect stats/cached_bytes -le $(($(<$sys/cache_bytes) - 128 * K))
	expect stats/cached_bytes -ge $(($(<$sys/cache_bytes) - 2 * M))
	blkio $dev read 0 2M 1
}

@test "crowd: clean reads leave a slow SSD for the disk, and come back when it recovers" {
	create wb lru 4K
	blkio $dev write 0 2M 1 flush
	recactl clean -c data
	blkio $dev write 1M 4K 2
	echo 200 >/sys/block/ssd/sim/delay_ms
	within 4000 blkio $dev block 4K shuffle read 0 1M 1
	expect stats/offloaded -ge 240
	# The disk lacks one page of these, and then it fails.
	blkio $dev block 4K read 1M 4K 2 read 1028K 8K 1
	echo read >/sys/block/hdd/sim/fail
	blkio $dev read 0 4K 1
	echo none >/sys/block/hdd/sim/fail

	echo 0 >/sys/block/ssd/sim/delay_ms
	pause 10
	mark hdd
	blkio $dev block 4K shuffle read 0 1M 1
	expect_io hdd reads -eq 0
}

@test "crowd: unflushed writes are committed while destaging waits for a hung disk" {
	create wb lru 4K
	set_knobs dirty_high_threshold=0
	echo 30000 >/sys/block/hdd/sim/delay_ms
	blkio $dev block 4K stride 1M write 0 64M 1
	pause 7
	blkio $dev write 100M 4K 2
	pause 7
	expect_io_in_flight hdd
	echo cut >$simdisk/power
	echo 0 >/sys/block/hdd/sim/delay_ms
	power_cycle
	blkio $dev block 4K stride 1M read 0 64M 1 read 100M 4K 2
}

expect_io_in_flight() {
	local reads writes
	read -r reads writes <"/sys/block/$1/inflight"
	compare "the requests in flight on $1" $((reads + writes)) -gt 0
}

# bats test_tags=long
@test "crowd: a drain keeps to its rate under load, and says how long it has left" {
	create wb lru 4K
	set_knobs sequential_cutoff=0 dirty_high_threshold=100 drain_rate=1M
	blkio $dev write 0 12M 1 flush
	expect stats/drain_seconds -eq 0
	job --rw=randread --offset=100M --ioengine=libaio --iodepth=4 --time_based --runtime=16 &
	await stats/read_misses -gt 0
	set_knobs do_clean=1
	pause 5
	expect stats/destaged_bytes -ge $((4 * M))
	expect stats/destaged_bytes -le $((7 * M))
	expect stats/drain_seconds -ge 4
	expect stats/drain_seconds -le 9
	pause 8
	expect stats/dirty_bytes -eq 0
	expect stats/drain_seconds -eq 0
	wait $!
	blkio $hdd read 0 12M 1
}

# bats test_tags=long
@test "crowd: whole stripes of RAID 5 leave with no reads" {
	local chunk member members=(/dev/sd{a,b,c,d})
	modprobe raid456
	for member in "${members[@]}"; do add_disk "${member#/dev/}" hdd 64M; done
	add_disk ssd ssd 32M
	hdd=/dev/md0
	undo_below sh -c '[ ! -e /sys/block/md0/md ] || mdadm -q --stop /dev/md0'
	# Neither stripe divides a MiB, and the second is longer than one.
	for chunk in 64 512; do
		MDADM_NO_UDEV=1 mdadm -q --create $hdd --run --assume-clean -l 5 -n 4 -c $chunk "${members[@]}"
		# When md has to wait for this cache, it breaks the plug and starts on half a stripe.
		echo 2048 >/sys/block/md0/md/stripe_cache_size
		create wb lru 4K --force
		set_knobs sequential_cutoff=0 dirty_high_threshold=100
		blkio $dev block 256K shuffle write 3M 12M $chunk flush
		for member in "${members[@]}"; do mark "${member#/dev/}"; done
		recactl clean -c data
		for member in "${members[@]}"; do expect_io "${member#/dev/}" reads -eq 0; done
		recactl delete -c data
		blkio $hdd read 3M 12M $chunk
		mdadm -q --stop $hdd
	done
}

# bats test_tags=long
@test "crowd: io_uring's hits need no worker, and its misses and long queues do not fail" {
	local tracing=/sys/kernel/tracing
	create wb lru 4K
	blkio $dev write 0 1M 1
	mount -t tracefs none $tracing
	undo_above umount $tracing
	echo >$tracing/trace
	echo 1 >$tracing/events/reca/reca_hit/enable
	job --ioengine=io_uring --iodepth=16 --rw=randrw --size=1M
	echo 0 >$tracing/events/reca/reca_hit/enable
	compare "the hits in fio's own context" "$(grep -c '^ *fio-.*reca_hit' $tracing/trace)" -eq 256
	# This is deeper than either queue, and half of the writes are hits.
	job --ioengine=io_uring --iodepth=128 --rw=randwrite --size=2M --verify=crc32c --verify_state_save=0
	job --ioengine=io_uring --iodepth=128 --rw=randread --offset=100M --size=1M
	expect stats/ssd_errors -eq 0
	expect stats/disk_errors -eq 0
}
