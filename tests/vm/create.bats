# SPDX-License-Identifier: GPL-2.0
# What create refuses, and that it says why.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# [name=NAME] no_cache STATUS REGEX OPTION...: refused, with nothing started or recorded.
no_cache() {
	local records=(/etc/reca/*)
	refused "$1" "$2" recactl create -c "${name-new}" "${@:3}"
	[[ ! -e /sys/class/reca/new ]]
	compare 'the records' "$(echo /etc/reca/*)" = "${records[*]}"
}

@test "create: waits a moment for a holder that it cannot see, and no longer" {
	disks 16M
	mkfs.ext4 -q $hdd
	unshare -m sh -c "mount $hdd $mnt && touch $state && exec sleep 600" 3>&- &
	until [[ -e $state ]]; do pause 0.1; done
	no_cache 1 'another namespace' -d $hdd -s $ssd
	(sleep 1 && kill $!) 3>&- &
	create
}

@test "create: refuses a device that is mounted or held, even by force" {
	disks 16M
	add_disk hdd2 hdd 16M
	add_disk ssd2 ssd 16M
	mkfs.ext4 -q $hdd
	mount $hdd $mnt
	no_cache 1 'hdd.*mounted' -d $hdd -s $ssd
	no_cache 1 'hdd.*mounted' -d /dev/hdd2 -s $hdd --force
	umount $mnt
	create
	no_cache 1 'hdd.*(held|in use)' -d $hdd -s /dev/ssd2
	no_cache 1 'ssd.*(held|in use)' -d /dev/hdd2 -s $ssd --force
	name=data no_cache 1 'data.*(exists|already)|already.*data' -d /dev/hdd2 -s /dev/ssd2
	refused 32 'busy|mounted' mount $hdd $mnt
}

@test "create: refuses the same device twice, a small SSD, and what is no disk" {
	disks
	add_disk tiny ssd 4092K
	ln -s $hdd $state
	mark hdd
	mark tiny
	no_cache 1 same -d $hdd -s $hdd
	no_cache 1 same -d $hdd -s $state --force
	no_cache 1 small -d $hdd -s /dev/tiny
	no_cache 1 'block device' -d $hdd -s /dev/null
	no_cache 1 'no such' -d /dev/absent -s $ssd
	expect_io hdd writes -eq 0
	expect_io tiny writes -eq 0
}

@test "create: refuses an SSD with a filesystem or a partition table, unless forced" {
	disks
	add_disk ssd2 ssd 16M
	mkfs.ext4 -q $ssd
	sfdisk -q /dev/ssd2 <<<',8M'
	mark ssd
	no_cache 1 ext4 -d $hdd -s $ssd
	no_cache 1 partition -d $hdd -s /dev/ssd2
	expect_io ssd writes -eq 0
	recactl create -c data -d $hdd -s $ssd --force
	expect state = running
	run blkid -p $ssd
	[[ $output != *ext4* ]]
}

@test "create: refuses another cache's SSD; forced, it says that dirty data goes" {
	create wb
	add_disk hdd2 hdd 1G
	blkio $dev write 0 1M 1
	recactl stop -c data
	no_cache 1 cache -d /dev/hdd2 -s $ssd
	rm -r /etc/reca/*
	no_cache 1 dirty -d /dev/hdd2 -s $ssd
	run -0 recactl create -c new -d /dev/hdd2 -s $ssd --force
	compare 'the notice' "$output" has dirty
	blkio /dev/reca/new read 0 1M 0
}

@test "create: refuses a bad name or value as bad usage" {
	local both=(-d "$hdd" -s "$ssd")
	disks
	mark ssd
	name=../up no_cache 2 name "${both[@]}"
	name='' no_cache 2 'needs a value' "${both[@]}"
	name=$(printf 'n%.0s' {1..64}) no_cache 2 name "${both[@]}"
	no_cache 2 sideways "${both[@]}" -m sideways
	no_cache 2 newest "${both[@]}" -p newest
	no_cache 2 12k "${both[@]}" -b 12K
	no_cache 2 2m "${both[@]}" -b 2M
	no_cache 2 'ssd|-s' -d $hdd
	expect_io ssd writes -eq 0
}

@test "create: refuses the disk and the SSD the wrong way round, even by force" {
	disks 256M
	mkfs.ext4 -q $hdd
	mark hdd
	no_cache 1 'swapped.*-d takes the slow disk.*--slow-ssd' -d $ssd -s $hdd
	no_cache 1 swapped -d $ssd -s $hdd --force
	refused 1 swapped recactl tier create -c new -d $ssd -s $hdd --force
	expect_io hdd writes -eq 0
	recactl create -c data -d $ssd -s $hdd --slow-ssd --force
	recactl detach -c data
	refused 1 swapped recactl attach -c data -s $hdd
}

# both_halves_refused DISK-REGEX SSD-REGEX: of the other cache that is on $hdd and $ssd.
both_halves_refused() {
	add_disk hdd2 hdd 1G
	add_disk ssd2 ssd 16M
	no_cache 1 "$1" -d $hdd -s /dev/ssd2 --force
	no_cache 1 "$2" -d /dev/hdd2 -s $ssd
	run -1 recactl create -c new -d /dev/hdd2 -s $ssd
	[[ $output != *--force* ]]
	run -0 recactl create -c new -d /dev/hdd2 -s $ssd --force
	compare 'the notice' "$output" has 'only copy'
}

@test "create: refuses both halves of a dirty bcache, and names the danger" {
	disks 1G 64M
	modprobe bcache
	make-bcache -b 32K --writeback -B $hdd -C $ssd >/dev/null
	echo $ssd >/sys/fs/bcache/register
	echo $hdd >/sys/fs/bcache/register
	await /sys/block/hdd/bcache/state = clean
	echo 0 >/sys/block/hdd/bcache/writeback_running
	blkio /dev/bcache0 write 0 64K 1 flush
	await /sys/block/hdd/bcache/state = dirty
	echo 1 >/sys/block/hdd/bcache/stop
	echo 1 >/sys/block/ssd/bcache/set/stop
	while [[ -e /sys/block/hdd/bcache || -e /sys/block/ssd/bcache ]]; do pause 0.2; done
	both_halves_refused 'dirty bcache.*detach' 'bcache.*only copy.*detach'
}

@test "create: refuses both halves of a write-back lvmcache, and names the danger" {
	disks 64M 64M
	modprobe -a dm-cache dm-cache-smq
	undo_below dmsetup remove_all
	DM_DISABLE_UDEV=1 LVM_SUPPRESS_FD_WARNINGS=1 lvm <<-EOF
		vgcreate -s 1M vg $hdd $ssd
		lvcreate -an -Zn -n lv -L 32M vg $hdd
		lvcreate -an -Zn -n fast -L 32M vg $ssd
		lvconvert -y --type cache --cachevol fast --cachemode writeback vg/lv
	EOF
	both_halves_refused 'dirty.*--uncache vg/lv' 'lvmcache.*only copy.*--uncache vg/lv'
}
