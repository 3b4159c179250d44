# SPDX-License-Identifier: GPL-2.0
# The bare disk is used while its cache is stopped, as a rescue system would use it.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"
export DM_DISABLE_UDEV=1 LVM_SUPPRESS_FD_WARNINGS=1

volume=/dev/up/lv

# group_on DEVICE y|n
group_on() {
	vgchange -qq --devices "$1" -a"$2" up
}

# volume_on DEVICE: it lies far from the start, where only LVM's metadata leads.
volume_on() {
	modprobe -a dm-mod ext4
	undo_above rm -rf /dev/up
	undo_above dmsetup remove_all
	vgcreate -qq --devices "$1" -s 1M up "$1"
	lvcreate -qq --devices "$1" -Zn -n lv -L 48M up "$1:8-"
}

# write_note DEVICE TEXT: the note is read back, so that a cache has it.
write_note() {
	mount "$1" $mnt
	echo "$2" >$mnt/note
	umount $mnt
	expect_note "$1" "$2"
}

expect_note() {
	mount -o ro "$1" $mnt
	compare 'the note' "$(<$mnt/note)" = "$2"
	umount $mnt
}

# Far more pages than the filesystem's own, so that a stop samples few of those.
cache_other_pages() {
	blkio $dev block 4K shuffle read 64M 8M 0
	await stats/cached_bytes -ge $((8 * M))
}

# bats test_tags=long
@test "bare: LVM restarts warm if untouched, and never stale" {
	disks 128M 64M
	create wt lru 4K
	cache_other_pages
	volume_on $dev
	mkfs.ext4 -q $volume
	write_note $volume old
	group_on $dev n
	recactl stop -c data
	start
	expect stats/cached_bytes -ge $((8 * M))

	recactl stop -c data
	group_on $hdd y
	write_note $volume new
	group_on $hdd n
	start
	expect stats/cached_bytes -lt $M
	group_on $dev y
	expect_note $volume new
}

@test "bare: with dirty data, a volume that was mounted meanwhile stops the start" {
	disks 128M 64M
	volume_on $hdd
	mkfs.ext4 -q $volume
	group_on $hdd n
	create wb lru 4K
	blkio $dev block 4K shuffle write 64M 8M 1 flush
	recactl stop -c data
	start
	expect stats/dirty_bytes -ge $M

	recactl stop -c data
	group_on $hdd y
	mount $volume $mnt
	umount $mnt
	group_on $hdd n
	refused 1 'keep-dirty' recactl start -c data
}

@test "bare: a filesystem that is only in dirty pages restarts warm" {
	disks 128M 64M
	create wb lru 4K
	cache_other_pages
	sfdisk -q $dev <<<'8M,16M'
	mkfs.ext4 -q ${dev}p1
	recactl stop -c data
	run ! blkid -p $hdd
	start
	expect stats/cached_bytes -ge $((8 * M))
}

# bats test_tags=long
@test "bare: XFS, btrfs and an md mirror change the headers that are watched" {
	local kind
	modprobe -a xfs btrfs raid1
	echo 50 >$simdisk/speedup
	disks 400M 16M
	for kind in xfs btrfs md; do
		if [[ $kind == md ]]; then
			mdadm -q --create /dev/md0 --run -e 1.0 -l 1 -n 2 $hdd missing
			mdadm -q --stop /dev/md0
		else
			"mkfs.$kind" -q -f -K $hdd >/dev/null
		fi
		create wt lru 4K
		blkio $dev write 380M 1M 1
		recactl stop -c data
		start
		expect stats/cached_bytes -ge $M
		recactl stop -c data
		if [[ $kind == md ]]; then
			pause 1
			mdadm -q --assemble --run /dev/md0 $hdd
			blkio /dev/md0 write 100M 4K 2
			mdadm -q --stop /dev/md0
		else
			write_note $hdd new
		fi
		start
		expect stats/cached_bytes -lt $M
		recactl delete -c data
		wipefs -qa $hdd
	done
}

# bats test_tags=long
@test "bare: raw and encrypted contents restart cold, unless nothing else writes the disk" {
	disks 128M 64M
	create wt lru 4K
	cache_other_pages
	recactl stop -c data
	blkio $hdd write $((64 * M + 20 * K)) 4K 1
	start
	blkio $dev read $((64 * M + 20 * K)) 4K 1 write $((64 * M + 20 * K)) 4K 0

	cryptsetup -q luksFormat --type luks1 --pbkdf-force-iterations 1000 $dev <<<secret
	cache_other_pages
	recactl stop -c data
	run -0 recactl start -c data
	compare 'the notice' "$output" has 'encrypted data'
	expect stats/cached_bytes -lt $M

	recactl edit -c data --sole-writer yes
	cache_other_pages
	recactl stop -c data
	start
	expect stats/cached_bytes -ge $((8 * M))
}
