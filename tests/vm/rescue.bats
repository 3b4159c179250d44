# SPDX-License-Identifier: GPL-2.0
# recactl check gets at everything when the module will not load.
# boot: -t

. "$BATS_TEST_DIRNAME/media.bash"

# reports JQ-CONDITION [OPTION...]
reports() {
	run -0 recactl check -s $ssd --json "${@:2}"
	jq -e "$1" <<<"$output"
}

@test "rescue: after a stop, check counts the dirty data and writes it back" {
	create wb lru 4K
	blkio $dev write 0 1M 1 block 512 stride 4K write 8M 1M 2
	recactl stop -c data
	rmmod reca
	mark ssd
	reports ".name == \"data\" and .state == \"stopped\" and .dirty_bytes == 2 * $M"
	expect_io ssd writes -eq 0
	blkio $hdd read 0 1M 0

	reports ".flushed_bytes == 2 * $M" --flush-to $hdd
	echo cut >$simdisk/power
	echo restore >$simdisk/power
	blkio $hdd read 0 1M 1 block 512 stride 4K read 8M 1M 2 read $((8 * M + 512)) 1M 0
	reports '.dirty_bytes == 0'

	load_reca
	start
	expect stats/dirty_bytes -eq 0
	blkio $dev read 0 1M 1
}

@test "rescue: after a power cut under load, with no record, the disk gets every flushed write" {
	add_disk hdd hdd 16M
	add_disk ssd ssd 8M sector=4096
	create wb lru 16K
	torture cut $dev $state 1 1000
	recactl stop -c data
	echo restore >$simdisk/power
	rmmod reca
	rm /etc/reca/data.conf
	reports '.state == "crashed" and .dirty_bytes > 0'
	recactl check -s $ssd --flush-to $hdd
	torture check $hdd $state
}

@test "rescue: a cache in use, another disk, a changed disk and a failing one are refused" {
	create wb lru 4K
	add_disk other hdd 1G
	blkio $dev write 8M 1M 1
	refused 1 'held by the running cache' recactl check -s $ssd
	recactl stop -c data
	rmmod reca
	mark other
	refused 1 'is not the disk' recactl check -s $ssd --flush-to /dev/other
	expect_io other writes -eq 0

	blkio $hdd write 0 4K 2
	refused 1 'keep-dirty' recactl check -s $ssd --flush-to $hdd
	echo write >/sys/block/hdd/sim/fail
	refused 1 'errors on the disk' recactl check -s $ssd --flush-to $hdd --keep-dirty
	echo none >/sys/block/hdd/sim/fail
	recactl check -s $ssd --flush-to $hdd --keep-dirty
	blkio $hdd read 0 4K 2 read 8M 1M 1
}

@test "rescue: a garbled page, an unreadable one and an unwritable one stay dirty, and are named" {
	create wb lru 4K
	blkio $dev write 8M 1M 1
	recactl stop -c data
	rmmod reca
	garble $ssd 16384
	bad ssd read "$(copy_on $ssd 16464)"
	refused 1 'bad pages: 2; with no good copy: 2' recactl check -s $ssd
	bad hdd write 16544
	refused 1 '12 kib are still dirty.*16384-16391.*16464-16471.*16544-16551' \
		recactl check -s $ssd --flush-to $hdd
	blkio $hdd read 8M 4K 0 read 8196K 36K 1 read 8232K 4K 0 read 8236K 36K 1 read 8276K 940K 1
}

@test "rescue: a bad sector in the unused part of a page costs nothing, on either device" {
	create wb lru 4K
	blkio $dev block 512 write 8M 512 1 write 9M 1M 2
	recactl stop -c data
	rmmod reca
	bad ssd read $(($(copy_on $ssd 16384) + 1))
	bad hdd read 16385
	reports '.bad_pages == 0 and .verified_bytes == .cached_bytes'
	reports '.dirty_bytes == 0' --flush-to $hdd
	blkio $hdd block 512 read 8M 512 1 block 4K read 9M 1M 2
}
