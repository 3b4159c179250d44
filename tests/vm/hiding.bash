# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2154
# A guest in which reca is installed and udevd runs. Other files share the guest, so nothing stays.

# shellcheck source=helpers.bash
. /src/tests/vm/helpers.bash
export LVM_SUPPRESS_FD_WARNINGS=1

prefix=/tmp/installed
PATH=$prefix/bin:$PATH

setup_file() {
	make -s -C /src -o cli install-tools PREFIX=$prefix UDEVDIR=$prefix/rules.d \
		UNITDIR=$prefix/units INITRAMFSDIR=$prefix/initramfs DRACUTDIR=$prefix/dracut
	# The guest has no initramfs of its own.
	ln -s /bin/true $prefix/bin/update-initramfs
	mount -t tmpfs tmpfs /boot
	mkdir -p /run/udev
	ln -s $prefix/rules.d /run/udev/rules.d
	/lib/systemd/systemd-udevd --resolve-names=never >/tmp/udevd.log 2>&1 3>&- &
	until [[ -S /run/udev/control ]]; do pause 0.1; done
}

teardown_file() {
	udevadm control --exit
	umount /boot
	rm -rf $prefix /run/{udev,lvm,mdadm} /dev/{disk,reca-members,reca-others}
}

setup() {
	load_simdisk
	load_reca
	echo 1000 >$simdisk/speedup
	for folder in /etc/lvm /etc/mdadm; do
		mount -t tmpfs tmpfs $folder
		undo_below umount $folder
	done
	undo_below udevadm settle
}

# plug NAME hdd|ssd SIZE: udev's own rules probe only such names as sdb and vdb.
plug() {
	add_disk "$@"
	udevadm settle
}

# cache NAME DISK SSD [OPTION...]: it must have nothing to warn of.
cache() {
	local said
	said=$(recactl create -c "$1" -d "$2" -s "$3" "${@:4}" 2>&1) || fail "$said"
	[[ $said != *'bare disk'* ]] || fail "$said"
	udevadm settle
}

# lvm_conf SETTING...: of the section "devices".
lvm_conf() {
	printf '%s\n' 'backup { backup = 0 archive = 0 }' 'activation { monitoring = 0 }' \
		'devices {' "$@" '}' >/etc/lvm/lvm.conf
}

# make_group: the volume pool/home, inactive, on $hdd. There is an SSD too.
make_group() {
	hdd=/dev/sdb ssd=/dev/sdc
	modprobe dm-mod
	plug sdb hdd 64M
	plug sdc ssd 16M
	undo_above dmsetup remove_all
	vgcreate -qq pool $hdd
	lvcreate -qq -an -Zn -n home -L 16M pool
}

# activates_on NAME: LVM takes that device, and has nothing to say of others.
activates_on() {
	compare "what vgchange says" "$(vgchange -qq -ay pool 2>&1)" = ''
	compare 'what holds the volume' "$(echo /sys/block/dm-*/slaves/*)" = "/sys/block/dm-0/slaves/$1"
	vgchange -qq -an pool
}

does_not_activate() {
	refused 5 'not found' vgchange -ay pool
	[[ ! -e /sys/block/dm-0 ]]
}

# group_follows_its_cache [COMMAND...]: from create to delete, which leaves LVM's settings as they were.
# The command is one more check, for while the cache runs.
group_follows_its_cache() {
	local before
	before=$(cat /etc/lvm/*.conf)
	cache data $hdd $ssd
	activates_on reca0
	"$@"
	recactl stop -c data
	does_not_activate
	recactl delete -c data
	activates_on sdb
	compare "LVM's settings" "$(cat /etc/lvm/*.conf)" = "$before"
}
