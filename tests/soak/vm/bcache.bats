# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2086,SC2154
# The offset of a bcache disk's data holds wherever the disk is touched.
# boot: -t

. "$BATS_TEST_DIRNAME/../../vm/pool.bash"
. "$BATS_TEST_DIRNAME/../../vm/bcache.bash"

# moved_in MODE [OPTION...]
moved_in() {
	backing_disk hdd 32M
	add_disk ssd ssd 8M
	create "$1" lru 4K "${@:2}"
}

@test "bcache: every mode, discards and zeroing keep to the data, and leave the superblock" {
	local head mode version=1
	add_disk hdd hdd 32M discard zeroes
	add_disk ssd ssd 4M
	make-bcache -B $hdd >/dev/null
	head=$(head_of $hdd)
	create wb lru 64K
	for mode in wb wt ro none; do
		set_knobs write_policy=$mode
		blkio $dev write 0 6M $((++version)) fua 512 512 9 discard 1M 1M zero 3M 1M flush
		recactl clean -c data
		set_knobs invalidate=1
		blkio $dev read 0 512 $version read 512 512 9 read 1024 1023K $version read 1M 1M 0 \
			read 2M 1M $version read 3M 1M 0 read 4M 2M $version
	done
	blkio $dev discard 0 64K zero 64K 64K flush
	recactl delete -c data
	compare 'the superblock' "$(head_of $hdd)" = "$head"
	on_bcache $hdd read 0 128K 0 read 128K 896K $version read 1M 1M 0 read 2M 1M $version read 3M 1M 0
}

@test "bcache: an offset of its own is taken, and the disk may grow" {
	add_disk hdd hdd 64M
	make-bcache -B $hdd -o 2051 >/dev/null
	on_bcache $hdd write 0 1M 1 flush
	add_disk ssd ssd 8M
	create wb
	expect data_offset -eq $((2051 * 512))
	echo 128M >/sys/block/hdd/sim/resize
	recactl resize -c data
	expect /sys/block/reca0/size -eq $((128 * M / 512 - 2051))
	blkio $dev read 0 1M 1 write $((127 * M - 2051 * 512)) 1M 2
	recactl delete -c data
	on_bcache $hdd read 0 1M 1 read $((127 * M - 2051 * 512)) 1M 2
}

@test "bcache: the device says where its first whole physical block begins" {
	add_disk ssd ssd 8M
	modprobe sd_mod
	modprobe scsi_debug dev_size_mb=16 physblk_exp=3
	undo_below rmmod scsi_debug
	until [[ -b /dev/sda ]]; do pause 0.1; done
	make-bcache -B /dev/sda -o 19 >/dev/null
	recactl create -c data -d /dev/sda -s $ssd
	expect /sys/block/reca0/queue/physical_block_size -eq 4096
	expect /sys/block/reca0/alignment_offset -eq $((5 * 512))
}

@test "bcache: the offset holds with no SSD yet, a detached one, a missing one, and a pair" {
	backing_disk hdd 32M
	add_disk ssd ssd 8M
	add_disk second ssd 8M
	recactl create -c data -d $hdd -s none
	blkio $dev read 0 1M 1 write 1M 1M 2
	recactl attach -c data -s $ssd
	recactl attach -c data --read-ssd /dev/second
	down data && up data
	blkio $dev read 1M 1M 2 write 2M 1M 3
	recactl detach -c data
	down data && up data
	blkio $dev read 2M 1M 3 write 3M 1M 4
	recactl attach -c data -s $ssd
	down data
	kill_ssd ssd
	up data
	expect state = degraded
	blkio $dev read 3M 1M 4 write 4M 1M 5
	recactl delete -c data
	on_bcache $hdd read 0 1M 1 read 1M 1M 2 read 2M 1M 3 read 3M 1M 4 read 4M 1M 5
}

@test "bcache: each disk of a pool has its own offset, also offline" {
	backing_disk hda 32M
	backing_disk hdc 32M -o 2048
	found a
	join b a
	join c a
	for name in a b c; do io $name write 1M 1M 2 flush; done
	down a b c
	up c b a
	has a data_offset -eq $offset
	has b data_offset -eq 0
	has c data_offset -eq $M
	io c read 0 1M 1 read 1M 1M 2
	down a b c
	for name in a b c; do recactl check -s $ssd --flush-to /dev/hd$name; done
	on_bcache /dev/hda read 0 1M 1 read 1M 1M 2
	blkio /dev/hdb read 1M 1M 2
	on_bcache /dev/hdc read 0 1M 1 read 1M 1M 2
}

@test "bcache: the SSD outranks a record with the wrong offset or none, and adopt finds it" {
	moved_in wb
	blkio $dev write 1M 1M 2 flush
	for edit in /data_offset/d "s/= $offset/= 4096/"; do
		down data
		sed -i "$edit" /etc/reca/data.conf
		start
		blkio $dev read 0 1M 1 read 1M 1M 2
		expect /etc/reca/data.conf has "data_offset = $offset"
	done
	compare ensure "$(recactl ensure -c data -d $hdd -s $ssd)" = unchanged
	down data
	compare check "$(recactl check -s $ssd --json)" has data_offset
	compare info "$(recactl info -c data --json)" has data_offset
	rm /etc/reca/data.conf
	recactl adopt -d $hdd -s $ssd --keep-dirty
	expect /etc/reca/data.conf has "data_offset = $offset"
	blkio $dev read 0 1M 1 read 1M 1M 2

	recactl detach -c data
	down data
	sed -i "s/= $offset/= 4096/" /etc/reca/data.conf
	refused 1 "begin at byte $offset, and its cache at 4096" recactl start -c data
}

@test "bcache: adopt keeps the offset when it discards the dirty data" {
	moved_in wb
	blkio $dev write 0 64K 2 flush
	down data
	rm /etc/reca/data.conf
	recactl adopt -d $hdd -s $ssd --discard-dirty
	expect /etc/reca/data.conf has "data_offset = $offset"
	blkio $dev read 0 1M 1
}

@test "bcache: the driver refuses an offset that the SSD was not made for, or that the disk cannot have" {
	add_disk hdd hdd 32M sector=4096
	add_disk ssd ssd 8M
	refused 1 'inside a sector' rawctl start $hdd - wt +17
	refused 1 "past the disk's end" rawctl start $hdd - wt +65536
	rawctl start $hdd $ssd wb +16 format
	rawctl stop
	refused 1 'begins at sector 16, not 0' rawctl start $hdd $ssd wb
	rawctl start $hdd $ssd wb +16
	rawctl stop
}

@test "bcache: a filesystem restarts warm, keeps its pins, and a write under bcache meanwhile is noticed" {
	moved_in wb
	sfdisk -q $dev <<<'2048,'
	mkfs.ext4 -q -E nodiscard ${dev}p1
	mount ${dev}p1 $mnt
	head -c 1M /dev/urandom | tee $state >$mnt/file
	sync $mnt/file
	recactl clean -c data
	set_knobs invalidate=1
	recactl pin -c data $mnt/file
	umount $mnt
	down data
	start
	mount ${dev}p1 $mnt
	: <$mnt/file
	mark hdd
	cmp $mnt/file $state
	expect_io hdd reads -eq 0
	echo dirty >$mnt/dirty
	umount $mnt
	down data

	bcache_start $hdd
	refused 1 'held by bcache' recactl start -c data
	refused 1 "is bcache's device" recactl start -c data -d "$bcache"
	refused 1 "is bcache's device" recactl check -s $ssd --flush-to "$bcache" --force
	mount "${bcache}p1" $mnt
	echo other >$mnt/other
	umount $mnt
	bcache_stop $hdd
	refused 1 'not as the cache left it' recactl start -c data
}

@test "bcache: a start and a rescue refuse a disk that bcache has dirtied meanwhile" {
	moved_in wb
	blkio $dev write 4M 64K 2 flush
	down data
	add_disk old ssd 64M
	make-bcache -b 32K -C /dev/old >/dev/null
	bcache_start $hdd /dev/old
	bcache-super-show /dev/old | awk '/cset.uuid/ { print $2 }' >/sys/block/hdd/bcache/attach
	echo writeback >/sys/block/hdd/bcache/cache_mode
	echo 0 >/sys/block/hdd/bcache/writeback_running
	blkio "$bcache" write 8M 64K 2 flush
	await /sys/block/hdd/bcache/state = dirty
	bcache_stop $hdd /dev/old
	refused 1 'dirty bcache' recactl start -c data
	refused 1 'dirty bcache' recactl clean -c data
}

@test "bcache: the cache starts once the superblock has been erased for good" {
	moved_in wb
	blkio $dev write 1M 1M 2 flush
	down data
	compare wipefs "$(wipefs -a $hdd)" has bcache
	start
	blkio $dev read 0 1M 1 read 1M 1M 2
}

@test "bcache: its partitions show, even if the backing disk is a partition" {
	disks 32M 8M
	sfdisk -q $hdd <<<'2048,'
	make-bcache -B ${hdd}1 >/dev/null
	bcache_start ${hdd}1
	sfdisk -q "$bcache" <<<'2048,'
	blkio "${bcache}p1" write 0 1M 1 flush
	bcache_stop ${hdd}1
	recactl create -c data -d ${hdd}1 -s $ssd
	blkio ${dev}p1 read 0 1M 1
}
