#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Traces in archives, compressed, and in UTF-16.
# shellcheck disable=SC2154
load common
load traces

# spoil FILE OFFSET: changes one byte. A negative offset is from the end.
spoil() {
	perl -0777 -i -pe "substr(\$_, $2, 1) ^= \"\\x01\"" "$1"
}

@test "UTF-16 is read in either byte order, with or without a mark" {
	reference
	for order in LE BE; do
		for mark in '' $'\xef\xbb\xbf'; do
			{ printf %s "$mark" && sed 's/$/\r/' msr.csv; } | iconv -f UTF-8 -t UTF-16$order >wide
			[[ $(figures wide) == "$expected" ]]
		done
	done
	[[ $(gzip <wide | figures -) == "$expected" ]]
	head -c -1 wide >odd
	refuses 1 'odd: the UTF-16 text is cut short' simulate odd
	{ cat wide && printf '\xdc\0\0a'; } >lone
	refuses 1 'lone: the UTF-16 text is damaged' simulate lone
}

@test "characters of two UTF-16 units survive the ends of buffers" {
	local name
	name=$(printf '\xf0\x9f\x98\x80%.0s' {1..30})
	seq -f "%.0f,$name,0,Read,0,4096,0" 6000 | iconv -f UTF-8 -t UTF-16 >wide
	[[ $(summary wide '[.reads, (.volumes | length)]') == '[6000,1]' ]]
}

@test "an archive's traces are read by name, and what lies beside them is left out" {
	reference
	mkdir set
	head -n 100 msr.csv | gzip >set/hour-9.csv.gz
	sed -n 101,200p msr.csv | iconv -t UTF-16 >set/hour-10.csv
	tail -n 100 msr.csv >set/hour-11-$'\xc3\xa9'.csv
	{ echo 'A row looks like this:' && head -n 1 msr.csv; } >set/README.txt
	md5sum msr.csv >set/MD5.txt
	cp msr.csv set/._hour-10.csv
	ln -s hour-10.csv set/latest
	tar cf set.tar set/hour-1* set/hour-9* set/[RMl]* set/._*
	tar cz --format=pax set >set.tgz
	head -c 1000 /dev/zero >>set.tgz
	tar cJf set.txz set
	LC_ALL=C.UTF-8 zip -qry set.zip set
	zip -qj nested.zip set.tgz
	for packed in set.tar set.tgz set.txz set.zip nested.zip; do
		[[ $(figures $packed 2>notes) == "$expected" && $(figures - < <(cat $packed)) == "$expected" ]]
		[[ $(grep -c 'is left out' notes) == 3 ]]
	done
	grep -Fx 'recactl: nested.zip/set.tgz/set/README.txt is left out: it is not a trace' notes
	[[ $(figures set.tar --format msr) == "$expected" && $(zip -q - msr.csv | figures -) == "$expected" ]]
}

@test "blktrace's files are merged inside an archive" {
	reference
	for cpu in 0 1; do write_blktrace '<' $cpu >sda.blktrace.$cpu; done
	: >sda.blktrace.2
	tar czf all.tgz sda.blktrace.{2,0,1}
	rm sda.blktrace.1
	[[ $(figures all.tgz) == "$expected" ]]
}

@test "of two copies of a file in a tar the later counts, and joined tars are read whole" {
	reference
	head -n 5 msr.csv >a.csv
	tar cf one.tar a.csv
	head -n 100 msr.csv >a.csv
	tar rf one.tar a.csv
	tail -n 200 msr.csv >b.csv
	[[ $({ cat one.tar && tar c b.csv b.csv; } | figures -) == "$expected" ]]
}

@test "an archive that is cut short or damaged is refused" {
	write_trace msr >a.csv
	cp a.csv b.csv
	tar cf whole.tar a.csv b.csv
	for bytes in 700 $((512 + ($(wc -c <a.csv) + 511) / 512 * 512)); do
		head -c $bytes whole.tar >part
		refuses 1 'part: the tar data is cut short' simulate part
	done
	gzip <whole.tar >packed
	spoil packed -6
	refuses 1 'packed: the gzip data is damaged' simulate packed
	for tool in xz bzip2 lz4; do
		$tool <a.csv >packed
		spoil packed 300
		refuses 1 "packed: the $tool data is" simulate packed
	done
	zip -q0 whole.zip a.csv b.csv
	head -c 20000 whole.zip >part
	refuses 1 'part: the zip data is cut short' simulate part
	spoil whole.zip 300
	refuses 1 'whole.zip: the zip data is damaged' simulate whole.zip
}

@test "an archive that cannot be used names the cause" {
	write_trace msr >msr.csv
	echo words >README
	tar cf prose.tar README
	refuses 1 'prose.tar has no trace in it' simulate prose.tar
	sed 2s/Read/Peek/ msr.csv >$'bad\e.csv'
	tar cf bad.tar msr.csv bad*.csv
	refuses 1 'bad.tar/bad?.csv:2: ' simulate bad.tar
	tar cf good.tar msr.csv README
	refuses 1 'good.tar/msr.csv:1: ' simulate good.tar --format spc
	TMPDIR=absent refuses 1 'cannot write a temporary file in absent' simulate good.tar
	zip -qP word locked.zip msr.csv
	refuses 1 'locked.zip is encrypted' simulate locked.zip
	for _ in {1..9}; do tar cf outer good.tar && mv outer good.tar; done
	refuses 1 'packed more than the limit of 8 times' simulate good.tar
}

@test "zstd's long windows are read" {
	reference
	[[ $(write_trace msr | zstd --long=30 | figures -) == "$expected" ]]
}

@test "recactl starts without libarchive, so that no initramfs has to hold it" {
	ldd "$(command -v recactl)" >libraries
	grep libblkid libraries
	run -1 grep -E 'libarchive|libxml|libicu' libraries
}
