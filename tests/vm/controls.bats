# SPDX-License-Identifier: GPL-2.0
# The driver's side of the hold, of a lost SSD and of the watched places, without recactl.
# on every kernel
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# begin SSD MODE [FLAG...]
begin() {
	[[ -b $hdd ]] || disks 128M
	rawctl start $hdd "$@"
	undo_above rawctl stop
	hold_dirty_data
}

# restart NOTICE [FLAG...]
restart() {
	rawctl stop
	compare 'the notice' "$(rawctl start $hdd $ssd wt "${@:2}" | cut -d: -f1)" = "$1"
}

@test "controls: a hold writes through, keeps what is dirty, and outlasts a detach" {
	begin $ssd wb format held
	expect write_back_held = 1
	expect write_back_used = 1
	expect active/write_policy = wt
	blkio $dev write 1M 64K 1
	expect stats/dirty_bytes -eq 0
	rawctl hold
	expect active/write_policy = wb
	blkio $dev write 2M 64K 2
	rawctl hold on
	blkio $dev write 3M 64K 3
	pause 1
	expect stats/dirty_bytes -eq $((64 * K))
	rawctl detach
	rawctl attach $ssd
	blkio $dev write 4M 64K 4
	expect stats/dirty_bytes -eq 0
}

@test "controls: the first choice of write-back is announced, and remembered" {
	local choose="echo auto-wb >$sys/write_policy; sleep 0.2; echo wt >$sys/write_policy"
	begin $ssd wt format held
	expect write_back_used = 0
	compare 'the events' "$(uevents sh -c "$choose; $choose" | grep -c RECA_EVENT=write_back)" = 1
	expect write_back_used = 1
}

@test "controls: a lost SSD is missed until an attach or a detach" {
	begin - wt lost
	expect state = degraded
	expect ssd_state = missing
	expect active/write_policy = none
	blkio $dev write 1M 64K 1 read 1M 64K 1
	compare 'the log' "$(dmesg)" has 'degraded: the SSD is missing'
	rawctl attach $ssd
	expect state = running
	rawctl stop
	rawctl start $hdd - wt lost
	compare 'the events' "$(uevents sh -c 'sleep 0.2; rawctl detach; sleep 0.2')" has STATE=detached
	expect ssd_state = none
}

@test "controls: a write at the last of a full list of watched places is noticed" {
	begin $ssd wt format
	blkio $dev write 100M 1M 1
	refused 1 'invalid' rawctl watch {2048..114688..2048}
	rawctl watch {2048..112640..2048}
	restart ''
	rawctl watch {2048..112640..2048}
	rawctl stop
	blkio $hdd write $((55 * M + 124 * K)) 4K 2
	compare 'the notice' "$(rawctl start $hdd $ssd wt)" has 'not as the cache left it'
}

@test "controls: a cold start keeps clean pages only after a complete list and no write" {
	local step
	begin $ssd wt format
	blkio $dev write 8M 1M 1
	rawctl watch complete 2048
	blkio $dev read 8M 1M 1 flush
	restart '' cold
	expect stats/cached_bytes -ge $M
	restart 'clean pages were dropped' cold
	expect stats/cached_bytes -lt $M
	for step in 'write 9M 4K 1' 'discard 9M 4K' 'zero 9M 4K'; do
		blkio $dev write 8M 1M 1
		rawctl watch complete 2048
		# shellcheck disable=SC2086
		blkio $dev $step
		restart 'clean pages were dropped' cold
	done
	set_knobs write_policy=wb
	blkio $dev write 16M 64K 2
	rawctl stop
	rawctl start $hdd $ssd wb cold
	blkio $dev read 16M 64K 2
}

@test "controls: partitions show only where the disk's do, if that is asked" {
	disks 128M
	echo '2048,,' | sfdisk -q $hdd
	echo '2048,,' | sfdisk -q ${hdd}1 &>/dev/null || true
	begin $ssd wt format as-disk
	[[ -b ${dev}p1 ]]
	rawctl stop
	rawctl start ${hdd}1 $ssd wt format as-disk
	[[ ! -e ${dev}p1 ]]
	rawctl stop
	rawctl start ${hdd}1 $ssd wt format
	[[ -b ${dev}p1 ]]
}
