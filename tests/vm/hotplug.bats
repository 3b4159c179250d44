# SPDX-License-Identifier: GPL-2.0
# A SCSI device is really removed from under a cache, and comes back by another name.
# on every kernel
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# plug: prints the device. It keeps its data and its identity while it is unplugged.
plug() {
	local host found
	host=(/sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/scsi_host/host*)
	echo '- - -' >"${host[0]}/scan"
	for _ in {1..100}; do
		found=("${host[0]}"/device/target*/*/block/*)
		[[ ! -b /dev/${found[0]##*/} ]] || break
		pause 0.1
	done
	echo "/dev/${found[0]##*/}"
}

unplug() {
	echo 1 >"/sys/block/${1##*/}/device/delete"
}

setup() {
	load_simdisk
	load_reca
	modprobe sd_mod
	modprobe scsi_debug dev_size_mb=16
	undo_below rmmod scsi_debug
}

@test "hotplug: with the disk pulled, misses are EIO and dirty data waits for its return" {
	hdd=$(plug)
	add_disk ssd ssd 8M
	blkio "$hdd" write 0 4M 1 flush
	create wb lru 4K
	blkio $dev write 1M 1M 2 flush read 2M 1M 1
	await stats/cached_bytes -eq $((2 * M))

	unplug "$hdd"
	refused 1 'input/output' blkio $dev read 3M 4K 1
	blkio $dev read 1M 1M 2 read 2M 1M 1
	refused 1 'cannot be written back' recactl clean -c data
	refused 1 'disk has gone|shrunk' recactl resize -c data
	expect stats/dirty_bytes -eq $M
	compare 'the new name' "$(plug)" != "$hdd"
	recactl stop -c data

	start
	blkio $dev read 1M 1M 2 read 2M 2M 1
	recactl delete -c data
	blkio "$(plug)" read 0 1M 1 read 1M 1M 2 read 2M 2M 1
}

@test "hotplug: with a clean SSD pulled, the disk carries on, and a replug brings nothing stale" {
	ssd=$(plug)
	add_disk hdd hdd 1G
	create wt lru 4K
	blkio $dev write 8M 1M 1 flush
	unplug "$ssd"
	blkio $dev read 8M 1M 1 write 8M 1M 2 flush
	await state = degraded

	ssd=$(plug)
	recactl stop -c data
	start
	blkio $dev read 8M 1M 2
	recactl attach -c data -s "$ssd" --force
	expect state = running
	blkio $dev read 8M 1M 2
}

@test "hotplug: with a dirty SSD pulled, nothing old is served until it is back" {
	ssd=$(plug)
	add_disk hdd hdd 1G
	blkio "$hdd" write 8M 2M 1 flush
	create wb lru 4K
	blkio $dev write 8M 1M 2 flush
	unplug "$ssd"
	refused 1 'input/output' blkio $dev read 8M 4K 1
	await state = failed
	blkio $dev read 9M 1M 1 write 9M 1M 3 flush
	recactl stop -c data
	refused 1 'ssd .* is missing' recactl start -c data
	[[ ! -e $dev ]]

	plug
	start
	blkio $dev read 8M 1M 2 read 9M 1M 3
}
