# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
# What the Debian guest does, one function to a boot.
set -Eeuxo pipefail
PS4='+ $SECONDS '
trap 'echo "failed: $BASH_COMMAND"; journalctl -b --no-pager -g reca -n 30' ERR

hdd=/dev/disk/by-id/virtio-hdd spare=/dev/disk/by-id/virtio-spare
ssd=/dev/nvme0n1 sys=/sys/class/reca/data

passed() {
	echo passed
}

# await COMMAND...
await() {
	for _ in {1..120}; do
		if "$@" 2>/dev/null; then return; fi
		sleep 0.5
	done
	"$@"
}

not() {
	! "$@"
}

# is FILE VALUE
is() {
	[[ $(<"$1") == "$2" ]]
}

# write_file FOLDER NAME [SIZE]: its sum is kept outside the machine.
write_file() {
	head -c "${3:-4M}" /dev/urandom >"$1/$2"
	sync "$1/$2" "$1"
	(cd "$1" && cksum "$2") >>/test/sums
}

check_files() {
	[[ $(cd "$1" && cut -d' ' -f3 /test/sums | xargs cksum) == "$(</test/sums)" ]]
}

# Keeps what the steps write dirty, and shows that sysfs.d applies.
write_sysfs_conf() {
	mkdir -p /etc/sysfs.d
	{ cat /usr/share/reca/sysfs.conf && echo 'class/reca/data/idle_clean_seconds = 0'; } \
		>/etc/sysfs.d/reca.conf
}

lose_power() {
	passed
	stty -F /dev/ttyS1 -opost
	echo b >/proc/sysrq-trigger
}

expect_mounted() {
	await mountpoint -q /srv
	[[ $(findmnt -no SOURCE /srv) == /dev/reca0 ]]
	for link in reca/data "disk/by-uuid/$uuid" disk/by-label/archive disk/by-id/reca-data; do
		[[ /dev/$link -ef /dev/reca0 ]]
	done
	is $sys/state running
	is $sys/active/write_policy wb
	await is $sys/ssd_write_limit $((500 << 30))
	check_files /srv
}

create_and_write() {
	write_sysfs_conf
	await test -e "/dev/disk/by-uuid/$uuid" -a -e $ssd
	recactl create -c data -d $hdd -s $ssd -m wb
	echo "UUID=$uuid /srv ext4 nofail,x-systemd.device-timeout=0 0 2" >>/etc/fstab
	systemctl daemon-reload
	mount /srv
	(cd /srv && cksum COPYING) >/test/sums
	write_file /srv first
	expect_mounted
	systool -c reca -v | grep 'workload_class *= '
}

find_it_warm_then_lose_power() {
	expect_mounted
	(($(<$sys/stats/read_hits) > 4 * $(<$sys/stats/read_misses)))
	(($(<$sys/stats/cached_bytes) > $(<$sys/stats/dirty_bytes)))
	write_file /srv second
	(($(<$sys/stats/dirty_bytes) >= 4 << 20))
	lose_power
}

find_it_under_new_names() {
	expect_mounted
	is $sys/disk vdc
	is $sys/ssd vda
	write_file /srv third
}

find_it_then_delete() {
	[[ $(uname -r) == 6.12.* ]]
	expect_mounted
	umount /srv
	recactl delete -c data
	[[ /dev/disk/by-uuid/$uuid -ef $hdd ]]
	systemctl start srv.mount
	check_files /srv
	not grep reca /etc/lvm/lvmlocal.conf
}

create_layouts_then_lose_power() {
	await test -e $hdd -a -e $spare -a -e $ssd
	await mountpoint -q /srv
	systemctl stop srv.mount
	printf 'label: gpt\n,20M\n,20M\n,\n' | sfdisk -q $ssd
	udevadm settle
	recactl create -c data -d $hdd -s ${ssd}p1 --read-ssd ${ssd}p2 --ram 8M -m wb -p rnn
	recactl tier create -c pool -d $spare -s ${ssd}p3
	mkfs.ext4 -q -L pool /dev/reca/pool
	mount /dev/reca/pool /mnt
	systemctl start srv.mount
	write_file /srv fourth
	cp /srv/* /mnt --recursive
	sync -f /mnt
	recactl tier migrate -c pool
	systemctl enable reca-advise@data
	sync
	lose_power
}

is_advised() {
	dd if=/dev/reca/data of=/dev/null bs=4K count=64 iflag=direct status=none
	(($(<$sys/stats/advised)))
}

find_layouts_then_delete() {
	await mountpoint -q /srv
	await is $sys/read_ssd_state following
	await is $sys/state running
	check_files /srv
	await test /dev/disk/by-label/pool -ef /dev/reca/pool
	mount /dev/reca/pool /mnt
	check_files /mnt
	await is_advised
	dpkg --remove reca-rnn
	not systemctl is-active reca-advise@data
	umount /srv /mnt
	recactl delete -c data
	recactl delete -c pool --force
}

# With a second cache, on a disk whose partition is a physical volume.
create_both() {
	write_sysfs_conf
	await test -e $spare -a -e $ssd
	printf 'label: gpt\n,32M\n,\n' | sfdisk -q $ssd
	printf 'label: gpt\n,\n' | sfdisk -q $spare
	udevadm settle
	vgcreate pool $spare-part1
	lvcreate -n home -L 64M pool
	vgchange -an pool
	recactl create -c data -d $hdd -s ${ssd}p1 -m wb
	eio_cli create -c pool -d $spare -s ${ssd}p2 -m wb -b 2048
	echo "UUID=$uuid /srv ext4 nofail,x-systemd.device-timeout=0 0 2" >>/etc/fstab
	mount /dev/reca/data /srv
	echo 0 >$sys/idle_clean_seconds
	(cd /srv && cksum COPYING) >/test/sums
	write_file /srv first
	mkdir /etc/reca/classes.d
	sed 's/^\[/[paper-/' /usr/share/reca/paper-classes.conf >/etc/reca/classes.d/paper.conf
}

# Nor does a mount that goes looking for the UUID get to write there.
expect_disks_unused() {
	await is /sys/block/vda/ro 1
	await is /sys/block/vdb/ro 1
	udevadm settle
	[[ ! -e /dev/disk/by-uuid/$uuid && ! -e /dev/disk/by-label/archive && ! -e /dev/pool ]]
	[[ -z $(pvs --noheadings) && $(</sys/block/vda/stat) =~ ^\ *([0-9]+\ +){4}0\  ]]
	not mountpoint -q /srv
	not mount -w -t ext4 "UUID=$uuid" /mnt
}

wait_for_the_ssd() {
	expect_disks_unused
	modprobe nvme
	expect_mounted
	await test -e /dev/pool/home
	[[ $(pvs --noheadings -o pv_name 2>&1) == *( )/dev/reca1p1*( ) ]]
	[[ /dev/reca/pool-part1 -ef /dev/reca1p1 ]]
	recactl classes | grep ^paper-random-consumer
}

start_twenty_at_once() {
	local jobs=() job
	expect_mounted
	systemctl stop srv.mount
	recactl stop -c data
	udevadm trigger --settle --subsystem-match=block
	recactl boot start
	[[ ! -e $sys ]]
	for _ in {1..10}; do
		recactl start -c data & jobs+=($!)
		recactl boot reload & jobs+=($!)
	done
	for job in "${jobs[@]}"; do wait "$job"; done
	[[ $(echo /sys/block/reca*) == '/sys/block/reca0 /sys/block/reca1' ]]
	systemctl start srv.mount
	check_files /srv
}

refuse_the_wrong_disk() {
	udevadm settle
	not recactl start -c data 2>/tmp/said
	grep 'missing.*different disk' /tmp/said
	[[ ! -e $sys ]]
}

rescue_without_the_module() {
	expect_disks_unused
	not recactl start -c data 2>/tmp/said
	grep 'Secure Boot' /tmp/said
	grep 'mokutil --import' /tmp/said
	recactl clean -c data
	mount -o ro $hdd /mnt
	check_files /mnt
}

# As from a rescue system, whose initramfs then boots the disk.
cache_the_root() {
	await test -e $hdd -a -e $ssd
	echo nvme >>/etc/initramfs-tools/modules
	recactl create -c data -d $hdd -s $ssd -m wb
	mount /dev/reca/data /mnt
	cp -r /etc/reca /mnt/etc
	write_sysfs_conf
	cp -r /etc/sysfs.d /mnt/etc
	echo 0 >$sys/idle_clean_seconds
	: >/test/sums
	write_file /mnt first
}

expect_root_cached() {
	[[ $(findmnt -no SOURCE /) == /dev/reca0 ]]
	is $sys/active/write_policy wb
	check_files /
}

run_on_it_then_lose_power() {
	expect_root_cached
	write_file / second
	(($(<$sys/stats/dirty_bytes) >= 4 << 20))
	lose_power
}

run_on_it_again() {
	expect_root_cached
	write_file / third
}

run_on_it_late() {
	expect_root_cached
	systemctl is-active reca.service
}

# The root filesystem is not on the pool's first disk, and that one is absent at the next boot.
pool_the_root() {
	await test -e $hdd -a -e $spare -a -e $ssd
	echo nvme >>/etc/initramfs-tools/modules
	recactl create -c first -d $spare -s $ssd -m wb --set idle_clean_seconds=0
	recactl create -c data -d $hdd --share first -m wb --set idle_clean_seconds=0
	mount /dev/reca/data /mnt
	cp -r /etc/reca /mnt/etc
	: >/test/sums
	write_file /mnt first
	dd if=/mnt/first of=/dev/reca/first bs=64K oflag=direct conv=fsync
}

run_on_part_of_the_pool_then_lose_power() {
	is $sys/pool/disks 2
	is $sys/pool/running_disks 1
	run_on_it_then_lose_power
}

run_on_the_whole_pool() {
	[[ $(findmnt -no SOURCE /) -ef /dev/reca/data ]]
	check_files /
	await is $sys/pool/running_disks 2
	cmp -n 4M /first /dev/reca/first
	recactl clean --all
	# The page cache may still have what udev read of the bare disk.
	dd if=$spare bs=1M count=4 iflag=direct | cmp /first -
}

pv=/dev/disk/by-id/virtio-pv early=/dev/disk/by-id/virtio-early

# name_of DEVICE: the kernel's.
name_of() {
	basename "$(realpath -e "$1")"
}

# btrfs_is_on DEVICE...
btrfs_is_on() {
	local device
	[[ $(ls "/sys/fs/btrfs/$uuid/devices") == "$(for device; do name_of "$device"; done | sort)" ]]
}

# group_is_on DEVICE: and LVM has nothing to warn of.
group_is_on() {
	[[ $(ls "/sys/block/$(name_of /dev/pool/home)/slaves") == "$(name_of "$1")" ]]
	[[ $(pvs --noheadings -o pv_name) == *( )"$(realpath "$1")"*( ) ]]
	not grep -iE 'duplicate|not found|missing' <<<"$(pvs 2>&1)"
}

# The group's cache is made first, so that it has another number at each later boot.
create_stacks() {
	write_sysfs_conf
	await test -e $hdd -a -e $spare -a -e $pv -a -e $early -a -e $ssd
	printf 'label: gpt\n,32M\n,\n' | sfdisk -q $ssd
	vgcreate pool $pv
	grep 'IDTYPE=' /etc/lvm/devices/system.devices
	lvcreate -n home -L 64M pool
	mkfs.ext4 -q /dev/pool/home
	mkfs.btrfs -q -U "$uuid" -d raid1 -m raid1 $hdd $spare
	udevadm settle
	vgchange -an pool
	recactl create -c pool -d $pv -s ${ssd}p2 -m wb
	recactl create -c data -d $hdd -s $early -m wb
	recactl create -c more -d $spare -s ${ssd}p1 -m wb
	vgchange -ay pool
	printf '%s nofail,x-systemd.device-timeout=0 0 0\n' "UUID=$uuid /srv btrfs" '/dev/pool/home /home ext4' \
		>>/etc/fstab
	systemctl daemon-reload
	systemctl start srv.mount home.mount
	: >/test/sums
	write_to_stacks first
	expect_stacks
}

write_to_stacks() {
	write_file /srv "$1"
	cp "/srv/$1" /home
	sync -f /home
}

expect_stacks() {
	await mountpoint -q /srv
	await mountpoint -q /home
	btrfs_is_on /dev/reca/{data,more}
	group_is_on /dev/reca/pool
	check_files /srv
	check_files /home
}

units_are_idle() {
	[[ -z $(systemctl list-jobs --no-legend 'reca*') ]]
}

report_a_bad_record() {
	await units_are_idle
	not systemctl is-failed reca-records.service
	echo 'colour = blue' >>/etc/reca/more.conf
	await systemctl is-failed reca-records.service
	journalctl -b -u reca-records.service | grep 'more.conf.*colour'
	sed -i /colour/d /etc/reca/more.conf
	await not systemctl is-failed reca-records.service
	await units_are_idle
	not systemctl is-failed reca-records.service
}

find_stacks_then_lose_power() {
	expect_stacks
	not grep 'ordering cycle' <<<"$(journalctl -b)"
	systemctl is-active reca-network.service
	report_a_bad_record
	sync
	echo 0 | tee /sys/class/reca/*/idle_clean_seconds
	write_to_stacks second
	(($(</sys/class/reca/more/stats/dirty_bytes) && $(</sys/class/reca/pool/stats/dirty_bytes)))
	lose_power
}

wait_for_the_stacks() {
	local disk
	await test -e /dev/reca/data
	await is /sys/block/vdb/ro 1
	await is /sys/block/vdc/ro 1
	udevadm settle
	btrfs device scan
	not mountpoint -q /srv
	not mount /dev/reca/data /mnt
	# A failed mount makes btrfs forget the one device that it knew.
	btrfs device scan
	not vgchange -ay pool
	[[ ! -e /dev/pool ]]
	for disk in vdb vdc; do [[ $(</sys/block/$disk/stat) =~ ^\ *([0-9]+\ +){4}0\  ]]; done
	modprobe nvme
	expect_stacks

	systemctl stop srv.mount home.mount
	vgchange -an pool
	for name in data more pool; do recactl delete -c $name; done
	vgchange -ay pool
	systemctl start srv.mount home.mount
	btrfs_is_on $hdd $spare
	group_is_on $pv
	check_files /srv
	check_files /home
}

cache_a_btrfs_root() {
	await test -e $hdd -a -e $spare -a -e $early -a -e $ssd
	printf '%s\n' nvme btrfs >>/etc/initramfs-tools/modules
	recactl create -c data -d $hdd -s $early -m wb
	recactl create -c more -d $spare -s $ssd -m wb
	mount /dev/reca/data /mnt
	echo 0 | tee /sys/class/reca/*/idle_clean_seconds
	btrfs device add -K /dev/reca/more /mnt
	cp -r /etc/reca /mnt/etc
	: >/test/sums
	write_file /mnt first
}

run_on_a_btrfs_root() {
	btrfs_is_on /dev/reca/{data,more}
	[[ $(findmnt -no FSTYPE /) == btrfs ]]
	check_files /
}

# encrypt DEVICE NAME: by UUID, as Debian's initramfs would make of any other name.
encrypt() {
	cryptsetup luksFormat -q --type luks1 --pbkdf-force-iterations 1000 "$1" /etc/layers.key
	cryptsetup open --key-file /etc/layers.key "$1" "$2"
	echo "$2 UUID=$(cryptsetup luksUUID "$1") /etc/layers.key luks,initramfs" >>/etc/crypttab
}

# mirror NAME LETTER DEVICE...: with its metadata at the end, a bare disk looks like the filesystem itself.
mirror() {
	mdadm --create "/dev/md/$1" --run --force --metadata=1.0 --level=1 --assume-clean \
		--uuid="${uuid%?}$2" --raid-devices=$(($# - 2)) "${@:3}"
	await test -e "/dev/md/$1"
}

create_layers() {
	local options=(-m wb --set idle_clean_seconds=0)
	await test -e $hdd -a -e $spare -a -e $pv -a -e $ssd
	echo secret >/etc/layers.key
	mirror lower a $pv
	encrypt /dev/md/lower below
	recactl create -c data -d $hdd -s $ssd "${options[@]}"
	recactl create -c more -d $spare --share data "${options[@]}"
	recactl create -c top -d /dev/mapper/below --share data "${options[@]}"
	await test -e /dev/reca/more -a -e /dev/reca/top
	encrypt /dev/reca/more above
	mirror root b /dev/reca/{data,top} /dev/mapper/above
	mdadm --detail --scan >>/etc/mdadm/mdadm.conf
	mkfs.ext4 -q -U "$uuid" -d /test/small /dev/md/root
	# The bare disks now bear every signature, and lack only what follows.
	recactl clean --all
	mount /dev/md/root /mnt
	: >/test/sums
	write_file /mnt first 1M
	umount /mnt
	/usr/lib/reca/md-devices
}

# lies_on DEVICE DEVICE...
lies_on() {
	local device
	[[ $(ls "/sys/block/$(name_of "$1")/slaves") == "$(for device in "${@:2}"; do name_of "$device"; done | sort)" ]]
}

run_on_layers_then_lose_power() {
	local array
	array=$(name_of "/sys/dev/block/$(mountpoint -d /mnt)")
	lies_on "/dev/$array" /dev/reca/{data,top} /dev/mapper/above
	is "/sys/block/$array/md/degraded" 0
	lies_on /dev/mapper/above /dev/reca/more
	lies_on /dev/reca/top /dev/mapper/below $ssd
	lies_on /dev/mapper/below "/dev/$(ls "/sys/block/$(name_of $pv)/holders")"
	check_files /mnt
	write_file /mnt "$1" 1M
	for name in data more top; do (($(<"/sys/class/reca/$name/stats/dirty_bytes") >= 1 << 20)); done
	lose_power
}
