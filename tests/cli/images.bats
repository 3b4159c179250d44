#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Caches as the engine leaves them on an SSD: whole, damaged, and from another release.
load common

BLOCK=4096 SUPERS=(0 8) RING=16
VERSION=12 COMPAT=16 INCOMPAT=20 NR_SLOTS=388 JOURNAL_BLOCKS=384 JOURNAL_TAIL=408

images() {
	"$BATS_TEST_DIRNAME/../../build/tests/make-images" "$1"
}

# peek OFFSET: of 32 bits, in the first superblock.
peek() {
	od -An -tu4 -j "$1" -N 4 ssd | tr -d ' '
}

# poke BLOCK OFFSET BYTES
poke() {
	printf '%b' "$3" | dd of=ssd bs=1 seek=$(($1 * BLOCK + $2)) conv=notrunc status=none
}

# forge BLOCK OFFSET BYTES: with a checksum to match, taken from gzip's trailer.
forge() {
	poke "$@"
	poke "$1" 8 '\0\0\0\0'
	dd if=ssd bs=$BLOCK skip="$1" count=1 status=none | gzip | tail -c 8 | head -c 4 >crc
	dd if=crc of=ssd bs=1 seek=$(($1 * BLOCK + 8)) conv=notrunc status=none
}

rescues() {
	recactl check -s ssd --flush-to disk
	cmp disk expected
	[[ $(recactl check -s ssd --json | jq .dirty_bytes) == 0 ]]
}

refuses_untouched() {
	local before
	before=$(cksum ssd disk)
	refuses 1 "$1" check -s ssd --flush-to disk
	[[ $(cksum ssd disk) == "$before" ]]
}

@test "the dirty data of a stopped cache, and of a crashed one, is counted and rescued" {
	for state in stopped crashed; do
		images $state
		recactl check -s ssd --json | jq -e ".state == \"$state\" and .dirty_bytes > 0"
		run ! cmp -s disk expected
		rescues
	done
}

@test "caches stored in format version 1 open whole" {
	tar -xf "$BATS_TEST_DIRNAME/../images/version-1.tar.xz"
	(cd stopped && rescues)
	(cd crashed && rescues)
}

@test "either copy of the superblock may be damaged, but not both" {
	for block in "${SUPERS[@]}"; do
		images crashed
		poke "$block" 100 x
		rescues
	done
	images crashed
	for block in "${SUPERS[@]}"; do poke "$block" 100 x; done
	refuses_untouched 'both copies of the superblock are damaged'
}

@test "a damaged journal is refused" {
	for state in stopped crashed; do
		images $state
		poke $((RING + $(peek $JOURNAL_TAIL) % $(peek $JOURNAL_BLOCKS))) 100 '\xff'
		refuses_untouched 'the journal is damaged'
	done
}

@test "a superblock whose checksum is right and whose layout is not is refused" {
	images stopped
	for block in "${SUPERS[@]}"; do forge "$block" $NR_SLOTS '\xff\xff\xff\x7f'; done
	refuses_untouched 'bad layout'
}

@test "a truncated SSD is refused, and so is a disk too short for the cached data" {
	images stopped
	truncate -s -4K ssd
	refuses_untouched 'the SSD is truncated'
	images stopped
	truncate -s 1M disk
	refuses_untouched 'the disk has shrunk'
}

@test "a newer version or an unknown feature is refused, even in one copy" {
	for field in $VERSION $INCOMPAT; do
		images stopped
		forge 8 "$field" '\0\0\0\x40'
		refuses_untouched 'a newer release'
	done
}

@test "a feature that may be ignored is" {
	images stopped
	for block in "${SUPERS[@]}"; do forge "$block" $COMPAT '\x01'; done
	rescues
}
