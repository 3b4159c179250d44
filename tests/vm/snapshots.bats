# SPDX-License-Identifier: GPL-2.0
# The volume under a cache is frozen, as for a snapshot.
# on every kernel
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"
export DM_DISABLE_UDEV=1

# The device "low" maps all of /dev/hdd, and becomes $hdd.
cache_a_mapping() {
	kernel_tells_of_freeze || skip 'this kernel tells holders of no freeze'
	disks 64M
	modprobe -a dm-mod ext4
	dmsetup create low --table "0 131072 linear $hdd 0"
	undo_below dmsetup remove low
	hdd=/dev/mapper/low
	create wb lru 4K
	undo_above dmsetup resume low
}

# Keeps what a snapshot would have in /tmp/state.img.
copy_disk() {
	dd if=/dev/hdd of=$state.img bs=1M iflag=direct conv=sparse status=none "$@"
}

# expect_clean_copy: a frozen ext4 needs no recovery.
expect_clean_copy() {
	[[ $(dumpe2fs -h $state.img 2>&1) != *needs_recovery* ]] || fail 'it was not frozen'
	compare 'the note' "$(debugfs -R 'cat note' $state.img 2>/dev/null)" = precious
}

@test "snapshots: follows_freeze says whether the kernel has the hook" {
	create
	expect follows_freeze = "$(kernel_tells_of_freeze && echo 1 || echo 0)"
}

@test "snapshots: a freeze drains, and freezes a filesystem on a partition until the thaw" {
	cache_a_mapping
	# On a mapping, only a cache from an earlier release has partitions.
	recactl stop -c data
	sed -i /scan_as_disk/d /etc/reca/data.conf
	start
	echo '2048,,' | sfdisk -q $dev
	mkfs.ext4 -q ${dev}p1
	mount ${dev}p1 $mnt
	echo precious >$mnt/note
	dmsetup suspend low
	expect stats/dirty_bytes -eq 0
	expect active/write_policy = wt
	copy_disk skip=1
	dmsetup resume low
	expect_clean_copy
	expect active/write_policy = wb
	echo later >$mnt/note
	umount $mnt
	recactl stop -c data
}

@test "snapshots: a freeze goes on up through another cache" {
	cache_a_mapping
	add_disk upper ssd 16M
	recactl create -c up -d $dev -s /dev/upper -m wb
	undo_above recactl stop -c up
	undo_above dmsetup resume low
	mkfs.ext4 -q /dev/reca/up
	mount /dev/reca/up $mnt
	echo precious >$mnt/note
	dmsetup suspend low
	copy_disk
	dmsetup resume low
	expect_clean_copy
}

@test "snapshots: a drain that cannot finish fails the freeze, and leaves nothing frozen" {
	cache_a_mapping
	blkio $dev write 8M 64K 1 flush
	echo write >/sys/block/hdd/sim/fail
	refused 1 'input/output' dmsetup suspend low
	expect active/write_policy = wb
	echo none >/sys/block/hdd/sim/fail
	dmsetup suspend low
	blkio /dev/hdd read 8M 64K 1
	refused 1 'frozen' recactl stop -c data
	dmsetup resume low
	recactl stop -c data
}

@test "snapshots: freezes race with writes, cleans, detaches and attaches" {
	local load commands
	echo 20 >$simdisk/speedup
	cache_a_mapping
	torture run $dev $state 1 1000000 &
	load=$!
	await stats/dirty_bytes -gt 0
	for _ in 1 2 3; do
		recactl clean -c data && recactl detach -c data && recactl attach -c data -s $ssd || exit
	done &
	commands=$!
	for _ in {1..6}; do
		dmsetup suspend low
		expect stats/dirty_bytes -eq 0
		dmsetup resume low
	done
	wait $commands
	end_job $load
	torture check $dev $state
}
