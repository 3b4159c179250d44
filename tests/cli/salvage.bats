#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# What check saves from the disk of a tiered volume whose SSD is gone.
# shellcheck disable=SC2154
load common
load images

BLOCK=4096 HEADERS=(2 10) INTENT=3 SIDES=(16 136)
VERSION=12 STATE=380 BLOCK_ORDER=1592

setup_file() {
	cd "$BATS_FILE_TMPDIR" || return
	images stopped tier
}

stopped() {
	cp "$BATS_FILE_TMPDIR"/{ssd,disk,expected} .
}

# listed [FILTER]: the sectors in the report's extents for which that holds.
listed() {
	jq ".bad[] | select(${1:-true}) | range(.sector; .sector + .sectors)" report | sort
}

# The sectors in which the image is not what the volume held.
differing() {
	cmp -l image expected | awk '!seen[sector = int(($1 - 1) / 512)]++ { print sector }' | sort
}

# salvages FILTER: all that is not listed is right, and the filter holds for the report.
salvages() {
	local before
	before=$(cksum disk)
	rm -f image
	run -1 --separate-stderr recactl check -d disk --flush-to image --json
	echo "$output" >report
	[[ $(cksum disk) == "$before" && -z $(comm -23 <(differing) <(listed)) ]]
	jq -e "$1 and .disk_bytes == $(stat -c %s image) and .disk_bytes == $(stat -c %s expected) and
		.lost_pages * 8 == $(listed | wc -l) and .saved_bytes + .zero_bytes + .lost_pages * 4096 == .disk_bytes" report
}

# refuses_disk TEXT: and it makes no image.
refuses_disk() {
	refuses 1 "$1" check -d disk --flush-to never
	[[ ! -e never ]]
}

@test "after a stop, no more is lost than the SSD had, and the rest is saved" {
	local on_ssd
	stopped
	on_ssd=$(recactl check -s ssd --json | jq .cached_bytes)
	rm ssd
	salvages ".type == \"tier_disk\" and .state == \"stopped\" and .doubtful_pages == 0 and
		.lost_pages > 0 and .lost_pages * 4096 <= $on_ssd"
	run -1 recactl check -d disk -c sample
	[[ $output == *'stopped in order'*'; no good copy'*'--flush-to saves the rest' ]]
}

@test "a flushed write that the map's copy has missed is listed, and puts only its surroundings in doubt" {
	stopped
	images rewrite 8
	salvages '.state == "crashed" and .doubtful_pages > 0 and .doubtful_pages * 4096 <= .disk_bytes / 32'
	listed .doubtful | grep -x 8
	differing | grep -x 8
	volume_is_whole
}

@test "a crash under load leaves nothing wrong that is not listed" {
	images crashed tier
	salvages '.state == "crashed" and .doubtful_pages > 0'
}

@test "without the write-intent bitmap, a crashed volume is all in doubt, and a stopped one is not" {
	stopped
	on=disk poke $INTENT 70 x
	salvages '.doubtful_pages == 0'
	stopped
	images rewrite 8
	on=disk poke $INTENT 64 '\0'
	salvages '.saved_bytes == 0 and .zero_bytes == 0'
	[[ $stderr == *'bitmap is missing or damaged'* ]]
}

@test "either side of the map's copy may be damaged, but not both" {
	local side lost
	stopped
	lost=$(recactl check -d disk --json | jq .lost_pages)
	for side in 0 1; do
		stopped
		on=disk poke "${SIDES[side]}" 100 x
		on=disk poke $((SIDES[1 - side] + 1)) 100 x
		salvages ".lost_pages == $lost"
		[[ $stderr == *'taken from the copy before it: 1'* ]]
		on=disk poke "${SIDES[1 - side]}" 100 x
		refuses_disk 'segment 0 has no good copy'
		stopped
		on=disk poke "${HEADERS[side]}" 100 x
		salvages '.state == "crashed"'
		on=disk poke "${HEADERS[1 - side]}" 100 x
		refuses_disk 'the copy of the map on the disk is damaged'
		volume_is_whole
	done
}

@test "a copy that is misplaced, senseless, unfinished, newer or cut short is refused" {
	local block
	stopped
	for block in "${SIDES[@]}"; do
		dd if=disk of=disk bs=$BLOCK skip=$((block + 1)) seek="$block" count=1 conv=notrunc status=none
	done
	refuses_disk 'segment 0 has no good copy'
	stopped
	for block in "${HEADERS[@]}"; do on=disk forge "$block" $BLOCK_ORDER '\x0b'; done
	refuses_disk 'make no sense'
	stopped
	for block in "${HEADERS[@]}"; do on=disk forge "$block" $STATE '\0'; done
	refuses_disk 'did not get to finish one'
	stopped
	on=disk forge "${HEADERS[1]}" $VERSION '\x09'
	refuses_disk 'a newer release'
	stopped
	truncate -s 4M disk
	refuses_disk 'the disk is truncated'
}

@test "check -d takes only a volume's disk, and writes over nothing unforced" {
	stopped
	: >empty
	refuses 2 '--ssd' check -d disk -s ssd
	refuses 2 'neither --read-ssd nor --keep-dirty' check -d disk --flush-to image --keep-dirty
	refuses 1 'cannot open absent' check -d absent
	for device in ssd empty expected; do
		refuses 1 "does not bear the label of a tiered volume's disk" check -d $device
	done
	refuses 1 "holds 'sample', and not 'other'" check -d disk -c other
	ln -s disk link
	refuses 1 'to its own disk' check -d disk --flush-to link --force
	refuses 1 'cannot create absent/image' check -d disk --flush-to absent/image
	refuses 1 'ssd is not empty' check -d disk --flush-to ssd
	cmp disk "$BATS_FILE_TMPDIR/disk"
	cmp ssd "$BATS_FILE_TMPDIR/ssd"
	salvages true
	run -1 recactl check -d disk --flush-to ssd --force
	cmp ssd image
}

@test "a volume of an earlier release has no copy of its map until it has run" {
	unpack version-1-tier crashed
	cd crashed
	refuses_disk 'an earlier release last ran the volume'
	images rewrite 8
	salvages '.saved_bytes > 0 and (.lost_pages - .doubtful_pages) * 4096 < 4194304 and .doubtful_pages < 64'
	volume_is_whole
}
