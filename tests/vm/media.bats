# SPDX-License-Identifier: GPL-2.0
# Devices that fail in part, lie, or stop answering.
# boot: -t

. "$BATS_TEST_DIRNAME/media.bash"

@test "media: wrong bytes in a clean page are not served" {
	create
	blkio $dev write 8M 64K 1 flush read 8M 64K 1
	recactl stop -c data
	garble $ssd 16384
	start
	blkio $dev read 8M 64K 1
}

@test "media: wrong bytes on one SSD of a pair do not reach the disk" {
	create_pair wb --flush both
	blkio $dev write 8M 64K 1 flush
	recactl stop -c data
	garble /dev/second 16384
	start
	recactl delete -c data
	blkio $hdd read 8M 64K 1
}

@test "media: a pair with a bad sector on each SSD, in different pages, loses nothing" {
	create_pair wb --flush both
	blkio $dev write 8M 1M 2 flush
	recactl stop -c data
	start
	bad second read "$(copy_on /dev/second 16400)"
	bad ssd read "$(copy_on $ssd 17000)"
	blkio $dev block 4K read 8M 1M 2
}

@test "media: one unreadable dirty page does not fail the SSD" {
	create wb lru 4K
	blkio $dev write 8M 1M 2 flush
	bad ssd read "$(copy_on $ssd 16400)"
	for _ in {1..40}; do blkio $dev read 8200K 4K 2 2>/dev/null || true; done
	pause 2
	expect state != failed
	blkio $dev write 8200K 4K 3 flush read 8200K 4K 3
}

@test "media: a dirty page on an unwritable sector can be overwritten" {
	create wb lru 4K
	blkio $dev write 8M 64K 1 flush
	bad ssd write "$(copy_on $ssd 16400)"
	blkio $dev write 8200K 4K 2 flush read 8200K 4K 2
}

@test "media: one unwritable sector of the disk keeps only its own page dirty" {
	create wb lru 4K
	blkio $dev write 8M 2M 2 flush
	bad hdd write 16504
	refused 1 16504 recactl clean -c data
	expect stats/dirty_bytes -eq 4096
}

@test "media: an unreadable sector that nothing uses does not lock dirty data in" {
	create wb
	blkio $dev write 64M 1M 5 flush
	recactl stop -c data
	bad hdd read 100
	start
	blkio $dev read 64M 1M 5
}

@test "media: a hung SSD that holds nothing dirty is left behind" {
	disks
	modprobe dm-mod
	dmsetup create hung --uuid HUNG --table "0 $(</sys/block/ssd/size) linear $ssd 0"
	dmsetup mknodes
	undo_below dmsetup remove hung
	ssd=/dev/mapper/hung
	create
	blkio $dev write 8M 1M 1 flush read 8M 1M 1
	dmsetup suspend --nolockfs --noflush hung
	{ blkio $dev read 8M 1M 1 write 9M 4K 1 flush && touch /tmp/state.done; } &
	pause 60
	[[ -e /tmp/state.done ]] && answered=yes || answered=no
	dmsetup resume hung
	wait $!
	compare 'answered within a minute' "$answered" = yes
}
