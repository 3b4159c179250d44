# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# The same 300 requests, in every format.

# requests: microseconds, R or W, sector, sectors.
requests() {
	awk 'BEGIN { for (i = 0; i < 300; i++) print i * 1000, i % 3 ? "R" : "W", i * i % 97 * 4000 + 3, 8 + i % 4 }'
}

write_trace() {
	[[ $1 != iolog? ]] || echo "fio version ${1#iolog} iolog"
	[[ $1 != systor ]] || echo Timestamp,Response,IOType,LUN,Offset,Size
	[[ $1 != iosnoop ]] || printf '%s\n' 'Tracing block I/O. Ctrl-C to end.' 'STARTs ENDs COMM PID TYPE DEV BLOCK BYTES LATms'
	[[ $1 != biosnoop ]] || echo 'TIME(s)     COMM           PID    DISK    T SECTOR     BYTES   LAT(ms)'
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
		format == "disksim" { printf "%f 0 %d %d %s\n", $1 / 1e3, $3, $4, $2 == "R" ? (NR % 2 ? "1" : "1b") : (NR % 2 ? "0" : "a") }
		format == "iosnoop" { printf "%f %f db 7 %sS 8,0 %d %d 0.50\n", $1 / 1e6, $1 / 1e6 + 0.0005, $2, $3, size }
		format == "biosnoop" { printf "%f Web Content 7 sda %s %d %d 0.50\n", $1 / 1e6, $2, $3, size }
		format == "iolog2" { printf "f wait 1000 0\nf %s %d %d\n", tolower(long), at, size }
		format == "iolog3" { printf "%d f %s %d %d\n", $1, tolower(long), at, size }'
	[[ $1 != blkparse ]] || printf 'CPU1 (sda):\n Reads Queued: 200, 900KiB\n'
	[[ $1 != iosnoop ]] || printf '^C\nEnding tracing...\n'
}

# write_blktrace '<'|'>' CPU [ACTION]: that byte order, and every other request.
write_blktrace() {
	requests | perl -ane 'BEGIN { ($order, $cpu, $action) = splice @ARGV }
		print pack("(LLQQLLLLLSS)$order", 0x65617407, $., $F[0] * 1000, $F[2], $F[3] * 512,
			($F[1] eq "R" ? 1 : 2) << 16 | ($action // 1), 7, 8 << 20, $cpu, 0, 0) if $. % 2 == $cpu' "$@"
}

figures() {
	recactl simulate --json "$@" | jq -c '[.trace.reads, .trace.writes, .trace.footprint_bytes, .runs]'
}

reference() {
	write_trace msr >msr.csv
	expected=$(figures msr.csv)
	[[ $expected == '[200,100,'* ]]
}

# summary TRACE FILTER: a part of what the JSON says of the trace.
summary() {
	recactl simulate -m wt --no-optimum --json "$1" | jq -c ".trace | $2"
}
