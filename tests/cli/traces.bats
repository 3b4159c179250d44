#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Reading traces. Every format here holds the same 300 requests.
load common

# requests: microseconds, R or W, sector, sectors.
requests() {
	awk 'BEGIN { for (i = 0; i < 300; i++) print i * 1000, i % 3 ? "R" : "W", i * i % 97 * 4000 + 3, 8 + i % 4 }'
}

write_trace() {
	[[ $1 != iolog? ]] || echo "fio version ${1#iolog} iolog"
	[[ $1 != systor ]] || echo Timestamp,Response,IOType,LUN,Offset,Size
	requests | awk -v format="$1" '
		{ long = $2 == "R" ? "Read" : "Write"; at = $3 * 512; size = $4 * 512 }
		format == "msr" { printf "%d,web,0,%s,%d,%d,99\n", $1 * 10, long, at, size }
		format == "spc" { printf "0,%d,%d,%s,%f\n", $3, size, tolower($2), $1 / 1e6 }
		format == "fiu" { printf "%d 7 Web Content %d %d %s 8 0 beef\n", $1 * 1000, $3, $4, $2 }
		format == "tencent" { printf "1538323200.%06d,%d,%d,%d,12\n", $1, $3, $4, $2 == "W" }
		format == "alibaba" { printf "4,%s,%d,%d,%d\n", $2, at, size, $1 }
		format == "systor" { printf "%f,,%s,2,%d,%d\n", $1 / 1e6, $2, at, size }
		format == "blkparse" {
			printf "  8,0  1  %d  %.9f  7  Q  %sS %d + %d [db]\n", NR, $1 / 1e6, $2, $3, $4
			printf "  8,0  1  %d  %.9f  0  C  %sS %d + %d [0]\n", NR, $1 / 1e6, $2, $3, $4
		}
		format == "iolog2" { printf "f wait 1000 0\nf %s %d %d\n", tolower(long), at, size }
		format == "iolog3" { printf "%d f %s %d %d\n", $1, tolower(long), at, size }'
	[[ $1 != blkparse ]] || printf 'CPU1 (sda):\n Reads Queued: 200, 900KiB\n'
}

# write_blktrace '<'|'>' CPU: that byte order, and every other request.
write_blktrace() {
	requests | perl -ane 'BEGIN { ($order, $cpu) = splice @ARGV }
		print pack("(LLQQLLLLLSS)$order", 0x65617407, $., $F[0] * 1000, $F[2], $F[3] * 512,
			($F[1] eq "R" ? 1 : 2) << 16 | 1, 7, 8 << 20, $cpu, 0, 0) if $. % 2 == $cpu' "$@"
}

figures() {
	recactl simulate --json "$@" | jq -c '[.trace.reads, .trace.writes, .trace.footprint_bytes, .runs]'
}

reference() {
	write_trace msr >msr.csv
	expected=$(figures msr.csv)
	[[ $expected == '[200,100,'* ]]
}

@test "each format is recognised, and gives the same figures" {
	reference
	for format in spc fiu tencent alibaba systor blkparse iolog2 iolog3; do
		write_trace $format >trace
		[[ $(recactl simulate --json trace | jq -r .trace.format) == "${format%[23]}" ]]
		[[ $(figures trace) == "$expected" ]]
	done
}

@test "blktrace's files are merged, in either byte order, whichever of them are named" {
	reference
	for order in '<' '>'; do
		for cpu in 0 1; do write_blktrace "$order" $cpu >sda.blktrace.$cpu; done
		: >sda.blktrace.2
		for names in sda.blktrace.1 sda.blktrace.2 'sda.blktrace.*'; do
			# shellcheck disable=SC2086
			[[ $(figures $names) == "$expected" ]]
		done
	done
	truncate -s -5 sda.blktrace.1
	refuses 1 'sda.blktrace.1: record 150 is cut short' simulate sda.blktrace.0
}

@test "gzip, xz and zstd are read from a file or a pipe, whole or not at all" {
	reference
	for tool in gzip xz zstd; do
		{ head -n 100 msr.csv | $tool && tail -n +101 msr.csv | $tool; } >packed
		[[ $(figures packed) == "$expected" && $(figures - < <(cat packed)) == "$expected" ]]
		truncate -s -9 packed
		refuses 1 "packed: the $tool data is cut short" simulate packed
	done
}

@test "a header, a BOM, CRLF, blank lines, quotes and semicolons change nothing" {
	reference
	{ printf '\xef\xbb\xbfTimestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n\n' && cat msr.csv; } |
		sed 's/$/\r/' >windows
	sed 's/[^,]*/"&"/g;s/,/;/g;50s/$/\n;;;;;;/' msr.csv >spreadsheet
	tr '\n' '\r' <msr.csv | head -c -1 >classic
	for trace in windows spreadsheet classic; do
		[[ $(figures $trace) == "$expected" ]]
	done
}

@test "a line that cannot be read is an error with its number" {
	write_trace msr >msr.csv
	for edit in 's/Read/Peek/:neither a read' 's/,99$/,1,2,3/:it has 9 fields' 's/,Read,/&-/:bad offset' \
		's/,[0-9]*,99/,9999999999,99/:limit of 1 GiB' 's/.*/oops/:expected ticks'; do
		sed "2${edit%%:*}" msr.csv >bad
		refuses 1 'bad:2: ' simulate bad
		grep "${edit#*:}" stderr
	done
	{ echo Timestamp,Hostname,DiskNumber,Type,Size,Offset,ResponseTime && cat msr.csv; } >swapped
	refuses 1 'swapped:1: the columns must be in the order' simulate swapped
	echo '8,0 1 1 0.5 7 Q FN 8 + 8 [a]' >flush
	refuses 1 'flush:1: sectors are named' simulate --format blkparse flush
}

@test "what is ambiguous or no trace at all asks for --format, or names the cause" {
	echo 0,4096,8,1,0 >numbers
	refuses 1 'ambiguous (it could be tencent); say which with --format' simulate numbers
	recactl simulate numbers --format tencent
	refuses 1 'no request of a known format' simulate "$BATS_TEST_DIRNAME/common.bash"
	write_trace msr | iconv -t UTF-16 >wide
	refuses 1 UTF-16 simulate wide
	refuses 1 'is empty' simulate /dev/null
	refuses 1 'absent: No such file' simulate absent
	refuses 2 'msr, spc, fiu' simulate numbers --format csv
}

@test "volumes lie side by side, and one can be picked" {
	reference
	sed 'p;s/,web,0,/,web,1,/' msr.csv >two
	[[ $(figures two | jq '.[2] / 2') == "$(jq '.[2]' <<<"$expected")" ]]
	[[ $(figures two --volume web:1 | jq -c '.[:3]') == "$(jq -c '.[:3]' <<<"$expected")" ]]
	refuses 1 'it has web:0, web:1' simulate two --volume 7
}

@test "names of files and processes stay text in every output" {
	local name=$'=1+1,"<b>\e[2J\xff'
	write_trace blkparse | sed $'s/\\[db\\]/[<i>\e[2J]/' >"$name"
	recactl simulate "$name" --set scope=per-stream --report page.html >table
	recactl simulate "$name" --csv >csv
	recactl simulate "$name" --json >json
	run -1 grep -aE $'\e|\xff' table csv json page.html
	run -1 grep -E '<i>|"<b>' page.html
	grep -F '&#60;i&#62;?[2J' page.html
	grep -F '7 <i>?[2J' table
	grep -F $'"\'=1+1,""<b>?[2J?",reca,' csv
	[[ $(jq -r '.trace | .name + .processes[0].name' json) == '=1+1,"<b>?[2J?<i>?[2J' ]]
}
