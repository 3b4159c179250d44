# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2086,SC2154
# ensure, and what health and info say of each state.

# shellcheck source=../../vm/fleet.bash
. "$BATS_TEST_DIRNAME/../../vm/fleet.bash"

lone=(-c data -d "$hdd" -s "$ssd")

@test "ensure: it edits, starts and attaches only as needed, and refuses other devices" {
	disks 32M 8M
	add_disk other ssd 8M
	converges "${lone[@]}"
	ensures unchanged "${lone[@]}" -m auto --set trim=1,limit=100% --sole-writer no --ram 0
	converges "${lone[@]}" -m wb -p lru -b 8K --ram 2M --sole-writer yes \
		--set dirty_high_threshold=10,dirty_low_threshold=50,limit=3M,reserve=10%,ssd_write_limit=1G,checksums=0,scope=per-stream
	ensures unchanged "${lone[@]}"
	set_knobs write_policy=wt
	converges "${lone[@]}" -m wb
	expect write_policy has '[wb]'
	recactl stop -c data
	refused 1 'has the ssd /dev/ssd, not' recactl ensure -c data -d $hdd -s /dev/other -m ro --force
	refused 1 'another disk' recactl ensure -c data -d /dev/other -s $ssd -m ro
	converges "${lone[@]}" -m wb
	refused 1 'has the ssd /dev/ssd, not' recactl ensure -c data -d $hdd -s /dev/other -m ro --force
	refused 1 'another disk' recactl ensure -c data -d /dev/other -s $ssd -m ro
	expect write_policy has '[wb]'
	recactl detach -c data
	health_is 1 'data: detached'
	recactl stop -c data
	converges "${lone[@]}"
	expect state = running
	converges "${lone[@]}" --read-ssd /dev/other --flush both
	expect read_ssd = other
	converges -c data --absent
	is_erased $ssd
}

@test "ensure: it formats over a filesystem only by force, and deletes nothing that is mounted" {
	disks 32M 8M
	mkfs.ext4 -q $ssd
	mkfs.ext4 -q $hdd
	refused 1 'holds a filesystem' recactl ensure "${lone[@]}" --dry-run
	refused 1 'holds a filesystem' recactl ensure "${lone[@]}"
	ensures changed "${lone[@]}" --force --dry-run
	e2fsck -fn $ssd
	unrecorded data
	converges "${lone[@]}" --force
	mount $dev $mnt
	refused 1 'in use' recactl ensure -c data --absent --dry-run
	refused 1 'in use' recactl ensure -c data --absent --force
	recactl detach -c data
	mkfs.ext4 -q $ssd
	refused 1 'holds a filesystem' recactl ensure "${lone[@]}" --dry-run
	refused 1 'holds a filesystem' recactl ensure "${lone[@]}" -m ro
	expect write_policy has '[auto]'
	e2fsck -fn $ssd
}

@test "ensure: a cache with no SSD yet is made, is healthy, and later gets one" {
	local bare=(-c data -d "$hdd" -s none -m wb)
	disks 32M 8M
	converges "${bare[@]}" --force --set reserve=1M
	health_is 0 'RECA OK'
	compare metrics "$(recactl info --prometheus)" has 'reca_advice_only{cache="data"} 1'
	recactl info -c data >/tmp/summary
	grep '^meaning .*recactl advise' /tmp/summary
	run -1 grep -E '^(dirty|reads|ssd)' /tmp/summary
	recactl stop -c data
	health_is 1 'data: stopped'
	converges "${bare[@]}"
	converges "${lone[@]}"
	expect state = running
	refused 1 'recactl detach' recactl ensure "${bare[@]}" --force
	recactl stop -c data
	refused 1 'recactl detach' recactl ensure "${bare[@]}" --dry-run
	recactl start -c data
	recactl detach -c data
	ensures unchanged "${bare[@]}"
	health_is 1 'data: detached'
	converges -c data --absent
}

@test "ensure: a pool is made, and mended after a detach" {
	local a=(-c a -d /dev/hda -s "$ssd") b=(-c b -d /dev/hdb --share a --set limit=50%)
	add_disk ssd ssd 8M
	add_disk spare ssd 8M
	for name in a b c; do add_disk hd$name hdd 32M; done
	ensures changed "${b[@]}" --dry-run
	refused 1 "no cache named 'a'" recactl ensure "${b[@]}"
	converges "${a[@]}"
	ensures changed "${b[@]}" --dry-run
	[[ ! -e $caches/a/pool ]]
	converges "${b[@]}"
	ensures unchanged "${a[@]}"
	ensures unchanged -c b -d /dev/hdb -s $ssd
	recactl create -c c -d /dev/hdc -s /dev/spare
	refused 1 'does not share' recactl ensure -c c -d /dev/hdc --share a
	down b
	converges "${b[@]}"
	down b
	recactl detach -c a
	converges "${a[@]}"
	converges "${b[@]}"
	has b pool/running_disks = 2
	converges -c b --absent
	has a pool/disks = 1
}

@test "ensure: it replaces the failed SSD of a pair; health tells degraded and failed from running" {
	disks 32M 8M
	create_pair wb
	health_is 0 'RECA OK - 1 running'
	compare info "$(recactl info -c data)" has 'ram '
	kill_ssd second
	blkio $dev write 0 1M 1 flush
	await read_ssd_state = failed
	health_is 1 'RECA WARNING - data: degraded: an SSD of its pair'
	recactl info -c data >/tmp/summary
	grep -x 'state  *degraded' /tmp/summary
	grep -x 'read_ssd_state  *failed' /tmp/summary
	revive_ssd second
	refused 1 'force erases' recactl ensure "${lone[@]}" --read-ssd /dev/second
	converges "${lone[@]}" --read-ssd /dev/second --force
	health_is 0 OK
	recactl delete -c data

	create wb
	blkio $dev write 0 1M 2 flush
	kill_ssd ssd
	run blkio $dev write 2M 64K 2 flush
	await state = failed
	health_is 2 'RECA CRITICAL - data: failed'
	refused 1 'has failed' recactl ensure "${lone[@]}" --force
	revive_ssd ssd
	await state = degraded
	health_is 1 'the disk serves alone'
	refused 1 'has failed' recactl ensure "${lone[@]}" --force
}

@test "info: a stopped cache shows its dirty data, alone or in a pool, and counts it only once" {
	found a
	io a write 0 1M 1 flush
	recactl info -c a >/tmp/summary
	grep -x 'dirty  *1 MiB' /tmp/summary
	compare lines "$(wc -l </tmp/summary)" -le 20
	recactl info -c a -v | grep -x 'stats/dirty_bytes  *1 MiB'
	down a
	stopped_dirty a $M
	recactl clean -c a
	stopped_dirty a 0
	up a
	join b a
	io a write 0 1M 1 flush
	io b write 0 512K 2 flush
	has b stats/dirty_bytes = $((512 * K))
	down b
	stopped_dirty b $((512 * K))
	down a
	mark ssd
	stopped_dirty a $M
	read -ra now </sys/block/ssd/stat
	read -ra before <<<"${marked[ssd]}"
	mark ssd
	stopped_dirty b $((512 * K))
	expect_io ssd read_sectors -lt $((now[2] - before[2]))
	recactl clean -c b
	stopped_dirty b 0
	stopped_dirty a $M
}
