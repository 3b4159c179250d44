# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
# The root filesystem is a mirror of three: a cache, LUKS on a cache, and a cache on LUKS on md.
load machine

make_small_root() {
	local small=$machine/test/small
	mkdir -p "$small"/{debian,dev,etc,proc,run,sbin,sys}
	cp "$("$top/scripts/fetch" busybox)/bin/busybox" "$small"
	cp "$top/tests/debian/small-init" "$small/sbin/init"
	cp -L "$root/etc/os-release" "$small/etc"
}

# boot_layers NAME: the bare disks come before their caches in any search.
boot_layers() {
	disks='pv spare hdd ssd:nvme' root_option=root=UUID=$uuid step "run_on_layers_then_lose_power $1"
}

@test "layers: md and LUKS are put above caches and below one" {
	new_machine
	install_packages
	inside apt-get install -y cryptsetup-initramfs
	echo 'KEYFILE_PATTERN=/etc/layers.key' >>"$root/etc/cryptsetup-initramfs/conf-hook"
	printf '%s\n' nvme raid1 xts ecb aes_generic >>"$root/etc/initramfs-tools/modules"
	make_small_root
	rm "$machine"/*.img
	truncate -s 32M "$machine"/{hdd,spare,pv}.img
	truncate -s 256M "$machine/ssd.img"
	disks='hdd spare pv ssd:nvme' step create_layers
}

@test "layers: initramfs-tools boots from them, after a power cut too" {
	inside /usr/lib/reca/remake-initramfs all
	boot_layers second
	boot_layers third
}

@test "layers: dracut boots from them, after a power cut too" {
	install_dracut 'add_dracutmodules+=" crypt mdraid "' 'add_drivers+=" raid1 xts ecb aes_generic "' \
		'install_items+=" /etc/crypttab /etc/layers.key "'
	options="rd.md.uuid=${uuid%?}a rd.md.uuid=${uuid%?}b" boot_layers fourth
	options="rd.md.uuid=${uuid%?}a rd.md.uuid=${uuid%?}b" boot_layers fifth
}
