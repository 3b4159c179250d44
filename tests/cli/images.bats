#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Caches and volumes as the engine leaves them: whole, damaged, and from another release.
load common
load images

BLOCK=4096 SUPERS=(0 8) LABELS=(1 9) RING=16
VERSION=12 COMPAT=16 INCOMPAT=20 NR_SLOTS=388 JOURNAL_BLOCKS=384 JOURNAL_TAIL=408 JOURNAL_HEAD=416
GENERATION=24 UUID=32 TERM_OF_LABEL=56 PAIRED=64 BLOCK_ORDER=1592 SSD_BLOCKS=1596 NR_RECORDS=48 RECORDS=64
FIRST_SLOT=392 NR_SUMMARIES=1620 SEGMENT_SLOTS=336

# rescues [SSD [OTHER]]
rescues() {
	local ssds=(-s "${1:-ssd}" ${2:+--read-ssd "$2"})
	recactl check "${ssds[@]}" --flush-to disk
	cmp disk expected
	[[ $(recactl check "${ssds[@]}" --json | jq .dirty_bytes) == 0 ]]
}

# refuses_untouched TEXT [SSD [OTHER]]
refuses_untouched() {
	local before
	before=$(cksum ./*ssd disk)
	refuses 1 "$1" check -s "${2:-ssd}" ${3:+--read-ssd "$3"} --flush-to disk
	[[ $(cksum ./*ssd disk) == "$before" ]]
}

# reports SSD FILTER
reports() {
	recactl check -s "$1" --json | jq -e "$2"
}

# summary COPY SEGMENT [RINGS]: its block, on an SSD that was made in this version.
summary() {
	local segments=$((($(peek $NR_SLOTS) + SEGMENT_SLOTS - 1) / SEGMENT_SLOTS))
	echo $((RING + ${3:-1} * $(peek $JOURNAL_BLOCKS) + $1 * segments + $2))
}

# cached_page [dirty|clean]: prints the first sector of a page that is whole and current on "ssd".
cached_page() {
	local sector version columns=-23
	[[ ${1:-dirty} == dirty ]] || columns=-12
	while read -r _ sector _ version; do
		((sector % 8 == 0)) || continue
		(($(grep -ac "sector $sector version $version\$" ssd) == 1)) || continue
		cmp -s -n $BLOCK -i "$(offset_of ssd "$sector"):$((sector * 512))" ssd expected || continue
		echo "$sector"
		return
	done < <(comm $columns <(tr -d '\0' <expected | sort) <(tr -d '\0' <disk | sort))
	return 1
}

# lose_ring NUMBER: of a volume's two.
lose_ring() {
	local blocks
	blocks=$(peek $JOURNAL_BLOCKS)
	dd if=/dev/zero of=ssd bs=$BLOCK seek=$((RING + $1 * blocks)) count="$blocks" conv=notrunc
}

# map_is ENTRY=PAGE...: all that the metadata of a stopped cache or volume says. Each is dirty.
map_is() {
	local tail block entry records='' old=$(($(peek $VERSION) == 1))
	tail=$(peek $JOURNAL_TAIL)
	for block in "${SUPERS[@]}"; do
		poke "$block" $NR_SUMMARIES '\0\0\0\0'
		forge "$block" $JOURNAL_HEAD "$(bytes 8 $((tail + 1)))"
	done
	for entry; do
		if ((old)); then
			records+=$(bytes 8 "${entry#*=}")$(bytes 4 "${entry%=*}")'\x01\x00\xff\xff'
		else
			records+=$(bytes 8 $((${entry#*=} | 0x1ff << 40)))$(bytes 8 "${entry%=*}")
		fi
	done
	block=$((RING + tail % $(peek $JOURNAL_BLOCKS)))
	poke $block $RECORDS "$records"
	forge $block $NR_RECORDS "$(bytes 4 $#)"
	((old)) || images seal $block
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
	unpack version-1
	for state in stopped crashed; do
		cd "$BATS_TEST_TMPDIR/$state"
		reports ssd '.verified_bytes == 0 and .unverified_bytes == .cached_bytes'
		(($(peek $VERSION) == 1))
		rescues
		(($(peek $VERSION) == 2))
	done
}

@test "caches stored in format version 2 open whole" {
	for archive in version-2{,-sole-writer}; do
		unpack "$archive"
		(cd stopped && reports ssd '.verified_bytes == .cached_bytes and .cached_bytes > .dirty_bytes')
		(cd crashed && reports ssd ".verified_bytes == .cached_bytes and
			(.cached_bytes > .dirty_bytes) == (\"$archive\" != \"version-2\")")
		(cd stopped && rescues)
		(cd crashed && rescues)
	done
}

@test "a dirty page that the SSD has changed is named, and does not reach the disk" {
	for state in stopped crashed; do
		images $state
		cp disk before
		sector=$(cached_page)
		garble ssd "$sector"
		finds ".bad_pages == 1 and .lost_pages == 1 and
			.bad == [{ sector: $sector, sectors: 8, good_copy: null }]"
		run -1 recactl check -s ssd
		[[ $output == *"sectors $sector-$((sector + 7)); no good copy"* ]]
		refuses 1 '4 KiB are still dirty' check -s ssd --flush-to disk
		grep "sectors $sector-$((sector + 7))" stderr
		dd if=before of=expected skip="$sector" seek="$sector" count=8 conv=notrunc
		cmp disk expected
		finds '.dirty_bytes == 4096 and .lost_pages == 1'
	done
}

@test "a clean page that the SSD has changed is named, and so is its good copy" {
	images stopped
	sector=$(cached_page clean)
	garble ssd "$sector"
	finds ".bad_pages == 1 and .lost_pages == 0 and .bad[0].sector == $sector and
		.bad[0].good_copy == \"disk\""
	recactl check -s ssd --flush-to disk
	cmp disk expected
}

@test "each SSD of a pair is verified, and makes up for the other" {
	for case in ssd:read_ssd read-ssd:write_ssd; do
		images stopped pair
		sector=$(cached_page)
		garble "${case%:*}" "$sector"
		finds ".lost_pages == 0 and .bad == [{ sector: $sector, sectors: 8, good_copy: \"${case#*:}\" }]" \
			--read-ssd read-ssd
		rescues ssd read-ssd
	done
}

@test "a volume's bad pages are named by the volume's sectors" {
	images stopped tier
	reports ssd '.verified_bytes > 0 and .verified_bytes + .unverified_bytes == .cached_bytes'
	for ((block = $(peek $FIRST_SLOT); block < 1024; block += 7)); do poke $block 500 x; done
	finds '.lost_pages > 50 and .lost_pages == .bad_pages'
	# What is expected at each such sector is on the SSD, and garbled there.
	for sector in $(jq '.bad[].sector' <<<"$output"); do
		[[ $(dd if=expected skip="$sector" count=1 status=none | tr -d '\0') ]] || continue
		[[ $(dd if=ssd bs=1 skip=$(($(offset_of ssd "$sector") + 500)) count=1 status=none) == x ]]
	done
}

@test "a volume's checksums are void where a crash or damage has left them in doubt" {
	images crashed tier
	reports ssd '.verified_bytes == 0 and .unverified_bytes == .cached_bytes'
	images stopped tier
	poke "$(summary 2 0 2)" 100 x
	reports ssd '.verified_bytes == 0 and .bad == []'
	volume_is_whole
}

@test "either copy of a summary may be damaged, but not both" {
	for state in stopped crashed; do
		for copy in 0 1; do
			images $state
			poke "$(summary $copy 1)" 40 x
			rescues
		done
		images $state
		for copy in 0 1; do poke "$(summary $copy 1)" 40 x; done
		refuses_untouched 'both copies of summary 1 are damaged'
	done
}

@test "a summary of a newer version, or an entry that makes no sense, is refused" {
	images stopped
	poke "$(summary 1 0)" $VERSION '\x03'
	images seal "$(summary 1 0)"
	refuses_untouched 'a newer release'
	images stopped
	map_is 3=$((5 | 1 << 51))
	refuses_untouched 'makes no sense'
}

@test "a page that is recorded as lost is named, and stays so" {
	images stopped
	map_is 3=$((5 | 1 << 49))
	finds '.bad == [{ sector: 40, sectors: 8, good_copy: null }]'
	before=$(cksum disk)
	refuses 1 '4 KiB are still dirty' check -s ssd --flush-to disk
	[[ $(cksum disk) == "$before" ]]
	finds '.lost_pages == 1'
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

# erases_torn_super [OTHER]
erases_torn_super() {
	next=${SUPERS[$(peek $GENERATION) > $(peek $((SUPERS[1] * BLOCK + GENERATION)))]}
	poke "$next" 4000 x
	# The first write to the metadata area kills it.
	run ! prlimit --core=0 --fsize=$((RING * BLOCK)) recactl check -s ssd ${1:+--read-ssd "$1"} --flush-to disk
	cmp -n $BLOCK -i $((next * BLOCK)):0 ssd /dev/zero
	rescues ssd "$@"
}

@test "a torn superblock is erased before a migration, or a pair's start, writes other metadata" {
	unpack version-1
	mv crashed/* .
	erases_torn_super
	images crashed pair
	erases_torn_super read-ssd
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

@test "a pair is rescued from both SSDs in either order, or from the write SSD alone" {
	for state in stopped crashed; do
		for ssds in 'ssd read-ssd' 'read-ssd ssd' ssd; do
			images $state pair
			reports ssd ".state == \"$state\" and .role == \"write\""
			run ! cmp -s disk expected
			# shellcheck disable=SC2086
			rescues $ssds
		done
	done
}

@test "the read SSD alone is enough after a stop, or after a crash with flushes of both" {
	for sample in 'stopped pair' 'crashed flush-both'; do
		# shellcheck disable=SC2086
		images $sample
		reports read-ssd '.role == "read" and (.behind | not) and .dirty_bytes > 0'
		rescues read-ssd
	done
}

@test "a read SSD that may lack flushed writes is used only by force, and is not far behind" {
	images crashed pair
	reports read-ssd .behind
	refuses_untouched 'may lack the last flushed writes' read-ssd
	recactl check -s read-ssd --flush-to disk --force
	# Of the sample's 900 requests, only those of the last two flushes may be missing.
	oldest=$(diff <(tr -d '\0' <expected) <(tr -d '\0' <disk) | awk '$1 == "<" { print $5 }' |
		sort -n | head -n 1)
	((oldest > 880))
}

@test "a journal that is damaged on the write SSD is taken from the read SSD" {
	images stopped pair
	poke $((RING + $(peek $JOURNAL_TAIL) % $(peek $JOURNAL_BLOCKS))) 100 '\xff'
	refuses_untouched 'the journal is damaged'
	rescues ssd read-ssd
}

@test "an SSD that the other has left behind is not used again" {
	images stopped pair
	rescues read-ssd
	recactl check -s ssd --read-ssd read-ssd --json |
		jq -e '.role == "read" and .dirty_bytes == 0'
}

@test "two SSDs that have each run alone, or that hold different caches, are refused" {
	images stopped pair
	for file in ssd read-ssd; do
		for block in "${LABELS[@]}"; do
			on=$file forge "$block" $TERM_OF_LABEL '\x02'
			on=$file forge "$block" $PAIRED '\0'
		done
	done
	refuses_untouched 'each SSD has run without the other' ssd read-ssd
	images stopped pair
	for block in "${SUPERS[@]}" "${LABELS[@]}"; do on=read-ssd forge "$block" $UUID x; done
	refuses_untouched 'different caches' ssd read-ssd
	cp ssd read-ssd
	refuses_untouched 'not the read SSD' ssd read-ssd
}

@test "either copy of a label may be damaged; with both, the other SSD has to do" {
	for block in "${LABELS[@]}"; do
		images crashed pair
		poke "$block" 100 x
		rescues
	done
	images stopped pair
	for block in "${LABELS[@]}"; do poke "$block" 100 x; done
	refuses_untouched 'the label of the write SSD is damaged'
	rescues ssd read-ssd
}

@test "a tiered volume, stopped or crashed, is checked and reads whole, but is not flushed" {
	for state in stopped crashed; do
		images $state tier
		reports ssd ".type == \"tier\" and .state == \"$state\" and .block_bytes == 8192 and
			.disk_bytes == $(stat -c %s expected) and .cached_bytes > 0"
		refuses_untouched 'it is a tiered volume'
		refuses 1 'the disk of a tiered volume' check -s disk
		volume_is_whole
	done
}

@test "either copy of a volume's map may be lost, but not both" {
	for state in stopped crashed; do
		for ring in 0 1; do
			images $state tier
			lose_ring $ring
			recactl check -s ssd
			volume_is_whole
		done
		lose_ring 0
		refuses 1 'the journal is damaged' check -s ssd
	done
}

@test "a volume needs one copy of its disk's label, and a layout that makes sense" {
	images stopped tier
	on=disk forge 1 $UUID x
	on=disk forge 9 $UUID x
	run -1 images volume
	[[ $output == *"does not bear this volume's label"* ]]
	images stopped tier
	on=disk poke 9 100 x
	volume_is_whole
	for block in "${SUPERS[@]}"; do forge "$block" $BLOCK_ORDER '\x0b'; done
	refuses 1 'bad layout' check -s ssd
	images stopped tier
	for block in "${SUPERS[@]}"; do forge "$block" $INCOMPAT '\x03'; done
	refuses 1 'bad layout' check -s ssd
}

@test "a map that puts two of a volume's blocks in one place, or one in none, is refused" {
	local slot=$((1 << 39)) first second
	images stopped tier
	first=$(peek $SSD_BLOCKS)
	second=$((first + 1))
	# Block 5 lies in slot 0, the first extra in its home, and the second in slot 1.
	map_is 0=5 "$first=5" $second=$((slot + 1))
	reports ssd '.cached_bytes == 2 * 8192'
	for place in 5 6 $slot $((slot + first)); do
		map_is 0=5 "$first=5" "$second=$place"
		refuses 1 'a place that is not free' check -s ssd
	done
}

@test "pairs stored in each format version open whole" {
	for version in 1 2; do
		unpack version-$version-pair
		cp -r stopped alone-$version
		(cd stopped && rescues ssd read-ssd)
		(cd alone-$version && rescues read-ssd)
		(cd crashed && reports read-ssd .behind)
		(cd crashed && rescues ssd read-ssd)
	done
}

@test "tiered volumes stored in each format version open whole" {
	for version in 1 2; do
		unpack version-$version-tier
		for state in stopped crashed; do
			(
				cd $state
				reports ssd ".type == \"tier\" and .state == \"$state\""
				volume_is_whole
			)
		done
	done
	cd stopped
	reports ssd '.verified_bytes > 0'
}

# outcome BYTES FOLDER: of a check and a rescue of a copy of it, with that much memory.
outcome() (
	local ssds=(-s ssd)
	cp -r "$2" "$2-$1"
	cd "$2-$1" || return
	[[ ! -e read-ssd ]] || ssds+=(--read-ssd read-ssd)
	export RECA_RESCUE_BYTES=$1
	recactl check "${ssds[@]}" --json
	recactl check "${ssds[@]}" --flush-to disk 2>&1 || echo refused
	recactl check "${ssds[@]}" --json
	cksum disk
)

@test "a map that is read in many windows gives the same results as in one" {
	for archive in version-{1,2}{,-pair,-tier} version-2-sole-writer; do
		mkdir "$archive"
		tar -C "$archive" -xf "$BATS_TEST_DIRNAME/../images/$archive.tar.xz"
		for folder in "$archive"/{stopped,crashed}; do
			outcome 1000000 "$folder" >whole
			[[ $archive == *tier ]] || cmp "$folder"-1000000/{disk,expected}
			outcome 1000 "$folder" | diff whole -
		done
	done
}

# stored ARCHIVE: puts its stopped sample here.
stored() {
	unpack "$1"
	mv stopped/* .
}

# refuses_clashes VERSION
refuses_clashes() {
	local slot=$((1 << 39)) first last entries
	export RECA_RESCUE_BYTES=0
	stored "version-$1"
	last=$(($(peek $NR_SLOTS) - 1))
	mapfile -t entries < <(seq 20 | awk '{ print $1 * 40 "=" $1 }')
	map_is "${entries[@]}" $last=21
	reports ssd '.dirty_bytes == 21 * 4096'
	for page in 1 7 13 20; do
		map_is "${entries[@]}" $last=$page
		refuses_untouched 'it maps a page twice'
	done
	stored "version-$1-tier"
	first=$(peek $SSD_BLOCKS)
	last=$(($(peek $NR_SLOTS) - 1))
	map_is 0=5 "$first=5" $last=$((slot + 1))
	reports ssd '.cached_bytes == 2 * 8192'
	for place in 5 6 $slot $((slot + first)); do
		map_is 0=5 "$first=5" "$last=$place"
		refuses 1 'a place that is not free' check -s ssd
	done
}

# bats test_tags=long
@test "entries that clash are refused, however far apart their windows" {
	refuses_clashes 1
	refuses_clashes 2
}

# frugally ARGUMENT...: runs recactl in 40 MiB of address space, its libraries included.
frugally() {
	prlimit --as=$((40 << 20)) recactl "$@"
}

# rescues_large FILTER [OPTION...]: the filter is for the report of the rescue.
rescues_large() {
	frugally check -s ssd "${@:2}" --flush-to disk --json | jq -e ".flushed_bytes > 0 and $1"
	cmp -n "$(stat -c %s expected)" disk expected
	# Nothing was written further on.
	(($(du -B1 disk | cut -f1) <= $(stat -c %s expected)))
}

# rescues_full [1]
rescues_full() {
	images large-stopped cache "$@"
	rescues_large '.cached_bytes == .cache_bytes'
	recactl check -s ssd --json |
		jq -e '.state == "stopped" and .cached_bytes == .cache_bytes and .dirty_bytes == 0'
}

@test "a full 40 GiB SSD is rescued in 40 MiB, and stays full" {
	rescues_full
}

# bats test_tags=long
@test "a full 40 GiB SSD of version 1 is rescued in 40 MiB, and stays full" {
	rescues_full 1
}

# bats test_tags=long
@test "a crashed pair of 40 GiB SSDs is rescued in 40 MiB" {
	images large-crashed pair
	rescues_large '.state == "crashed" and .cached_bytes == .flushed_bytes' --read-ssd read-ssd
	frugally check -s read-ssd --json | jq -e '.dirty_bytes == 0 and .cached_bytes > 0'
}

@test "a full volume with a 40 GiB SSD is checked in 40 MiB, in either version" {
	for old in '' 1; do
		images large-crashed tier $old
		frugally check -s ssd --json | jq -e '.type == "tier" and .cached_bytes == .cache_bytes'
	done
}

# bats test_tags=long
@test "an SSD that takes no summary keeps no window's data from the disk" {
	images large-stopped
	# The superblocks and the disk's dirty pages lie below the limit, and the summaries above it.
	trap '' XFSZ
	RECA_RESCUE_BYTES=$((16 << 20)) fails 1 'I/O errors on the SSD' \
		prlimit --fsize=$((16 << 20)) recactl check -s ssd --flush-to disk
	cmp -n "$(stat -c %s expected)" disk expected
}
