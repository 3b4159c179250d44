# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
# With reca installed and udevd running, LVM, btrfs and md take the cache and leave its devices.
# tests/soak/vm/hiding.bats has the longer cases.

. "$BATS_TEST_DIRNAME/hiding.bash"

# bats test_tags=long
@test "hiding: with LVM's devices file, a group follows its cache and never takes the bare disk" {
	lvm_conf 'use_devicesfile = 1'
	make_group
	expect /etc/lvm/devices/system.devices has DEVNAME=$hdd
	group_follows_its_cache
}

# bats test_tags=long
@test "hiding: btrfs over two caches mounts after a scan, and not on the disk of a stopped one" {
	modprobe btrfs
	add_disk sdb hdd 128M
	add_disk sdc hdd 128M
	add_disk sdd ssd 16M
	plug sde ssd 16M
	mkfs.btrfs -q -K -M -d raid1 -m raid1 /dev/sdb /dev/sdc
	udevadm settle
	undo_above btrfs device scan --forget
	cache b /dev/sdb /dev/sdd -m wb
	cache c /dev/sdc /dev/sde -m wb
	btrfs device scan
	mount /dev/reca/b $mnt
	compare 'the members' "$(cd /sys/fs/btrfs/*-*/devices && echo *)" = 'reca0 reca1'
	umount $mnt
	recactl stop -c c
	compare 'what a scan finds' "$(btrfs device scan | grep /dev/)" = 'registered: /dev/reca0'
	refused 32 'no such file|wrong fs type' mount /dev/reca/b $mnt
}

# bats test_tags=long
@test "hiding: an SSD with dirty data is named by udev and file, and pvcreate refuses it" {
	lvm_conf
	add_disk sdb hdd 64M
	plug sdc ssd 16M
	cache data /dev/sdb /dev/sdc -m wb
	blkio $dev block 4K shuffle write 1M 64K 1 flush
	expect stats/dirty_bytes -gt 0
	recactl stop -c data
	compare 'its type' "$(lsblk -no FSTYPE /dev/sdc)" = reca_ssd
	compare 'what file says' "$(file -bs -m $prefix/share/reca/magic /dev/sdc)" = \
		"reca SSD of 'data', which may hold dirty data"
	refused 5 'filter|multipath' pvcreate -y /dev/sdc

	# As on a machine that has no record of it.
	mv /etc/reca/data.conf $state.conf
	udevadm trigger --settle /dev/sdc
	compare 'its type without a record' "$(lsblk -no FSTYPE /dev/sdc)" = reca_ssd
	mv $state.conf /etc/reca/data.conf

	recactl delete -c data
	udevadm settle
	compare 'its type at the end' "$(lsblk -no FSTYPE /dev/sdc)" = ''
	pvcreate -qq /dev/sdc
}
