#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# Reading traces. Every format here holds the same 300 requests.
# shellcheck disable=SC2154
load common
load traces

@test "each format is recognised, and gives the same figures" {
	reference
	for format in spc fiu tencent alibaba systor disksim blkparse iolog2 iolog3 iosnoop biosnoop; do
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

@test "gzip, xz, zstd, bzip2 and lz4 are read from a file or a pipe, whole or not at all" {
	reference
	for tool in gzip xz zstd bzip2 lz4; do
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
	head -c 600 /dev/zero >zeroes
	refuses 1 'zeroes is not a trace' simulate zeroes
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

@test "completions stand for the requests only where nothing earlier was traced" {
	reference
	# A discard's letter is not the action D, and nor is a word in a message.
	{ write_trace blkparse | grep -v ' Q ' && echo '8,0 1 0 0.4 0 m N cfq Q D x'; } >completions
	[[ $(figures completions) == "$expected" ]]
	echo '8,0 1 301 0.4 9 C D 8 + 8 [0]' >>completions
	[[ $(summary completions '[.format, .reads, .writes, .discards, .processes]') == '["blkparse",200,100,1,[]]' ]]
	write_trace blkparse | sed 's/ Q / D /' >issues
	[[ $(summary issues '[.requests, .processes[0].name]') == '[300,"db"]' ]]
	for cpu in 0 1; do write_blktrace '<' $cpu 8 >sda.blktrace.$cpu; done
	[[ $(figures sda.blktrace.0) == "$expected" ]]
}

@test "the shortest traces of each kind are read" {
	printf '  8,0  0  %d  0.00%d000000  77  C  %s %d + 8 [0]\n' 1 1 R 800 2 2 WS 1600 3 3 R 2400 >completions
	printf '%s\n' '10.5 0 800 8 1' '11.0 0 1600 16 0' '12.25 0 2400 8 1' >disksim
	printf '%s\n' 'STARTs ENDs COMM PID TYPE DEV BLOCK BYTES LATms' '5.001 5.002 db 77 R 8,0 800 4096 1.00' \
		'5.003 5.005 db 77 WS 8,0 1600 8192 2.00' >iosnoop
	printf '%s\r\n' 1,h,0,Read,4096,4096,0 2,h,0,Write,8192,4096,0 >plain.csv
	tar czf packed plain.csv
	iconv -t UTF-16 plain.csv >wide
	for pair in completions:2,1 disksim:2,1 iosnoop:1,1 packed:1,1 wide:1,1; do
		[[ $(summary "${pair%:*}" '[.reads, .writes]') == "[${pair#*:}]" ]]
	done
}

@test "iosnoop and biosnoop are read with any of their columns, and with no header" {
	reference
	write_trace iosnoop >io
	write_trace biosnoop >bio
	sed -E 's/^STARTs //;s/^([0-9.]+) [0-9.]+ /\1 /' io >one-time
	grep db io >io-rows
	grep Web bio >bio-rows
	sed 's/LAT/P QUE(ms) &/;s/0.50$/R 0.01 &/' bio >pattern
	sed 's/TIME(s)/TIMESTAMP/;s/^0\./00:00:00./;s/ R / RA /;s/ W / WS /' bio >libbpf
	awk '{ $1 = NR == 1 ? "TIME(ms)" : $1 * 1000; sub(/0.50$/, 1) } 1' bio >milliseconds
	sed '9i Possibly lost 12 samples' bio >lossy
	for trace in one-time io-rows bio-rows pattern libbpf milliseconds lossy; do
		[[ $(figures $trace) == "$expected" ]]
	done
	sed -E 's/^STARTs ENDs //;s/^[0-9.]+ [0-9.]+ db/lost        /' io >untimed
	[[ $(summary untimed '[.reads, .writes, .volumes[].name, .processes[].name]') == '[200,100,"8:0","lost"]' ]]
	[[ $(summary bio '[.volumes[].name, .processes[].name]') == '["sda","Web Content"]' ]]
	cat bio io >both
	refuses 1 'ambiguous (it could be iosnoop, biosnoop)' simulate both
	[[ $(recactl simulate --json bio io | jq -r .trace.format) == 'biosnoop, iosnoop' ]]
}

@test "a size that runs into biosnoop's next column is parted from it" {
	printf '0.1 dd 7 sda W %s\n' '0 1048576S    0.70' '8192 10485761234.56' '16384 167772161234.56' >fused
	[[ $(summary fused '[.writes, .footprint_bytes / 1048576]') == '[3,18]' ]]
}

@test "a snoop's trace that cannot be replayed names the cause" {
	printf '%s\n' 'Attaching 4 probes...' 'TIME(ms) DISK COMM PID LAT(ms)' '611 sda bash 4179 10' >stock
	refuses 1 "stock:2: it has no SECTOR, which bpftrace's" simulate stock
	write_trace biosnoop | sed 's/SECTOR *BYTES/BYTES SECTOR/' >swapped
	refuses 1 'swapped:1: the columns must be in the order' simulate swapped
	for format in iosnoop biosnoop disksim; do
		write_trace $format | sed '9s/ [^ ]*$//' >short
		refuses 1 'short:9: ' simulate short
	done
}

@test "DiskSim's columns do not take Tencent's, parted by tabs" {
	write_trace tencent | tr , '\t' >tabbed
	[[ $(summary tabbed .format) == '"tencent"' ]]
	sed '1s/\t1\t12$/\t2\t12/' tabbed >bad
	refuses 1 "bad:1: '2' is neither" simulate bad
	sed 's/^1538323200/0/' tabbed >undated
	refuses 1 ambiguous simulate undated
	write_trace disksim | tr ' ' '\t' >tabbed
	[[ $(summary tabbed .format) == '"disksim"' ]]
}

@test "rows that their format allows to be incomplete are skipped and counted" {
	reference
	write_trace systor | sed '2i 0.0,,,2,512,4096' | sed '9i 0.0,,,2,512,4096' >systor.txt
	write_trace iosnoop | sed '9i 0.0 0.0 smartd 9 N 8,0 0 512 0.20' >iosnoop.txt
	write_trace biosnoop | sed -e '9i 0.0 ? 0 R 0 8 0.20' -e '9i 0.0 a 9 sda R -1 8 0.20' -e '9i 0.0 a 9 sda W 0 0 0.20' >biosnoop.txt
	for pair in systor.txt:2 iosnoop.txt:1 biosnoop.txt:3; do
		[[ $(figures "${pair%:*}") == "$expected" && $(summary "${pair%:*}" .skipped_rows) == "${pair#*:}" ]]
	done
	recactl simulate systor.txt iosnoop.txt | grep -F 'Skipped 3 incomplete rows.'
	[[ $(summary msr.csv .skipped_rows) == 0 && $(recactl simulate msr.csv) != *Skipped* ]]
	sed -i '9i 0.0 0.0 db 7 FF 8,0 18446744073709551615 0 0.20' iosnoop.txt
	[[ $(summary iosnoop.txt '[.flushes, .skipped_rows]') == '[1,1]' ]]
	grep ,,, systor.txt >blank
	refuses 1 'only incomplete rows (2)' simulate blank
	sed '2s/,512,/,,/' systor.txt >bad
	refuses 1 'bad:2: bad offset' simulate bad
	sed '2s/Read//' msr.csv >bad
	refuses 1 "bad:2: '' is neither" simulate bad
}

@test "the spaced formats take a BOM, CRLF and blank lines too" {
	reference
	for format in disksim iosnoop biosnoop blkparse; do
		{ printf '\xef\xbb\xbf' && write_trace $format | grep -v ' Q '; } | sed 's/$/\r\n\r/' >windows
		[[ $(figures windows) == "$expected" ]]
	done
}
