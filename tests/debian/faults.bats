# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
load machine

@test "faults: a filesystem and a volume group are put behind caches" {
	new_machine
	install_packages
	step create_both
}

@test "faults: with the SSD late, neither mount, fsck nor LVM touches the disks, and then all come up" {
	options=modprobe.blacklist=nvme step wait_for_the_ssd
}

@test "faults: a stopped cache stays down, and twenty starts at once give one device" {
	step start_twenty_at_once
}

@test "faults: another disk of the same size, under the old name, is refused" {
	cp "$machine/hdd.img" "$machine/other.img"
	disks='other spare ssd:nvme' options=systemd.mask=srv.mount step refuse_the_wrong_disk
	cmp "$machine"/{hdd,other}.img
}

@test "faults: a module that is rejected is explained, the disks stay unused, and the data can be had" {
	options=module.sig_enforce=1 step rescue_without_the_module
}

@test "faults: the root filesystem boots from a write-back cache, after a power cut too" {
	rm -r "$root/etc/reca" "$root/etc/fstab" "$machine"/{hdd,ssd}.img
	truncate -s 4G "$machine/hdd.img"
	truncate -s 512M "$machine/ssd.img"
	mkfs.ext4 -q -U "$uuid" -d "$root" "$machine/hdd.img"
	disks='hdd ssd:nvme' step cache_the_root
	for function in run_on_it_then_lose_power run_on_it_again; do
		disks='spare hdd ssd:nvme' root_option=root=UUID=$uuid step $function
	done
	"$root/usr/bin/recactl" check -s "$machine/ssd.img" | grep 'stopped in order'
	"$root/usr/bin/recactl" check -s "$machine/ssd.img" --flush-to "$machine/hdd.img"
	e2fsck -fn "$machine/hdd.img"
}

@test "faults: the root filesystem boots from a pool whose first disk is absent, after a power cut too" {
	rm -r "$root/etc/reca" "$machine"/{hdd,spare,ssd}.img
	truncate -s 4G "$machine/hdd.img"
	truncate -s 256M "$machine/spare.img"
	truncate -s 512M "$machine/ssd.img"
	mkfs.ext4 -q -U "$uuid" -d "$root" "$machine/hdd.img"
	step pool_the_root
	disks='hdd ssd:nvme' root_option=root=UUID=$uuid step run_on_part_of_the_pool_then_lose_power
	disks='spare hdd ssd:nvme' root_option=root=UUID=$uuid step run_on_the_whole_pool
}
