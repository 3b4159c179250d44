# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2086
# The commands on a pool, and its disks' troubles.

# shellcheck source=../../vm/pool.bash
. "$BATS_TEST_DIRNAME/../../vm/pool.bash"

setup() {
	load_simdisk speedup=0
	load_reca
}

@test "pool: a join that cannot be is refused, and leaves a lone cache as it was" {
	found a
	add_disk hdb hdd 32M
	cp /etc/reca/a.conf /tmp/state.conf
	refused 1 "no cache named 'x'" recactl create -c b -d /dev/hdb --share x
	refused 2 'exclude each other' recactl create -c b -d /dev/hdb --share a -s $ssd
	refused 2 'whole pool' recactl create -c b -d /dev/hdb --share a --set trim=0
	refused 2 'as they are' recactl create -c b -d /dev/hdb --share a --ram 4M
	refused 2 'to itself' recactl create -c b -d /dev/hdb --share a --reformat yes
	refused 1 'held by' recactl create -c b -d /dev/hda --share a
	refused 1 'already uses' recactl create -c b -d /dev/reca/a --share a
	refused 1 'reserve of' recactl create -c b -d /dev/hdb --share a --set reserve=1G
	[[ ! -e $caches/a/pool && ! -e /etc/reca/b.conf ]]
	cmp /etc/reca/a.conf /tmp/state.conf
	recactl edit -c a --reformat yes
	refused 1 'reformat no' recactl create -c b -d /dev/hdb --share a
	down a
	refused 1 'is stopped' recactl create -c b -d /dev/hdb --share a
}

@test "pool: a record from before the pool never formats it" {
	found a -m wt --reformat yes
	cp /etc/reca/a.conf /tmp/state.conf
	recactl edit -c a --reformat no
	join b a
	refused 1 'in a pool' recactl edit -c a --reformat yes
	io b write 0 1M 2 flush
	recactl delete -c a
	down b
	mkdir /tmp/state.etc
	cp /tmp/state.conf /tmp/state.etc/a.conf
	RECA_CONFIG_DIR=/tmp/state.etc recactl start -c a
	has a state = degraded
	RECA_CONFIG_DIR=/tmp/state.etc recactl delete -c a --force
	up b
	io b read 0 1M 2
}

@test "pool: the knobs of the SSD go to every record, and reserves must fit" {
	found a
	recactl edit -c a --set ssd_timeout=40
	join b a --set reserve=60%
	grep -x 'ssd_timeout = 40' /etc/reca/b.conf
	down b
	recactl edit -c b --set ssd_write_limit=1G,limit=70%
	has a ssd_write_limit = $((K * M))
	has a limit = 100%
	grep ssd_write_limit /etc/reca/a.conf
	refused 1 'other caches have reserved' recactl edit -c a --set reserve=4M
	recactl edit -c a --set reserve=2M
	refused 1 'other caches have reserved' recactl edit -c b --set reserve=90%
	refused 2 '100%' recactl edit -c b --set limit=101%
	up b
	[[ $(recactl info -c b --json) == *'"limit":'*'"70%"'* ]]
}

@test "pool: limit, dirty_limit and reserve bound a disk's share" {
	found a --set reserve=3M
	join b a --set limit=2M
	join c a --set dirty_limit=1M
	io a block 32K shuffle write 0 3M 1 flush
	recactl clean -c a
	has a stats/cached_bytes -ge $((3 * M - 64 * K))
	io b block 32K shuffle write 0 16M 2 read 0 16M 2
	has b stats/cached_bytes -le $((2 * M + 128 * K))
	io c block 32K shuffle write 0 16M 3
	has c stats/dirty_bytes -le $((M + 128 * K))
	io c block 32K shuffle repeat 3 read 0 16M 3
	has a stats/cached_bytes -ge $((3 * M - 128 * K))
}

@test "pool: disks join and leave under load, and none reads another's data" {
	local round
	echo 20 >$simdisk/speedup
	found a
	join b a
	load a
	load b
	for round in 1 2 3 4 5 6; do
		add_disk "hd$round" hdd 32M
		join $round a
		io $round read 0 4M 0
		stir $round run 200
		((round % 2)) || down $round
		recactl delete -c $round
		intact $round "/dev/hd$round"
	done
	unload a
	recactl delete -c a
	intact a /dev/hda
	unload b
	intact b
}

# others_go_on: b's disk takes no writes, with as much dirty data as it can have.
others_go_on() {
	has b stats/dirty_bytes -le $(($(<$caches/a/cache_bytes) * 6 / 10))
	io a block 32K shuffle write 0 12M 1 flush read 0 12M 1
	recactl clean -c a
	io a block 32K write 0 128K 4 flush
	has a stats/dirty_bytes = $((128 * K))
	join c a
	recactl delete -c c
	down a
	up a
	io a read 0 128K 4
}

fail_a_disk() {
	join b a
	io b write 0 1M 2 flush
	echo write >/sys/block/hdb/sim/fail
	io b block 32K shuffle write 1M 16M 3 2>/dev/null || true
	others_go_on
	echo none >/sys/block/hdb/sim/fail
	recactl delete -c b
	blkio /dev/hdb read 0 1M 2
}

hang_a_disk() {
	local writer
	join b a
	io b write 0 1M 2 flush
	echo 1000 >$simdisk/speedup
	echo 25000 >/sys/block/hdb/sim/delay_ms
	io b block 32K shuffle write 1M 16M 3 flush &
	writer=$!
	await $caches/b/stats/dirty_bytes -gt $((2 * M))
	SECONDS=0
	others_go_on
	compare 'the time that the others took' $SECONDS -lt 20
	echo 0 >/sys/block/hdb/sim/delay_ms
	wait $writer
	io b read 0 1M 2 read 1M 16M 3
}

@test "pool: a failing disk keeps its dirty data, and cannot fill the pool" {
	found a
	fail_a_disk
}

@test "pool: nor can a failing disk fill a pair" {
	found_pair a
	fail_a_disk
}

@test "pool: a hung disk holds up no other" {
	found a
	hang_a_disk
}

@test "pool: nor does a hung disk on a pair" {
	found_pair a
	hang_a_disk
}

@test "pool: at boot all start at once, and one whose disk has hung comes last" {
	local jobs=() job name
	add_disk ssd ssd 64M
	found a
	for name in b c d; do
		join $name a
		stir $name run 100
	done
	recactl stop --all
	rm -r /run/reca
	for name in a b c d; do recactl start -c $name & jobs+=($!); done
	for job in "${jobs[@]}"; do wait "$job"; done
	echo cut >$simdisk/power
	restore_power
	echo 1000 >$simdisk/speedup
	echo 25000 >/sys/block/hda/sim/delay_ms
	recactl boot start &
	for _ in {1..40}; do [[ -L /dev/reca/d ]] || pause 0.5; done
	has d state = running
	for name in b c d; do intact $name; done
	echo 0 >/sys/block/hda/sim/delay_ms
	wait $!
	has a pool/running_disks = 4
}

@test "pool: detach and attach act on all its caches, stopped ones too" {
	found a
	join b a
	join c a
	io a write 0 1M 1 flush
	io b write 0 1M 2 flush
	io c write 0 1M 3 flush
	down c
	refused 1 'stopped while its pool runs' recactl scrub -c c
	recactl scrub --all
	recactl detach -c b
	is_erased $ssd
	[[ ! -d $caches/c ]]
	blkio /dev/hda read 0 1M 1
	blkio /dev/hdb read 0 1M 2
	blkio /dev/hdc read 0 1M 3
	[[ $(recactl attach -c b -s $ssd 2>&1) == *'attach -c c --share b'* ]]
	has a pool/disks = 2
	up c
	has c state = detached
	add_disk spare ssd 8M
	refused 1 'still has the ssd' recactl attach -c c -s /dev/spare
	recactl attach -c c --share a
	io c write 0 1M 4 flush
	recactl stop --all
	recactl clean --all
	blkio /dev/hdc read 0 1M 4
	recactl start --all
	has c pool/running_disks = 3
}

@test "pool: a cache that started without the SSD joins again with none of its old pages" {
	found a
	join b a -m wt
	io b block 32K write 0 1M 2 repeat 3 read 0 1M 2
	has b stats/cached_bytes -gt 0
	recactl stop --all
	kill_ssd ssd
	refused 1 'stays down' recactl start -c a
	up b
	io b write 0 1M 3 flush
	revive_ssd ssd
	up a
	recactl attach -c b -s $ssd
	has a pool/disks = 2
	io b read 0 1M 3
}

@test "pool: a stopped cache learns that the pair has left an SSD behind" {
	found a
	join b a
	io b write 0 1M 2 flush
	down b
	add_disk second ssd 8M
	refused 1 'dirty' recactl attach -c a --read-ssd /dev/second --ram 2M
	recactl clean -c b
	recactl attach -c a --read-ssd /dev/second --ram 2M
	grep -x 'ssds = both' /etc/reca/b.conf
	kill_ssd ssd
	io a write 0 1M 1 flush
	await $caches/a/ssd_state = failed
	down a
	revive_ssd ssd
	kill_ssd second
	refused 1 'missing|unusable' recactl start -c b
	revive_ssd second
	up b a
	io a read 0 1M 1
	recactl attach -c b -s $ssd --force
	has a state = running
	io b read 0 1M 2
}

@test "pool: a disk that has changed, or is gone for good, costs only its own data" {
	add_disk ssd ssd 64M
	found a
	join b a
	join c a
	join d a
	for name in a b c d; do io $name write 0 256K 1 flush; done
	recactl stop --all
	blkio /dev/hdb write 0 4K 2 flush
	refused 1 'discard-dirty' recactl start -c b
	recactl start -c b --discard-dirty
	io b read 0 4K 2 read 4K 64K 0
	has b pool/disks = 4
	unplug c
	recactl delete -c c --force
	has b pool/disks = 3
	rm /etc/reca/d.conf
	refused 1 'no record.*dirty' recactl delete -c d
	recactl delete -c b
	[[ $(recactl delete -c a 2>&1) == *'still has data of d'* ]]
	blkio /dev/hda read 0 256K 1
}

@test "pool: a lone cache grows, and moves warm" {
	found a
	io a write 0 2M 1 flush
	grow_ssds 16M
	recactl resize -c a
	has a cache_bytes -gt $((14 * M))
	add_disk spare ssd 8M
	mkswap -q /dev/spare
	refused 1 'force erases' recactl attach -c a -s /dev/spare --replace
	has a stats/dirty_bytes = $((2 * M))
	recactl attach -c a -s /dev/spare --replace --force
	mark hda
	io a read 0 2M 1
	expect_io hda reads = 0
	[[ $(</etc/reca/a.conf) != *pool* ]]
}
