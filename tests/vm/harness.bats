# SPDX-License-Identifier: GPL-2.0
# The other tests are worth only as much as these tools' power to see a fault.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
	load_simdisk speedup=0
}

@test "harness: a power cut keeps flushed and FUA writes, and loses others" {
	disks
	blkio $hdd write 0 1M 1 flush fua 1M 1M 2 write 2M 1M 3
	echo cut >$simdisk/power
	blkio $hdd read 2M 1M 3 write 0 1M 4 flush
	echo restore >$simdisk/power
	blkio $hdd read 0 1M 1 read 1M 1M 2
	refused 1 'wrong data' blkio $hdd read 2M 1M 3
}

@test "harness: torture passes an honest disk and catches one that ignores flushes" {
	disks 8M
	torture cut $hdd $state 1 500
	echo restore >$simdisk/power
	torture check $hdd $state
	echo 'write through' >/sys/block/hdd/queue/write_cache
	torture cut $hdd $state 2 500
	echo restore >$simdisk/power
	refused 1 '[1-9][0-9]* promised sectors lost' torture check $hdd $state
}

@test "harness: a disk fails reads, writes, flushes or a range, and changes size" {
	disks
	echo read >/sys/block/hdd/sim/fail
	blkio $hdd write 0 8K 1 flush
	refused 1 'read at sector 0: input/output' blkio $hdd read 0 4K 1
	echo flush >/sys/block/hdd/sim/fail
	refused 1 'flush: input/output' blkio $hdd read 0 4K 1 write 0 4K 1 flush
	echo write >/sys/block/hdd/sim/fail
	echo 8 1 >/sys/block/hdd/sim/fail_range
	refused 1 'write at sector 8: input/output' blkio $hdd block 512 write 4608 512 2 write 0 8K 2
	echo none >/sys/block/hdd/sim/fail
	echo 2G >/sys/block/hdd/sim/resize
	blkio $hdd read 4K 512 1 write 2047M 1M 3 read 2047M 1M 3
}

@test "harness: a warning in the kernel's log is a failure" {
	echo '<7>WARNING: made up by a test' >/dev/kmsg
	run -1 kernel_is_quiet
}
