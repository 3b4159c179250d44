# SPDX-License-Identifier: GPL-2.0
# The disk's size changes under a cache.
# on every kernel
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

resize_disk() {
	echo "$1" >/sys/block/hdd/sim/resize
}

expect_size() {
	expect /sys/block/reca0/size -eq $(($1 / 512))
}

@test "resize: a grown disk is taken up on request, at the next open and at a start" {
	disks $((64 * M + 512))
	create wb lru 64K
	# The last page is cached in part, and is about to become whole.
	blkio $dev write 64M 512 1
	resize_disk 128M
	expect_size $((64 * M + 512))
	recactl resize -c data
	expect_size $((128 * M))
	blkio $dev read 64M 512 1 read $((64 * M + 512)) 64K 0 write 127M 1M 2

	resize_disk 256M
	blkio $dev write 255M 1M 3 flush
	expect_size $((256 * M))
	echo cut >$simdisk/power
	resize_disk 512M
	power_cycle
	expect_size $((512 * M))
	recactl delete -c data
	blkio $hdd read 64M 512 1 read 127M 1M 2 read 255M 1M 3
}

@test "resize: a mounted filesystem grows with its disk" {
	disks 64M
	mkfs.ext4 -q -b 4096 $hdd
	create wb
	mount $dev $mnt
	resize_disk 256M
	resize2fs $dev
	fallocate -l 128M $mnt/large
	umount $mnt
	recactl delete -c data
	e2fsck -fn $hdd
}

@test "resize: a disk that has shrunk below cached data is refused, live and at a start" {
	disks 128M
	create wb lru 4K
	blkio $dev write 100M 1M 1 flush
	resize_disk 64M
	refused 1 'shrunk to 67108864 bytes' recactl resize -c data
	expect_size $((128 * M))
	refused 1 'cannot be written back' recactl clean -c data
	blkio $dev read 100M 1M 1

	recactl stop -c data
	refused 1 'shrunk to 67108864 bytes' recactl start -c data
	refused 1 'shrunk to 67108864 bytes' recactl check -s $ssd --flush-to $hdd
	resize_disk 101M
	start
	expect_size $((101 * M))
	blkio $dev read 100M 1M 1
}

@test "resize: a disk that has shrunk above all cached data is followed" {
	disks 128M
	create wb lru 1M
	blkio $dev write 1M 1M 1
	resize_disk $((64 * M + 4096))
	recactl resize -c data
	expect_size $((64 * M + 4096))
	blkio $dev read 1M 1M 1 read 64M 4K 0
	recactl clean -c data
	expect stats/disk_errors -eq 0
}

# stripe COUNT: the table of a device with so many stripes of 16 MiB, in chunks of 64 KiB.
stripe() {
	local n
	echo -n "0 $(($1 * 32768)) striped $1 128"
	for ((n = 0; n < $1; n++)); do echo -n " /dev/hdd $((n * 32768))"; done
}

@test "resize: the optimal size of a request follows an array that grows" {
	export DM_DISABLE_UDEV=1
	disks 64M
	modprobe dm-mod
	dmsetup create array --table "$(stripe 2)"
	undo_below dmsetup remove array
	hdd=/dev/mapper/array
	create wt
	expect /sys/block/reca0/queue/optimal_io_size -eq $((128 * K))
	dmsetup reload array --table "$(stripe 3)"
	dmsetup resume array
	recactl resize -c data
	expect /sys/block/reca0/queue/optimal_io_size -eq $((192 * K))
	dmsetup reload array --table "$(stripe 4)"
	dmsetup resume array
	compare 'what an opener is told' "$(blockdev --getioopt $dev)" -eq $((256 * K))
}
