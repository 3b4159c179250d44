# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2086,SC2154
# The steps of moving.md and recipes.md, as those pages have them, with reca installed and udevd running.

. "$BATS_TEST_DIRNAME/../../vm/hiding.bash"
. "$BATS_TEST_DIRNAME/../../vm/bcache.bash"

hdd=/dev/sdb ssd=/dev/sdc mnt=/srv

# follow PAGE HEADING: runs the commands under it.
follow() {
	local steps
	steps=$(sed -n "/^## $2\$/,/^## /s/^    //p" "/src/Documentation/$1.md")
	[[ $steps ]] || fail "$1.md has no steps under \"$2\""
	bash -exo pipefail -c "$steps" 3>&-
}

# add_files NAME: the same go to $state, to compare with.
add_files() {
	mkdir -p "$state/$1"
	head -c 3M /dev/urandom >"$state/$1/large"
	for n in {1..20}; do echo "$1 $n" >"$state/$1/$n"; done
	# In place, so that a stale copy of it would show.
	head -c 256K /dev/urandom >$state/rewritten
	dd if=$state/rewritten of=$mnt/rewritten bs=4K conv=notrunc status=none
	cp -r "$state/$1" $mnt
	sync -f $mnt
}

# same_files DEVICE: that is what is mounted, and the filesystem is whole.
same_files() {
	compare 'what is mounted' "$(realpath "$(findmnt -no SOURCE $mnt)")" = "$(realpath "$1")"
	diff -r -x lost+found $state $mnt
	umount $mnt
	e2fsck -fn "$1"
	mount "$1" $mnt
}

# As at a boot, where every rule sees every disk.
replay_udev() {
	udevadm trigger --action=add --settle "$@"
	udevadm settle
}

new_bcache() {
	plug sdb hdd 64M
	plug sdc ssd 600M
	undo_below bcache_stop $hdd $ssd
	make-bcache --writeback -B $hdd -C $ssd
	replay_udev $hdd $ssd
	find_bcache $hdd
	await /sys/block/sdb/bcache/state = clean
	mkfs.ext4 -q -L moved "$bcache"
	mount "$bcache" $mnt
}

@test "manual: a filesystem made on bcache moves to reca and back" {
	new_bcache
	add_files bcache
	expect /sys/block/sdb/bcache/state = dirty
	follow moving 'From bcache'
	same_files /dev/reca/data
	add_files reca
	expect stats/dirty_bytes -gt 0

	umount $mnt
	recactl stop -c data
	replay_udev $hdd $ssd
	[[ ! -e /sys/block/sdb/bcache ]]
	start
	udevadm settle
	mount /dev/disk/by-label/moved $mnt
	same_files /dev/reca/data
	expect stats/dirty_bytes -gt 0

	follow moving 'Back to bcache'
	find_bcache $hdd
	expect /sys/block/sdb/bcache/state != 'no cache'
	same_files "$bcache"
}

@test "manual: if bcache gets a cached disk all the same, udev offers its filesystem to no one" {
	new_bcache
	follow moving 'From bcache'
	umount $mnt
	recactl stop -c data
	bcache_start $hdd
	udevadm settle
	compare 'its type' "$(udevadm info -q property "$bcache")" has ID_FS_TYPE=reca_disk
	[[ ! -e /dev/disk/by-label/moved ]]
}

@test "manual: a filesystem made on lvmcache moves to reca and back" {
	modprobe -a dm-cache dm-cache-smq
	lvm_conf
	plug sdb hdd 96M
	plug sdc ssd 64M
	undo_below dmsetup remove_all
	vgcreate vg $hdd $ssd
	lvcreate -n data -L 80M vg $hdd
	lvcreate -n fast -l 100%PVS vg $ssd
	lvconvert -y --type cache --cachevol fast --cachemode writeback vg/data
	mkfs.ext4 -q /dev/vg/data
	mount /dev/vg/data $mnt
	add_files lvmcache
	follow moving 'From lvmcache'
	same_files /dev/reca/data
	add_files reca
	expect stats/dirty_bytes -gt 0
	follow moving 'Back to lvmcache'
	compare 'the volume' "$(dmsetup table vg-data)" has writeback
	same_files /dev/vg/data
}

plug_three() {
	plug sdb hdd 256M
	plug sdc ssd 64M
	plug sdd ssd 64M
}

@test "manual: the recipe for a VM host" {
	plug_three
	follow recipes 'A VM host'
	sys=/sys/class/reca/vms
	expect scope has '[per-stream]'
	expect keeps_clean -eq 1
	expect read_ssd = sdd
	compare tenants "$(recactl tenant -c vms)" has 'limit 20%'
}

@test "manual: the recipe for a database" {
	plug_three
	mkdir $state
	head -c 1M /dev/urandom >$state/index
	mkfs.ext4 -q -d $state $hdd
	follow recipes 'A database'
	sys=/sys/class/reca/db
	expect flush has '[both]'
	expect stats/pinned_bytes -ge $M
	cmp $state/index $mnt/index
}
