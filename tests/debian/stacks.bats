# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
load machine

@test "stacks: a volume group in LVM's devices file, and a btrfs on two disks, are put behind caches" {
	new_machine
	install_packages
	sed -i 's/# use_devicesfile = 0/use_devicesfile = 1/' "$root/etc/lvm/lvm.conf"
	rm "$machine/hdd.img"
	truncate -s 256M "$machine"/{hdd,pv}.img
	truncate -s 64M "$machine/early.img"
	disks='hdd spare pv early ssd:nvme' step create_stacks
}

@test "stacks: both boot on their caches under new names, and a bad record is reported at once" {
	disks='early pv spare hdd ssd:nvme' step find_stacks_then_lose_power
}

@test "stacks: with one SSD late, neither takes a bare disk; after delete, both do" {
	disks='hdd spare pv early ssd:nvme' options=modprobe.blacklist=nvme step wait_for_the_stacks
}

@test "stacks: a root filesystem of btrfs over two caches waits for the late SSD" {
	new_machine
	install_packages
	rm -f "$root/etc/fstab" "$machine"/*.img
	truncate -s 4G "$machine/hdd.img"
	truncate -s 1G "$machine/spare.img"
	truncate -s 128M "$machine"/{early,ssd}.img
	install -Dt "$root/etc/initramfs-tools/scripts/local-block" "$top/tests/debian/late-ssd"
	mkfs.btrfs -q -U "$uuid" --rootdir "$root" "$machine/hdd.img"
	disks='hdd spare early ssd:nvme' step cache_a_btrfs_root
	disks='spare hdd early ssd:nvme' root_option=root=UUID=$uuid options=modprobe.blacklist=nvme \
		step run_on_a_btrfs_root
	grep 'the late SSD arrives' "$machine/console.log"
}
