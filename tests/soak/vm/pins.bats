# SPDX-License-Identifier: GPL-2.0
# Warming and pinning, on each kind of filesystem and stack.
# boot: -t
# shellcheck disable=SC2086,SC2154

. "$BATS_TEST_DIRNAME/../../vm/tenants.bash"

# warms_exactly FILE SIZE BYTES: that loads so many bytes, and they are the file's.
warms_exactly() {
	blkio "$1" read 0 "$2" 1
	empty_cache
	compare warm "$(recactl warm -c data "$1")" has Cached
	expect stats/cached_bytes -eq "$3"
	all_hit "$1" read 0 "$2" 1
}

@test "pins: every hit is kept under each mode and policy, at any line size" {
	local load mode policy line version=1
	disks 1G 8M
	create wt lru 4K
	recactl pin -c data /dev/reca/data --range 10M+3M
	for load in wt:lru:4K wb:fifo:1M ro:arc:64K wb:rand:4K wt:larc:256K auto:auto:auto auto-wb:profit:auto; do
		IFS=: read -r mode policy line <<<"$load"
		set_knobs write_policy="$mode" eviction_policy="$policy" line_size="$line"
		blkio $dev write 10M 3M $((++version)) block 512 stride 100K write 10M 3M $version
		ionice -c3 blkio $dev write 12M 1M $version discard 9M 1M
		flood
		all_hit $dev block 16K read 10M 3M $version
	done
}

@test "pins: they hold after a crash and on a new SSD, and warm loads them" {
	create wt lru 4K
	recactl pin -c data $dev --range 0+2M
	echo cut >$simdisk/power
	power_cycle
	expect stats/pinned_bytes -eq $((2 * M))
	recactl warm -c data
	all_hit $dev read 0 2M 0
	recactl detach -c data
	refused 1 'no ssd' recactl warm -c data
	recactl attach -c data -s $ssd
	recactl warm -c data
	flood
	flood
	all_hit $dev read 0 2M 0
	recactl unpin -c data /dev/reca/data
	expect stats/pinned_bytes -eq 0
}

@test "pins: delayed, unwritten, sparse, inline and scattered files, and folders" {
	create wt lru 4K
	make_ext4 $dev -O inline_data
	mkdir -p $mnt/folder/below
	head -c 1M /dev/zero >$mnt/folder/below/delayed
	fallocate -l 1M $mnt/folder/unwritten
	truncate -s 1G $mnt/folder/sparse
	ln -s /etc/passwd $mnt/folder/link
	mkfifo $mnt/folder/fifo
	echo inline >$mnt/folder/small
	compare warm "$(recactl warm -c data $mnt/folder 2>&1)" has $'has no blocks of its own, and is left out\nCached 1 MiB'
	recactl pin -c data $mnt/folder
	expect stats/pinned_bytes -eq $((2 * M))
	refused 1 "only as part of $mnt/folder" recactl unpin -c data $mnt/folder/sparse
	recactl unpin -c data $mnt/folder/

	# More extents than one call of FIEMAP or of WARM takes.
	new_file $mnt/holes 2400K
	# shellcheck disable=SC2046
	printf 'fpunch %dk 4k\n' $(seq 4 8 2400) | xfs_io $mnt/holes
	empty_cache
	recactl pin -c data $mnt/holes
	compare extents "$(recactl pin -c data --json | jq -c '.pins[0] | [.extents, .bytes]')" = "[300,$((1200 * K))]"
	all_hit $mnt/holes block 4K stride 8K read 0 2400K 1
	recactl pin -c data $mnt/holes --range 8K+12K
	compare range "$(recactl pin -c data --json | jq '.pins[1].bytes')" -eq $((8 * K))
	refused 1 'past its end' recactl warm -c data $mnt/holes --range 1G+1M
	refused 1 'a folder has no range' recactl warm -c data $mnt --range 0+1M
	refused 1 'not a file, a folder or a block device' recactl warm -c data $mnt/folder/fifo
	refused 1 'past the end of its device' recactl warm -c data $dev --range 1023M+2M
	refused 1 'it has room for' recactl warm -c data $dev
	refused 1 'does not lie on /dev/reca/data' recactl warm -c data $hdd
}

@test "pins: a file that has moved, grown or gone is listed so, and a refresh follows it" {
	local odd=$mnt/$'caf\xe9 #1\n'
	create wt lru 4K
	make_ext4 $dev
	new_file $mnt/file 1M
	new_file "$odd" 64K
	recactl pin -c data $mnt/file "$odd"
	compare states "$(recactl pin -c data --json | jq -c '[.pins[].state]')" = '["current","current"]'
	new_file $mnt/new 2M
	mv $mnt/new $mnt/file
	rm "$odd"
	compare states "$(recactl pin -c data --json | jq -c '[.pins[].state]')" = '["moved","missing"]'
	refused 1 'stays pinned where it was' recactl pin -c data --refresh
	expect stats/pinned_bytes -eq $((2 * M + 64 * K))
	recactl unpin -c data "$odd"
	recactl pin -c data --refresh
	expect stats/pinned_bytes -eq $((2 * M))
	flood
	flood
	all_hit $mnt/file read 0 2M 1
}

@test "pins: linear volumes are followed, over partitions and other devices, and no other kind" {
	create wt lru 4K
	add_disk other hdd 64M
	modprobe -a dm-mod dm-crypt xts ecb raid1
	undo_above dmsetup remove_all
	sfdisk -q $dev <<<$'2048,65536\n67584,65536'
	vgcreate --devices ${dev}p1 -s 1M vg ${dev}p1
	lvcreate --devices ${dev}p1 -Zn -n lv -l 24 vg ${dev}p1:20-21 ${dev}p1:10-11 ${dev}p1:0-9 ${dev}p1:12-19 ${dev}p1:22-23
	make_ext4 /dev/vg/lv
	new_file $mnt/file 6M
	warms_exactly $mnt/file 6M $((6 * M))
	umount $mnt

	dmsetup create half <<<"0 2048 linear /dev/other 0"$'\n'"2048 2048 linear /dev/vg/lv 3072"
	blkio /dev/mapper/half write 0 2M 1 flush
	empty_cache
	compare warm "$(recactl warm -c data /dev/mapper/half 2>&1)" has '1 MiB lies on other devices'
	expect stats/cached_bytes -eq $M
	all_hit /dev/mapper/half read 1M 1M 1
	refused 1 'does not lie on' recactl pin -c data /dev/mapper/half --range 0+1M

	dmsetup create striped --table "0 4096 striped 2 128 ${dev}p2 0 /dev/other 4096"
	refused 1 "striped is of the type 'striped'" recactl pin -c data /dev/mapper/striped
	dmsetup create secret --table "0 49152 crypt aes-xts-plain64 $(printf %032d 1 2) 0 ${dev}p2 8192"
	make_ext4 /dev/mapper/secret
	refused 1 "secret is of the type 'crypt'" recactl pin -c data $mnt
	umount $mnt
	dmsetup remove striped secret
	mdadm -q --build /dev/md1 --level=1 --raid-devices=2 ${dev}p2 missing
	undo_above mdadm -q --stop /dev/md1
	refused 1 'the array /dev/md1 lies in between' recactl pin -c data /dev/md1
	[[ ! -e /etc/reca/data.pins ]]
}

@test "pins: XFS, but not its realtime device" {
	create wt lru 4K
	add_disk other hdd 64M
	mkfs.xfs -qK -d size=320m -m reflink=0 -r rtdev=/dev/other $dev
	mount -o noatime,rtdev=/dev/other $dev $mnt
	new_file $mnt/file 2M
	xfs_freeze -f $mnt
	warms_exactly $mnt/file 2M $((2 * M))
	xfs_freeze -u $mnt
	xfs_io -fR -c 'pwrite -q 0 64k' $mnt/realtime
	refused 1 "$mnt/realtime: it is on the realtime device" recactl pin -c data $mnt
}

# reads_from_cache FILE: through the page cache, as btrfs reads compressed data in no other way.
reads_from_cache() {
	cat "$1" >/dev/null
	empty_cache
	recactl warm -c data "$1"
	dd if="$1" iflag=nocache count=0 status=none
	set_knobs zero_stats=1
	cat "$1" >/dev/null
	expect stats/read_misses -eq 0
	expect stats/read_hits -gt 0
}

@test "pins: btrfs's addresses are followed to each copy, but not over stripes" {
	create wt lru 4K
	add_disk other hdd 1G
	mkfs.btrfs -qK -d dup $dev
	mount -o noatime $dev $mnt
	new_file $mnt/file 2M
	warms_exactly $mnt/file 2M $((4 * M))
	mount -o remount,compress-force=lzo $mnt
	seq 300000 >$mnt/packed
	sync
	compare flags "$(filefrag -v $mnt/packed)" has encoded
	reads_from_cache $mnt/packed
	umount $mnt

	mkfs.btrfs -qfK -d raid1 /dev/other $dev
	mount -o noatime $dev $mnt
	new_file $mnt/file 2M
	compare warm "$(recactl warm -c data $mnt/file 2>&1)" has $'2 MiB lies on other devices, and is left out\nCached 2 MiB'
	umount $mnt

	mkfs.btrfs -qfK -d raid0 /dev/other $dev
	mount -o noatime $dev $mnt
	new_file $mnt/file 1M
	refused 1 'btrfs stripes it' recactl pin -c data $mnt/file
}
