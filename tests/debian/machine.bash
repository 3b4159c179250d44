# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2154
# A Debian machine that lives through several boots. Its root is a folder, shared over 9p.
# Compilers and mkinitramfs run there in a chroot, since emulated they take fifty times as long.

bats_require_minimum_version 1.5.0
# shellcheck source=../../scripts/lib.sh
. "$BATS_TEST_DIRNAME/../../scripts/lib.sh"
# shellcheck source=../vm/trouble.sh
. "$top/tests/vm/trouble.sh"

machine=$BATS_FILE_TMPDIR
root=$machine/root
uuid=5eca0000-0000-4000-8000-000000000001

# A test goes on from where the one before it left the machine.
setup() {
	[[ ! -e $machine/broken ]]
}

teardown() {
	[[ $BATS_TEST_COMPLETED ]] || touch "$machine/broken"
}

inside() {
	in_chroot "$root" "$@"
}

# new_machine: a disk with a filesystem and a file on it, one more of that size, and an SSD.
new_machine() {
	((EUID == 0)) || die 'the Debian guests need root'
	rm -rf "$root" "$machine"/*.img "$machine/files"
	cp -a --reflink=auto "$("$top/tests/debian/make-base")" "$root"
	mkdir -p "$machine"/{test,files}
	cp "$top/COPYING" "$machine/files"
	truncate -s 256M "$machine"/{hdd,spare}.img
	truncate -s 64M "$machine/ssd.img"
	mkfs.ext4 -q -U $uuid -L archive -d "$machine/files" "$machine/hdd.img"
}

install_packages() {
	"$top/scripts/build-debs"
	cp "$build"/deb/reca-{dkms,tools}_*.deb "$root/tmp"
	inside sh -c 'apt-get install -y /tmp/reca-*.deb'
}

# With a model for the cache "data". What it advises does not matter.
install_rnn() {
	cp "$build"/deb/reca-rnn_*.deb "$root/tmp"
	inside sh -c 'apt-get install -y /tmp/reca-rnn_*.deb'
	mkdir -p "$root/etc/reca/models"
	seq 4000 | awk '{ printf "0,R,%d,4096,%d\n", $1 * $1 % 997 * 4096, $1 }' >"$machine/trace"
	"$root/usr/bin/reca-train" -o "$root/etc/reca/models/data.model" --steps 5 "$machine/trace"
}

# By the README's own commands. What is not committed yet is left out, as for any user.
install_from_clone() {
	git clone -q "$top" "$root/root/reca"
	sed -n '/^ *sudo apt install/,/make install/{s/sudo //;s/apt install/apt-get install -y/;p}' \
		"$top/README.md" | sed '/make install/q' >"$root/tmp/install"
	inside sh -ec 'cd /root/reca; . /tmp/install'
}

# install_dracut [SETTING...]: in place of initramfs-tools, and with as small an image.
install_dracut() {
	mkdir -p "$root/etc/dracut.conf.d"
	printf '%s\n' 'compress="zstd -1 -q"' do_strip=no 'drivers+=" virtio_blk nvme ext4 crc32c_generic "' \
		'force_drivers+=" virtio_pci 9p 9pnet_virtio "' \
		'omit_dracutmodules+=" btrfs i18n lvm nvdimm qemu terminfo kernel-modules-extra "' \
		"$@" >"$root/etc/dracut.conf.d/small.conf"
	rm -f "$root/usr/local/sbin/update-initramfs"
	inside apt-get install -y dracut
}

# device NAME[:nvme]: each is known by its serial number.
device() {
	local name=${1%:*} driver=virtio-blk-pci
	[[ $1 != *:nvme ]] || driver=nvme
	qemu+=(-drive "file=$machine/$name.img,format=raw,if=none,id=$name"
		-device "$driver,drive=$name,serial=$name")
}

# serve_guest PID: see on-the-host.
serve_guest() {
	local status
	while [[ -d /proc/$1 ]]; do
		sleep 0.5
		[[ -e $machine/test/request ]] || continue
		status=0
		# shellcheck disable=SC2046
		inside $(<"$machine/test/request") || status=$?
		rm "$machine/test/request"
		echo $status >"$machine/test/answer"
	done
}

# step FUNCTION: boots, and runs that function of steps.bash. These change the boot:
#   disks     in the order in which the kernel finds them
#   series    of the kernel
#   initrd    in place of that kernel's own
#   options   for the kernel
step() {
	local kernel name qemu=()
	kernel=$(basename "$root"/boot/vmlinuz-"${series:-6.1}".*)
	for name in ${disks:-hdd spare ssd:nvme}; do device "$name"; done
	{ cat "$top/tests/debian/steps.bash" && echo "uuid=$uuid; $1; passed"; } >"$machine/test/step"
	for name in "$root"/usr/{sbin/update-initramfs,bin/dracut}; do
		[[ ! -e $name ]] || cp "$top/tests/debian/on-the-host" "$root/usr/local/sbin/${name##*/}"
	done
	timeout --foreground 600 qemu-system-x86_64 -accel tcg,thread=multi -smp 2 -m 1024 \
		-cpu Nehalem,+rdrand -nodefaults -display none -no-reboot "${qemu[@]}" \
		-kernel "$root/boot/$kernel" -initrd "${initrd:-$root/boot/${kernel/vmlinuz/initrd.img}}" \
		-append "console=ttyS0 loglevel=5 panic=-1 mitigations=off cryptomgr.notests no_timer_check \
			lpj=4000000 init_on_alloc=0 norandmaps systemd.show_status=0 \
			${root_option:-root=root rootfstype=9p rootflags=trans=virtio,msize=512000,cache=loose} \
			rw ${options-}" \
		-virtfs "local,mount_tag=root,path=$root,security_model=none" \
		-virtfs "local,mount_tag=test,path=$machine/test,security_model=none" \
		-serial "file:$machine/console.log" -serial "file:$machine/step.log" </dev/null 3>&- &
	serve_guest $!
	cat "$machine/step.log"
	# btrfs-progs warns, in the kernel's style, where an initramfs lacks its module.
	if grep -v btrfs-control "$machine/console.log" | grep -E "$kernel_trouble" ||
		! grep -q '^passed' "$machine/step.log"; then
		tail -n 40 "$machine/console.log"
		return 1
	fi
}

# lifecycle: with reca installed, from create to delete.
lifecycle() {
	local image headers
	step create_and_write
	step find_it_warm_then_lose_power
	disks='ssd spare hdd' step find_it_under_new_names
	read -r image headers < <(inside "$top/scripts/kernel-packages" 6.12)
	inside apt-get install -y "$image"
	inside apt-get install -y "$headers"
	inside sh -c 'lsinitramfs /boot/initrd.img-6.12*' | grep /reca.ko
	series=6.12 step find_it_then_delete
	e2fsck -fn "$machine/hdd.img"
}
