#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Pools and grown SSDs as the engine leaves them: whole, and damaged.
load common
load images

BLOCK=4096 AREA=16 SEGMENT_SLOTS=336 DISKS=(sample second third)
VERSION=12 UUID=32 NAME=48 JOURNAL_BLOCKS=384 NR_SLOTS=388 AREA_START=1656 NR_DESCRIPTORS=1660
FIRST_RANGE=1672 NR_RANGES=1674

# stored KIND STATE: puts that sample here.
stored() {
	unpack "version-2-$1" "$2"
	mv "$2"/* .
}

# check ARGUMENT...: of all the SSDs that are here.
check() {
	local ssds=(-s ssd)
	[[ ! -e read-ssd ]] || ssds+=(--read-ssd read-ssd)
	recactl check "${ssds[@]}" "$@"
}

# others NAME: what the SSD has of the other disks.
others() {
	check --json | jq -ec "[.disks[] | select(.name != \"$1\") | [.state, .cached_bytes, .dirty_bytes]]"
}

# rescues NAME
rescues() {
	local before
	before=$(others "$1")
	check -c "$1" --flush-to "disk-$1" --json | jq -e ".name == \"$1\" and .flushed_bytes > 0"
	cmp "disk-$1" "expected-$1"
	[[ $(others "$1") == "$before" ]]
}

# refuses_untouched TEXT ARGUMENT...
refuses_untouched() {
	local before
	before=$(cksum ssd disk*)
	refuses 1 "$1" check -s ssd "${@:2}"
	[[ $(cksum ssd disk*) == "$before" ]]
}

# descriptor COPY INDEX: its block, on an SSD that has not grown.
descriptor() {
	local segments=$((($(peek $NR_SLOTS) + SEGMENT_SLOTS - 1) / SEGMENT_SLOTS))
	echo $((AREA + $(peek $JOURNAL_BLOCKS) + 2 * segments + $1 * $(peek $NR_DESCRIPTORS) + $2))
}

# forge_descriptor INDEX OFFSET BYTES: in both copies.
forge_descriptor() {
	for copy in 0 1; do
		poke "$(descriptor $copy "$1")" "$2" "$3"
		images seal "$(descriptor $copy "$1")"
	done
}

@test "pools stored in format version 2 open whole, grown pairs too" {
	for kind in pool grown-pool-pair; do
		for state in stopped crashed; do
			stored $kind $state
			images served
			check --json | jq -e ".type == \"pool\" and .state == \"$state\" and
				[.disks[].name] == [\"sample\", \"second\", \"third\"] and
				[.disks[].state] == [\"$state\", \"$state\", \"stopped\"] and
				[.disks[] | .cached_bytes > .dirty_bytes] == [true, \"$state\" == \"stopped\", true] and
				all(.disks[]; .verified_bytes == .cached_bytes) and
				([.disks[].dirty_bytes] | add) == .dirty_bytes"
			for name in "${DISKS[@]}"; do RECA_RESCUE_BYTES=1000 rescues "$name"; done
			check --json | jq -e '.state == "stopped" and .dirty_bytes == 0 and .cached_bytes > 0'
		done
		images served
	done
}

@test "grown caches stored in format version 2 open whole" {
	for state in stopped crashed; do
		stored grown $state
		(($(peek $AREA_START) > $(peek $NR_SLOTS)))
		images served
		check --json | jq -e '.cache_bytes > 5 * 1048576 and .verified_bytes == .cached_bytes'
		RECA_RESCUE_BYTES=1000 check --flush-to disk
		cmp disk expected
	done
	images served
	truncate -s -4K ssd
	refuses_untouched 'the SSD is truncated' --flush-to disk
}

@test "a pool's rescue needs to know the disk, and lists the choices" {
	images stopped pool
	refuses_untouched 'name its cache with -c' --flush-to disk-sample --force
	for name in "${DISKS[@]}"; do grep "$name (.*): serial:$name-disk, 8.* dirty" stderr; done
	refuses_untouched "has no cache 'gone'" -c gone --flush-to disk-second
	refuses_untouched 'the disk is not as the cache left it' -c second --flush-to disk-third
	truncate -s 1M disk-second
	refuses_untouched 'the disk has shrunk to 1048576 bytes, below cached data that ends at 8' \
		-c second --flush-to disk-second
	forge_descriptor 1 $NAME 'third\0'
	refuses_untouched "2 caches named 'third'" -c third --flush-to disk-third
	check -c 02132435-4657-6879-8a9b-acbdcedff001 --flush-to disk-third
	cmp disk-third expected-third
}

@test "a lone cache answers only to its own name" {
	stored grown stopped
	[[ $(check -c sample) == "$(check)" ]]
	refuses_untouched "holds 'sample', and not 'second'" -c second --flush-to disk
}

@test "a pool's bad page is named by its own disk's sectors, and holds up no other disk" {
	stored pool stopped
	cp expected-third expected
	# The disk's last write is dirty, and no other slot has it.
	sector=$(tr -d '\0' <expected | sort -nk 4 | tail -n 1 | cut -d ' ' -f 2)
	garble ssd "$sector"
	finds "[.disks[].lost_pages] == [0, 0, 1] and
		any(.disks[2].bad[]; .sector <= $sector and $sector < .sector + .sectors)"
	finds '.name == "third" and .lost_pages == 1' -c third
	run -1 check
	[[ $output == *'cache     second'*'cache     third'*'no good copy'*'third: bad pages: 1'* ]]
	check -c second --flush-to disk-second
	cmp disk-second expected-second
	refuses 1 '4 KiB are still dirty' check -s ssd -c third --flush-to disk-third
	finds '[.disks[1:][].dirty_bytes] == [0, 4096]'
}

@test "either copy of a descriptor may be damaged, and is mended, but not both" {
	for copy in 0 1; do
		stored pool crashed
		poke "$(descriptor $copy 1)" 100 x
		check -c third --flush-to disk-third
		poke "$(descriptor $((!copy)) 1)" 100 x
		rescues second
	done
	poke "$(descriptor 0 0)" 100 x
	poke "$(descriptor 1 0)" 100 x
	refuses_untouched 'descriptor 0 of the pool is damaged' -c second --flush-to disk-second
	for copy in 0 1; do dd if=/dev/zero of=ssd bs=$BLOCK seek="$(descriptor $copy 0)" count=1 conv=notrunc; done
	refuses_untouched 'descriptor 0 of the pool is damaged'
	fails 1 'descriptor 0 of the pool is damaged' images served
}

@test "descriptors that overlap, make no sense or are of a newer version are refused" {
	stored pool stopped
	cp ssd whole
	for forgery in "$FIRST_RANGE \0\0" "$NR_RANGES \0\0" "$NR_RANGES \x01\x01" "$NAME /" \
		"$UUID $(bytes 8 0x7766554433221100)$(bytes 8 0xffeeddccbbaa9988)"; do
		cp whole ssd
		forge_descriptor 2 "${forgery% *}" "${forgery#* }"
		refuses_untouched 'descriptor 2 of the pool is damaged' -c sample --flush-to disk-sample
	done
	cp whole ssd
	poke "$(descriptor 1 2)" $VERSION '\x03'
	images seal "$(descriptor 1 2)"
	refuses_untouched 'a newer release' -c sample --flush-to disk-sample
}
