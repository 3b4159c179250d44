# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2086,SC2154
# adopt brings back what is current, and nothing that is stale.

# shellcheck source=../../vm/fleet.bash
. "$BATS_TEST_DIRNAME/../../vm/fleet.bash"

# with_filesystem NAME: a disk whose use can be noticed. The tests write beyond the filesystem.
with_filesystem() {
	add_disk "hd$1" hdd 32M
	mkfs.ext4 -q "/dev/hd$1" 8M
}

# The SSD is away while the cache gives it up.
give_up_ssd() {
	down a
	kill_ssd ssd
	recactl detach -c a --force
	up a
}

@test "adopt: a cache that was stopped in order comes back by itself, and create points to that" {
	with_filesystem a
	add_disk other hdd 32M
	found a
	io a write 16M 1M 1 flush
	refused 1 'nothing to adopt' recactl adopt -d /dev/hda -s $ssd
	reinstall
	run -1 recactl create -c a -d /dev/hda -s $ssd
	[[ $output == *'1 MiB of dirty data'*'recactl adopt'* && $output != *--force* ]]
	refused 1 'holds no reca cache' recactl adopt -d $ssd -s /dev/hda
	refused 1 'no cache that was made for' recactl adopt -d /dev/other -s $ssd
	refused 1 'keep-dirty' recactl adopt -d /dev/other -s $ssd --force
	unrecorded a
	recactl adopt -d /dev/hda -s $ssd -c renamed -m wb --discard-dirty
	has renamed stats/dirty_bytes = $M
	down renamed
	up renamed
	io renamed read 16M 1M 1
	recactl delete -c renamed
	blkio /dev/hda read 16M 1M 1
}

@test "adopt: dirty data that was given up stays away from a filesystem that has been used since" {
	with_filesystem a
	found a
	io a write 16M 1M 1 flush
	give_up_ssd
	mount /dev/reca/a $mnt
	umount $mnt
	io a write 16M 1M 2 flush
	reinstall
	revive_ssd ssd
	refused 1 'not as the cache left it' recactl adopt -d /dev/hda -s $ssd
	unrecorded a
	recactl adopt -d /dev/hda -s $ssd --discard-dirty
	io a read 16M 1M 2
}

@test "adopt: on raw data neither dirty nor clean pages are taken on trust" {
	found a
	io a write 16M 1M 1 flush
	give_up_ssd
	# Between the pages that the fingerprint samples.
	io a write $((16 * M + 4 * K)) 4K 2 flush
	reinstall
	revive_ssd ssd
	refused 1 'nothing shows whether' recactl adopt -d /dev/hda -s $ssd --sole-writer yes --force
	unrecorded a
	recactl adopt -d /dev/hda -s $ssd --discard-dirty -m wt -p lru -b 4K --sole-writer yes
	io a read 16M 4K 0 read $((16 * M + 4 * K)) 4K 2 write 20M 1M 3 read 20M 1M 3 flush
	has a stats/cached_bytes -ge $M
	reinstall
	blkio /dev/hda write $((20 * M + 4 * K)) 4K 4 flush
	recactl adopt -d /dev/hda -s $ssd --sole-writer yes
	has a stats/cached_bytes -lt $M
	io a read $((20 * M + 4 * K)) 4K 4
}

@test "adopt: after a crash it asks, and an SSD that was replaced is refused" {
	with_filesystem a
	found a
	io a write 16M 1M 1 flush
	echo cut >$simdisk/power
	restore_power
	reinstall
	refused 1 'not stopped in order' recactl adopt -d /dev/hda -s $ssd
	recactl adopt -d /dev/hda -s $ssd --keep-dirty -m wb
	io a read 16M 1M 1
	give_up_ssd
	add_disk new ssd 8M
	recactl attach -c a -s /dev/new
	io a write 16M 1M 2 flush
	reinstall
	revive_ssd ssd
	refused 1 'since been given /dev/new' recactl adopt -d /dev/hda -s $ssd --keep-dirty --force
	recactl adopt -d /dev/hda -s /dev/new
	io a read 16M 1M 2
	reinstall

	add_disk third ssd 8M
	recactl create -c a -d /dev/hda -s /dev/third
	reinstall
	refused 1 'third also has a cache' recactl adopt -d /dev/hda -s /dev/new
}
