# SPDX-License-Identifier: GPL-2.0
# A tiered volume's SSD dies, and check saves what the disk has.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# The files are more than the disk can take, so some lie in borrowed homes. All is flushed.
fill_filesystem() {
	disks 24M 8M
	add_disk spare ssd 32M
	create_tier
	mkfs.ext4 -q -O ^has_journal -m 0 -N 64 -b 4096 $dev
	mount $dev $mnt
	head -c 1M /dev/urandom >/tmp/state.seed
	for name in {10..36}; do cat - /tmp/state.seed <<<"$name" >"$mnt/$name"; done
	umount $mnt
	recactl tier migrate -c data
}

# What the volume holds, without moving any of it.
take_snapshot() {
	set_knobs tier/promote_reads=0
	dd if=$dev of=/tmp/state.image bs=1M iflag=direct status=none
}

# salvage FILTER: onto /dev/spare. With the listed sectors put back, that must be the volume.
salvage() {
	local sector sectors
	run -1 --separate-stderr recactl check -d $hdd --flush-to /dev/spare --json
	jq -c 'del(.bad)' <<<"$output"
	jq -e "$1" <<<"$output"
	run -1 cmp -s -n "$(stat -c %s /tmp/state.image)" /dev/spare /tmp/state.image
	recactl check -d $hdd --json | jq -r '.bad[] | "\(.sector) \(.sectors)"' >/tmp/state.lost || :
	while read -r sector sectors; do
		dd if=/tmp/state.image of=/dev/spare bs=4K skip=$((sector / 8)) seek=$((sector / 8)) count=$((sectors / 8)) status=none
	done </tmp/state.lost
	cmp -n "$(stat -c %s /tmp/state.image)" /dev/spare /tmp/state.image
	e2fsck -fn /dev/spare
}

@test "salvage: the SSD dies under a filesystem, and no more is lost than it held" {
	fill_filesystem
	take_snapshot
	refused 1 'held by the running' recactl check -d $hdd
	kill_ssd ssd
	run ! dd if=$dev of=/dev/null bs=1M iflag=direct
	run recactl stop -c data
	[[ ! -d $sys ]]
	salvage ".state == \"stopped\" and .doubtful_pages == 0 and .lost_pages * 4096 <= $((8 * M)) and .saved_bytes > $((21 * M))"
	refused 1 'holds a filesystem.*--force' recactl check -d $hdd --flush-to /dev/spare
}

@test "salvage: the SSD dies with the power, just after an fsync that the map's copy has missed" {
	fill_filesystem
	mount -o noatime $dev $mnt
	pause 200
	dd if=/dev/urandom of=$mnt/12 bs=4K seek=100 count=1 conv=notrunc,fsync status=none
	umount $mnt
	take_snapshot
	echo cut >$simdisk/power
	recactl stop -c data
	echo restore >$simdisk/power
	kill_ssd ssd
	salvage ".state == \"crashed\" and .doubtful_pages > 0 and .saved_bytes > $((16 * M))"
}

@test "salvage: a sector that the disk cannot read is listed too" {
	# This map takes the first 2 MiB of the disk.
	disks 24M 96M
	create_tier -b 4K --set absorb_writes=0,promote_reads=0
	blkio $dev write 0 8M 1 flush
	recactl stop -c data
	echo $((4 * M / 512 + 8)) 1 >/sys/block/hdd/sim/fail_range
	echo read >/sys/block/hdd/sim/fail
	add_disk spare ssd 128M
	run -1 --separate-stderr recactl check -d $hdd --flush-to /dev/spare --json
	jq -e '.bad == [{ sector: 4104, sectors: 8, good_copy: null, doubtful: false }]' <<<"$output"
	blkio /dev/spare read 0 $((2 * M + 4 * K)) 1 read $((2 * M + 8 * K)) $((6 * M - 8 * K)) 1
}
