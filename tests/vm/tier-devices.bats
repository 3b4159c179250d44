# SPDX-License-Identifier: GPL-2.0
# A tiered volume's devices grow, and are replaced, while it runs.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

volume_bytes() {
	echo $(($(</sys/block/reca0/size) * 512))
}

@test "tier devices: a mounted volume grows with its disk and its SSD, and keeps its data" {
	local size
	disks 32M 8M
	create_tier
	size=$(volume_bytes)
	mkfs.ext4 -q -b 4096 $dev
	mount $dev $mnt
	cp /opt/reca/reca.ko $mnt/file
	sync
	echo 48M >/sys/block/hdd/sim/resize
	recactl resize -c data
	compare 'the size' "$(volume_bytes)" -eq $((size + 16 * M))
	echo 24M >/sys/block/ssd/sim/resize
	recactl resize -c data
	compare 'the size' "$(volume_bytes)" -ge $((size + 30 * M))
	resize2fs $dev
	fallocate -l 44M $mnt/large
	umount $mnt
	blkio $dev read $(($(volume_bytes) - 64 * K)) 64K 0
	echo cut >$simdisk/power
	power_cycle
	e2fsck -fn $dev
	mount $dev $mnt
	cmp /opt/reca/reca.ko $mnt/file
	umount $mnt
	size=$(volume_bytes)
	echo 40M >/sys/block/hdd/sim/resize
	refused 1 'disk has shrunk' recactl resize -c data
	echo 48M >/sys/block/hdd/sim/resize
	recactl stop -c data
	recactl check -s $ssd --json | jq -e ".disk_bytes == $size"
}
