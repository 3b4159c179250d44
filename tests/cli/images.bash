# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Makes images, looks into them and damages them. The test sets BLOCK.
# shellcheck disable=SC2154

images() {
	"$BATS_TEST_DIRNAME/../../build/tests/make-images" "$@"
}

# unpack ARCHIVE [FOLDER]: into the folders "stopped" and "crashed", or only one of them.
unpack() {
	tar -xf "$BATS_TEST_DIRNAME/../images/$1.tar.xz" "${@:2}"
}

volume_is_whole() {
	rm -f volume
	images volume
	cmp volume expected
}

# peek OFFSET: of 32 bits, in the first superblock.
peek() {
	od -An -tu4 -j "$1" -N 4 ssd | tr -d ' '
}

# poke BLOCK OFFSET BYTES: in the file $on, or else in "ssd".
poke() {
	printf '%b' "$3" |
		dd of="${on:-ssd}" bs=1 seek=$(($1 * BLOCK + $2)) conv=notrunc status=none
}

# forge BLOCK OFFSET BYTES: with a checksum to match, taken from gzip's trailer.
forge() {
	poke "$@"
	poke "$1" 8 '\0\0\0\0'
	dd if="${on:-ssd}" bs="$BLOCK" skip="$1" count=1 status=none | gzip |
		tail -c 8 | head -c 4 >crc
	dd if=crc of="${on:-ssd}" bs=1 seek=$(($1 * BLOCK + 8)) conv=notrunc status=none
}

# bytes COUNT NUMBER: little-endian, for poke.
bytes() {
	local i
	for ((i = 0; i < $1; i++)); do printf '\\x%02x' $(($2 >> 8 * i & 255)); done
}

# offset_of FILE SECTOR: where the file has what is expected in that sector.
offset_of() {
	grep -abo -m 1 "$(dd if=expected skip="$2" count=1 status=none | tr -d '\0')\$" "$1" | cut -d: -f1
}

# garble FILE SECTOR
garble() {
	on=$1 poke 0 $(($(offset_of "$1" "$2") + 100)) x
}

# finds FILTER [OPTION...]: check fails, and the filter holds for its report.
finds() {
	run -1 --separate-stderr recactl check -s ssd "${@:2}" --json
	jq -e "$1" <<<"$output"
}
