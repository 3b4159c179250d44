# SPDX-License-Identifier: GPL-2.0
# Either device fails, in part or whole, and no wrong data comes of it.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# fails DISK OPERATIONS [OFFSET LENGTH]: in bytes; without them, everywhere.
fails() {
	echo $((${3:-0} / 512)) $((${4:-0} / 512)) >"/sys/block/$1/sim/fail_range"
	echo "$2" >"/sys/block/$1/sim/fail"
}

# spoil_ssd OPERATIONS OFFSET: the SSD's copy of the page at that offset becomes a bad block.
spoil_ssd() {
	local page
	# A stamped sector begins with its own number.
	page=$(dd if=$ssd bs=1M iflag=direct status=none | od -v -A d -t u8 -w4096 |
		awk -v sector=$(($2 / 512)) '$2 == sector && $66 == sector + 1 { print $1 + 0 }')
	fails ssd "$1" "${page:?is not on the SSD}" 4096
}

# The first MiB is version 1 on the disk; the second is version 2 there, and clean in the cache.
warm_cache() {
	disks 1G 4M
	blkio $hdd write 0 1M 1 write 1M 1M 2 flush
	create "$1" lru 4K
	blkio $dev read 1M 1M 2
	await stats/cached_bytes -eq $M
}

@test "errors: a clean page that the SSD cannot read comes from the disk" {
	warm_cache wb
	spoil_ssd read $((M + 64 * K))
	blkio $dev read 1M 1M 2
	expect stats/ssd_errors -gt 0
	expect state = running
}

@test "errors: a dirty page that the SSD cannot read is EIO until it is written again" {
	warm_cache wb
	blkio $dev write 0 128K 3 flush
	spoil_ssd read $((64 * K))
	refused 1 'read at sector 128: input/output' blkio $dev block 4K read 0 128K 3
	refused 1 'read at sector 0: input/output' blkio $dev read 0 256K 3
	expect state = running

	# It holds up no other page, and is not forgotten.
	refused 1 '4 kib of dirty data cannot be written back' recactl clean -c data
	blkio $hdd read 0 64K 3 read 64K 4K 1 read 68K 60K 3
	recactl stop -c data
	start
	refused 1 'input/output' blkio $dev read 64K 4K 1

	# As a drive does, when it is given new data for a bad block.
	blkio $dev write 64K 4K 4
	fails ssd none
	recactl delete -c data
	blkio $hdd read 64K 4K 4
}

@test "errors: a write that the SSD fails goes to the disk, and leaves no old copy" {
	warm_cache wb
	# An overwrite may go to any slot, and those fill the end of the SSD.
	fails ssd write $((4 * M - $(<$sys/cache_bytes))) "$(<$sys/cache_bytes)"
	blkio $dev write 1088K 4K 3 flush read 1088K 4K 3
	expect stats/ssd_errors -gt 0
	echo cut >$simdisk/power
	fails ssd none
	power_cycle
	blkio $dev read 1M 64K 2 read 1088K 4K 3
}

@test "errors: a destage whose write or flush fails stays dirty, and is tried again" {
	local operation version=2
	warm_cache wb
	for operation in write flush; do
		blkio $dev write 0 1M $((++version)) flush
		fails hdd $operation
		refused 1 'cannot be written back' recactl clean -c data
		refused 1 'cache is kept' recactl delete -c data
		expect stats/dirty_bytes -eq $M
		expect state = running
		blkio $dev read 0 1M $version

		set_knobs do_clean=1 zero_stats=1
		await stats/disk_errors -ge 2
		fails hdd none
		await stats/dirty_bytes -eq 0
		echo cut >$simdisk/power
		power_cycle
		blkio $hdd read 0 1M $version
	done
}

@test "errors: the disk's errors reach the caller, and are never cached" {
	warm_cache wt
	set_knobs line_size=64K
	fails hdd read $((8 * K)) 4096
	refused 1 'read at sector 16: input/output' blkio $dev read 8K 4K 1
	# The bad block is in this line, but not in this request.
	blkio $dev read 0 4K 1
	fails hdd write
	refused 1 'write at sector 2048: input/output' blkio $dev write 1M 4K 3
	fails hdd flush
	refused 1 'flush: input/output' blkio $dev write 2M 4K 3 flush
	fails hdd none
	blkio $dev read 0 1M 1 read 1M 1M 2
	expect state = running
}

@test "errors: a dead SSD with nothing dirty is degraded, and never trusted again" {
	warm_cache wb
	fails ssd 'read write flush'
	blkio $dev read 1M 1M 2 write 1M 512K 3 fua 1536K 512K 3 flush
	await state = degraded
	fails ssd none
	mark ssd
	blkio $dev read 1M 1M 3
	expect_io ssd reads -eq 0

	# A crash leaves no chance to record that the SSD has missed writes.
	cp /etc/reca/data.conf $state
	echo cut >$simdisk/power
	power_cycle
	expect state = detached
	blkio $dev read 1M 1M 3
	recactl stop -c data
	cp $state /etc/reca/data.conf
	start
	expect state = running
	blkio $dev read 1M 1M 3
}

@test "errors: a dead SSD refuses a stop only while completed writes are not durable" {
	create wb lru 4K
	blkio $dev write 0 64K 1 flush
	fails ssd 'read write flush'
	refused 1 'input/output' blkio $dev write 0 4K 1
	recactl stop -c data
	fails ssd none
	start
	blkio $dev read 0 64K 1
	blkio $dev write 1M 64K 2
	fails ssd 'read write flush'
	refused 1 'could not be made durable' recactl stop -c data
	refused 1 'could not be made durable' recactl stop -c data
	recactl stop -c data --force
}

@test "errors: a dead SSD with dirty data has failed, and gives it up if it revives" {
	warm_cache wb
	blkio $dev write 0 512K 3 flush
	fails ssd 'read write flush'
	refused 1 'input/output' blkio $dev read 0 4K 1
	await state = failed
	refused 1 'input/output' blkio $dev read 256K 4K 1
	refused 1 'input/output' blkio $dev write 0 4K 3
	blkio $dev read 512K 512K 1 read 1M 1M 2
	refused 1 'the ssd has failed' recactl clean -c data
	refused 1 '512 kib of dirty data' recactl detach -c data
	fails ssd none
	await state = degraded
	blkio $hdd read 0 512K 3
}

@test "errors: only force gives up a dead SSD's dirty data, which then never returns" {
	warm_cache wb
	blkio $dev write 0 512K 3 flush
	fails ssd 'read write flush'
	run -0 recactl detach -c data --force
	compare detach "$output" has 'gave up 512 KiB'
	expect state = detached
	blkio $dev read 0 1M 1 write 0 1M 4 flush

	fails ssd none
	recactl stop -c data
	refused 1 'has since run without this ssd' recactl check -s $ssd --flush-to $hdd
	start
	refused 1 'force erases it' recactl attach -c data -s $ssd
	recactl attach -c data -s $ssd --force
	blkio $dev read 0 1M 4
}

@test "errors: all dirty data is saved from an SSD that can only be read" {
	disks 4G 64M
	create wb lru 4K
	blkio $dev block 4K stride 2M write 0 3G 1 flush
	fails ssd 'write flush'
	run -0 recactl detach -c data --force
	[[ $output != *'gave up'* ]]
	blkio $hdd block 4K stride 2M read 0 3G 1
}
