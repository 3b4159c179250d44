# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
# What recipes.md promises of a disk that is to sleep.
# boot: -t

. "$BATS_TEST_DIRNAME/../../vm/helpers.bash"

untouched() {
	for counter in reads writes flushes discards; do expect_io sdb $counter -eq 0; done
}

@test "spin-down: with the manual's knobs, hits, writes, reports and idleness leave the disk alone" {
	add_disk sdb hdd 1G
	add_disk sdc ssd 64M
	eval "$(sed -n '/^## Letting the disks spin down$/,$s/^    //p' /src/Documentation/recipes.md)"
	sys=/sys/class/reca/media
	# In a full cache, where what is read must earn its place.
	blkio $dev read 512M 128M 0 read 0 16M 0 block 4K stride 1M read 100M 8M 0 flush
	pause 20

	mark sdb
	blkio $dev read 0 16M 0 block 4K stride 1M read 100M 8M 0
	blkio $dev write 32M 16M 1 flush block 512 stride 64K fua 64M 2M 2 flush
	untouched
	pause 600
	echo 20 >/sys/block/sdc/sim/delay_ms
	blkio $dev block 4K read 0 1M 0
	echo 0 >/sys/block/sdc/sim/delay_ms
	recactl info -c media
	recactl advise -c media
	recactl scrub -c media
	untouched
	expect stats/dirty_bytes -ge $((16 * M))

	recactl clean -c media
	blkio /dev/sdb read 32M 16M 1
}
