# SPDX-License-Identifier: GPL-2.0
# Checksums, repair, and naming what is lost.
# boot: -t

. "$BATS_TEST_DIRNAME/media.bash"

@test "checksums: a scrub repairs each SSD of a pair from the other, and lists what both have lost" {
	create_pair wb --flush both
	blkio $dev write 8M 1M 2 flush
	recactl stop -c data
	garble $ssd 16400
	garble /dev/second 16800
	run -0 --separate-stderr recactl scrub -c data --json
	compare 'a stopped scrub' "$output" has '"repairable_bytes": 8192'
	start
	run -0 recactl scrub -c data
	compare scrub "$output" has 'repaired 8 KiB, lost 0 B'
	expect stats/repaired_bytes -eq 8192
	expect stats/checksum_errors -ge 2
	recactl stop -c data
	recactl check -s $ssd --read-ssd /dev/second

	garble $ssd 17000
	garble /dev/second 17000
	refused 1 'sectors 17000-17007.*debugfs' recactl scrub -c data
	start
	run -1 --separate-stderr recactl scrub --all --json
	compare 'the list' "$(jq -c '.caches[0] | [.lost_bytes, .lost]' <<<"$output")" = \
		'[4096,[{"sector":17000,"sectors":8}]]'
	expect state = running
	blkio $dev write 8500K 4K 2 flush read 8M 1M 2
	recactl scrub -c data
}

@test "checksums: a lost page gives EIO, and is named in the log, by info, and when it is given up" {
	create wb lru 4K
	blkio $dev write 8M 64K 1 flush
	garble $ssd 16401
	refused 1 'sector 16400: input/output' blkio $dev block 4K read 8M 64K 1
	blkio $dev read 8M 8K 1 read 8204K 52K 1
	compare 'the log' "$(dmesg)" has 'data: sectors 16400 to 16407 have no good copy'
	expect stats/lost_bytes -eq 4096
	compare info "$(recactl info -c data)" has 'sectors 16400-16407'
	compare JSON "$(recactl info --json | jq -c '.caches[0].lost')" = '[{"sector":16400,"sectors":8}]'
	compare metrics "$(recactl info --prometheus)" has 'reca_lost_bytes{cache="data"} 4096'

	refused 1 'stays dirty.*sectors 16400-16407' recactl clean -c data
	recactl stop -c data
	refused 1 'stays dirty.*sectors 16400-16407' recactl clean -c data
	start
	run -0 recactl detach -c data --force
	compare detach "$output" has $'given up, 4 KiB in all:\n  sectors 16400-16407\n'
	blkio $hdd read 8M 8K 1 read 8200K 4K 0 read 8204K 52K 1
}

@test "checksums: what a stopped cache gives up is listed" {
	create wb lru 4K
	blkio $dev write 8M 64K 1 flush
	recactl stop -c data
	blkio $hdd write 0 4K 9 flush
	run -0 recactl start -c data --discard-dirty
	compare start "$output" has 'sectors 16384-16511'
	hold_dirty_data
	blkio $dev write 9M 64K 2 flush
	recactl stop -c data
	garble $ssd 18440
	run -0 recactl delete -c data --force
	compare delete "$output" has $'given up, 4 KiB in all:\n  sectors 18440-18447\n'
	blkio $hdd read 9M 4K 2 read 9224K 56K 2
}

@test "checksums: a buffer that changes during a write leaves the SSD and the disk the same" {
	local mode
	create wt lru 4K
	for mode in wt wb; do
		set_knobs write_policy=$mode invalidate=1 zero_stats=1
		meddle $dev write $((8 * M)) 64
		recactl clean -c data
		cmp <(dd if=$dev iflag=direct bs=256K skip=32 count=1 status=none) \
			<(dd if=$hdd iflag=direct bs=256K skip=32 count=1 status=none)
		expect stats/read_misses -eq 0
		expect stats/checksum_errors -eq 0
	done
}

@test "checksums: reads that share a scratch page neither blame the SSD nor spoil the cache" {
	disks
	blkio $hdd write 8M 1M 1 flush
	create wb lru 4K
	blkio $dev write 9M 1M 2 flush
	for _ in 1 2; do
		meddle $dev read $((8 * M)) 256
		meddle $dev read $((9 * M)) 256
	done
	blkio $dev read 8M 1M 1 read 9M 1M 2
	expect stats/checksum_errors -eq 0
	expect stats/ssd_errors -eq 0
	expect stats/cached_bytes -eq $((2 * M))
}

@test "checksums: a tiered volume's SSD has them, and a bad page costs no more than itself" {
	create_tier -b 64K
	expect checksummed -eq 1
	blkio $dev write 0 1M 1 flush block 4K shuffle repeat 2 read 0 1M 1
	recactl tier migrate -c data
	compare scrub "$(recactl scrub -c data)" has 'checked 1 MiB'
	recactl stop -c data
	garble $ssd 1032
	start
	refused 1 'sector 1032: input/output' blkio $dev block 4K read 0 1M 1
	blkio $dev read 0 516K 1 read 520K 504K 1
	refused 1 'sectors 1032-1039' recactl scrub -c data
	compare info "$(recactl info -c data)" has 'sectors 1032-1039'
	blkio $dev write 516K 4K 1 flush read 0 1M 1
	expect stats/lost_bytes -eq 0
	recactl scrub -c data
}

@test "checksums: a tiered volume without them stops, and starts whole" {
	create_tier -b 64K --set checksums=0
	expect checksummed -eq 0
	blkio $dev write 0 1M 1
	recactl stop -c data
	start
	blkio $dev read 0 1M 1
}

@test "checksums: a retired slot stays retired over a stop and over a crash" {
	disks 1G 4M
	create wt lru 4K
	blkio $dev write 8M 64K 1 flush
	bad ssd 'read write' "$(copy_on $ssd 16400)"
	blkio $dev read 8M 64K 1
	await stats/retired_bytes -eq 4096
	recactl stop -c data
	start
	expect stats/retired_bytes -eq 4096
	echo cut >$simdisk/power
	power_cycle
	expect stats/retired_bytes -eq 4096
	set_knobs zero_stats=1 sequential_cutoff=0
	blkio $dev write 16M 12M 2 flush read 16M 12M 2
	expect stats/ssd_errors -eq 0
}

@test "checksums: they go off and on at a start, and a scrub gives old pages theirs" {
	create wb lru 4K --set checksums=0,ssd_timeout=7
	expect checksummed -eq 0
	expect ssd_timeout -eq 7
	blkio $dev write 8M 64K 1 flush write 8M 64K 2 flush read 8M 64K 2
	run -0 recactl edit -c data --set checksums=1
	compare edit "$output" has 'on when it is next started'
	expect checksummed -eq 0
	recactl stop -c data
	start
	expect checksummed -eq 1
	blkio $dev read 8M 64K 2
	recactl scrub -c data
	recactl stop -c data
	recactl check -s $ssd
	garble $ssd 16400
	start
	refused 1 'input/output' blkio $dev read 8200K 4K 2

	# What is overwritten without them must not fail an old one later.
	recactl edit -c data --set checksums=0
	recactl stop -c data
	start
	blkio $dev write 8M 64K 3 flush
	recactl edit -c data --set checksums=1
	recactl stop -c data
	start
	blkio $dev read 8M 64K 3
}

@test "checksums: zeroes that complete a page leave its checksum as it was, and stay zeroes" {
	create wb lru 4K
	blkio $dev write 16M 4K 7 write 8193K 512 1 read 8M 1K 0
	pause 1
	blkio $dev write 8193K 512 2 read 8M 1K 0 read 8193K 512 2 read 8194K 2K 0
}
