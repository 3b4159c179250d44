# SPDX-License-Identifier: GPL-2.0
# A backing disk of bcache, taken in place. tests/soak/vm has more, in bcache.bats and manual.bats.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"
. "$BATS_TEST_DIRNAME/bcache.bash"

@test "bcache: a clean disk is taken in place, and its old cache set then serves nothing stale" {
	disks 32M 8M
	add_disk old ssd 64M
	make-bcache -b 32K -B $hdd -C /dev/old >/dev/null
	bcache_start $hdd /dev/old
	await /sys/block/hdd/bcache/state = clean
	blkio "$bcache" block 4K write 0 256K 1 flush read 64K 64K 1
	pause 1
	mark hdd
	blkio "$bcache" block 4K read 64K 64K 1
	expect_io hdd reads -eq 0
	refused 1 'held by bcache.*stop' recactl create -c data -d $hdd -s $ssd
	bcache_stop $hdd /dev/old

	create wb lru 4K
	expect data_offset -eq $offset
	expect /sys/block/reca0/size -eq $(((32 * M - offset) / 512))
	blkio $dev read 0 256K 1 write 64K 64K 2 write $((32 * M - offset - 512)) 512 2 flush
	echo cut >$simdisk/power
	power_cycle
	recactl stop -c data
	recactl clean -c data
	run -0 recactl delete -c data
	compare 'the notice' "$output" has "losetup -f --show -o $offset"

	echo /dev/old >/sys/fs/bcache/register
	on_bcache $hdd block 4K read 0 64K 1 read 64K 64K 2 read 128K 128K 1 read $((32 * M - offset - 512)) 512 2
}
