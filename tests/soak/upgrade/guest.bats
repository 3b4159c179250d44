# SPDX-License-Identifier: GPL-2.0
# The guest's part of ../upgrade.bats. The release is in /out/old.
# shellcheck disable=SC2086,SC2154

# shellcheck source=../../vm/pool.bash
. /src/tests/vm/pool.bash

# as_release COMMAND...: with the release's recactl.
as_release() {
	PATH=/out/old:$PATH "$@"
}

load_release() {
	rmmod reca
	insmod /out/old/reca.ko
}

upgrade() {
	rmmod reca
	load_reca
}

# fill CREATE-COMMAND...: version 1 is clean, and version 2 is dirty in whole pages and in a part of one.
fill() {
	disks
	blkio $hdd write 8M 1M 1 flush
	load_release
	as_release "$@"
	blkio $dev read 8M 1M 1 write 16M 1M 2 write 20M 1536 2 flush
}

is_whole() {
	blkio $dev read 8M 1M 1 read 16M 1M 2 read 20M 1536 2
}

# After the upgrade it gets checksums, and its dirty data reaches the disk.
works_on() {
	is_whole
	recactl scrub -c data
	recactl stop -c data
	compare 'what has no checksum' "$(recactl check -s $ssd "$@" --json | jq .unverified_bytes)" -eq 0
	start
	recactl delete -c data
	blkio $hdd read 16M 1M 2 read 20M 1536 2
}

@test "a stopped cache starts warm" {
	fill create wb lru 4K
	as_release recactl stop -c data
	upgrade
	recactl edit -c data --sole-writer yes
	start
	set_knobs zero_stats=1
	is_whole
	expect stats/read_misses -eq 0
	works_on
}

@test "a crashed pair opens" {
	fill create_pair wb --flush both
	echo cut >$simdisk/power
	as_release recactl stop -c data
	echo restore >$simdisk/power
	upgrade
	start
	expect state = running
	works_on --read-ssd /dev/second
}

@test "a tiered volume opens" {
	disks
	load_release
	as_release create_tier -b 64K
	blkio $dev write 0 2M 1 flush block 4K shuffle repeat 2 read 0 1M 1
	as_release recactl tier migrate -c data
	as_release recactl stop -c data
	upgrade
	start
	expect stats/cached_bytes -ge $M
	blkio $dev read 0 2M 1
	recactl scrub -c data
	blkio $dev read 0 2M 1
}

@test "the power may fail at each write of the migration" {
	local writes=0 left=0
	fill create wb lru 4K
	as_release recactl stop -c data
	dd if=$ssd of=$state.ssd bs=1M iflag=direct status=none
	upgrade
	while ((!left)); do
		dd if=$state.ssd of=$ssd bs=1M oflag=direct conv=fsync status=none
		echo $((++writes)) >$simdisk/cut_after
		start
		left=$(<$simdisk/cut_after)
		echo 0 >$simdisk/cut_after
		((left)) || power_cycle
		is_whole
		recactl stop -c data
	done
	compare 'the count of writes' $writes -gt 3
}

@test "each recactl works with the other's module" {
	fill create wb lru 4K
	recactl edit -c data --sole-writer yes
	recactl info -c data
	recactl stop -c data
	start
	is_whole
	recactl stop -c data
	# The release does not know this key.
	recactl edit -c data --sole-writer no
	upgrade
	start
	as_release recactl info -c data
	as_release recactl stop -c data
	start
	works_on
}

@test "the release's recactl stops a disk of a pool, and the others go on" {
	found a
	join b a
	join c a
	io a write 0 1M 1 flush
	io b write 0 1M 2 flush
	as_release down a b
	[[ ! -e $caches/a && ! -e $caches/b ]]
	io c write 0 1M 3 flush
	as_release down c
	up b c a
	io a read 0 1M 1
	io b read 0 1M 2
	io c read 0 1M 3
}

@test "info --verbose has every row that the release's info -c has" {
	fill create_pair wb
	as_release recactl info -c data | cut -d' ' -f1 | sort >/tmp/old
	compare rows "$(wc -l </tmp/old)" -gt 60
	as_release recactl stop -c data
	upgrade
	start
	compare 'what is missing' "$(recactl info -c data -v | cut -d' ' -f1 | sort | comm -23 /tmp/old -)" = ''
}

@test "the release refuses a migrated SSD, and takes the cache back after a detach" {
	fill create wb lru 4K
	as_release recactl stop -c data
	upgrade
	start
	recactl stop -c data
	load_release
	refused 1 'version|release' as_release recactl start -c data
	upgrade
	start
	recactl clean -c data
	recactl detach -c data
	recactl stop -c data
	load_release
	as_release recactl start -c data
	as_release recactl attach -c data -s $ssd
	is_whole
	as_release recactl stop -c data
}
