# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2086,SC2154
# adopt brings back what is current, and nothing that is stale.

# shellcheck source=../../vm/fleet.bash
. "$BATS_TEST_DIRNAME/../../vm/fleet.bash"

# with_filesystem NAME: a disk whose use can be noticed. The tests write beyond the filesystem.
with_filesystem() {
	add_disk "hd$1" hdd 32M
	mkfs.ext4 -q "/dev/hd$1" 8M
}

# The SSD is away while the cache gives it up.
give_up_ssd() {
	down a
	kill_ssd ssd
	recactl detach -c a --force
	up a
}

@test "adopt: a cache that was stopped in order comes back by itself, and create points to that" {
	with_filesystem a
	add_disk other hdd 32M
	found a
	io a write 16M 1M 1 flush
	refused 1 'nothing to adopt' recactl adopt -d /dev/hda -s $ssd
	reinstall
	run -1 recactl create -c a -d /dev/hda -s $ssd
	[[ $output == *'1 MiB of dirty data'*'recactl adopt'* && $output != *--force* ]]
	add_disk empty ssd 8M
	refused 1 'recactl adopt -d /dev/hda -s /dev/ssd' recactl ensure -c a -d /dev/hda -s /dev/empty --force
	refused 1 'recactl adopt -d /dev/hda -s /dev/ssd' recactl ensure -c a -d /dev/hda -s none --dry-run
	refused 1 'holds no reca cache' recactl adopt -d /dev/hda -s /dev/empty --force
	refused 1 'holds no reca cache.*-d takes the slow disk' recactl adopt -d $ssd -s /dev/hda
	refused 1 'no cache that was made for' recactl adopt -d /dev/other -s $ssd
	refused 1 'no cache that was made for' recactl adopt -d /dev/other -s $ssd --force --discard-dirty
	refused 1 'keep-dirty' recactl adopt -d /dev/other -s $ssd -c a --force
	unrecorded a
	recactl adopt -d /dev/hda -s $ssd -c renamed -m wb --discard-dirty
	has renamed stats/dirty_bytes = $M
	down renamed
	up renamed
	io renamed read 16M 1M 1
	recactl delete -c renamed
	blkio /dev/hda read 16M 1M 1
}

@test "adopt: dirty data that was given up stays away from a filesystem that has been used since" {
	with_filesystem a
	found a
	io a write 16M 1M 1 flush
	give_up_ssd
	mount /dev/reca/a $mnt
	umount $mnt
	io a write 16M 1M 2 flush
	reinstall
	revive_ssd ssd
	refused 1 'not as the cache left it' recactl adopt -d /dev/hda -s $ssd
	unrecorded a
	recactl adopt -d /dev/hda -s $ssd --discard-dirty
	io a read 16M 1M 2
}

@test "adopt: on raw data neither dirty nor clean pages are taken on trust" {
	found a
	io a write 16M 1M 1 flush
	give_up_ssd
	# Between the pages that the fingerprint samples.
	io a write $((16 * M + 4 * K)) 4K 2 flush
	reinstall
	revive_ssd ssd
	refused 1 'nothing shows whether' recactl adopt -d /dev/hda -s $ssd --sole-writer yes --force
	unrecorded a
	recactl adopt -d /dev/hda -s $ssd --discard-dirty -m wt -p lru -b 4K --sole-writer yes
	io a read 16M 4K 0 read $((16 * M + 4 * K)) 4K 2 write 20M 1M 3 read 20M 1M 3 flush
	has a stats/cached_bytes -ge $M
	reinstall
	blkio /dev/hda write $((20 * M + 4 * K)) 4K 4 flush
	recactl adopt -d /dev/hda -s $ssd --sole-writer yes
	has a stats/cached_bytes -lt $M
	io a read $((20 * M + 4 * K)) 4K 4
}

@test "adopt: after a crash it asks, and an SSD that was replaced is refused" {
	with_filesystem a
	found a
	io a write 16M 1M 1 flush
	crash
	refused 1 'not stopped in order' recactl adopt -d /dev/hda -s $ssd
	recactl adopt -d /dev/hda -s $ssd --keep-dirty -m wb
	io a read 16M 1M 1
	give_up_ssd
	add_disk new ssd 8M
	recactl attach -c a -s /dev/new
	io a write 16M 1M 2 flush
	reinstall
	revive_ssd ssd
	refused 1 'since been given /dev/new' recactl adopt -d /dev/hda -s $ssd --keep-dirty --force
	recactl adopt -d /dev/hda -s /dev/new
	io a read 16M 1M 2
	reinstall

	add_disk third ssd 8M
	recactl create -c a -d /dev/hda -s /dev/third
	reinstall
	refused 1 'third also has a cache' recactl adopt -d /dev/hda -s /dev/new
}

@test "adopt: a pair is found from either SSD, and one that was left behind is not believed" {
	with_filesystem a
	found_pair a
	io a write 16M 1M 1 flush
	reinstall
	recactl adopt -d /dev/hda -s /dev/second -m wb --ram 2M
	has a state = running
	has a ssd = ssd
	io a read 16M 1M 1
	down a
	kill_ssd ssd
	up a
	io a write 16M 1M 2 flush
	reinstall
	revive_ssd ssd
	kill_ssd second
	refused 1 'may have gone on without it' recactl adopt -d /dev/hda -s $ssd --keep-dirty
	refused 1 'other ssd of the pair is missing' recactl adopt -d /dev/hda -s $ssd --force
	unrecorded a
	revive_ssd second
	recactl adopt -d /dev/hda -s $ssd --ram 2M
	has a state = degraded
	io a read 16M 1M 2
	reinstall
	kill_ssd ssd
	recactl adopt -d /dev/hda -s /dev/second --ram 2M
	io a read 16M 1M 2
}

@test "adopt: a pool comes back disk by disk, each with its own data" {
	with_filesystem a
	with_filesystem b
	for name in ssd second; do add_disk $name ssd 24M; done
	found a --read-ssd /dev/second --ram 2M
	for name in b c d; do join $name a; done
	io a write 16M 256K 1 flush
	io b write 16M 256K 2 flush
	io c write 16M 256K 3 flush
	io d write 16M 256K 4 flush
	reinstall
	refused 1 'must name the one cache' recactl adopt -d /dev/hdb -s $ssd -c a --force
	recactl adopt -d /dev/hdd -s $ssd --discard-dirty --ram 2M --set trim=0
	io d read 16M 256K 0
	refused 1 'recactl adopt -d /dev/hdb' recactl create -c b -d /dev/hdb --share d
	refused 1 'recactl adopt -d /dev/hdb' recactl ensure -c b -d /dev/hdb --share d --force
	refused 1 'already has its ram' recactl adopt -d /dev/hdb -s $ssd --ram 4M
	recactl adopt -d /dev/hdb -s $ssd
	refused 1 'nothing shows whether' recactl adopt -d /dev/hdc -s $ssd
	recactl adopt -d /dev/hdc -s $ssd --discard-dirty
	has b pool/disks = 4
	recactl stop --all
	recactl adopt -d /dev/hda -s /dev/second
	up b c d
	has a trim = 0
	ensures unchanged -c b -d /dev/hdb --share a
	io a read 16M 256K 1
	io b read 16M 256K 2
	io c read 16M 256K 0
	for name in a b c d; do recactl delete -c $name; done
	is_erased $ssd
}

@test "adopt: a tiered volume, and caches that run on with no record" {
	disks 32M 8M
	create_tier
	blkio $dev write 33M 1M 1 flush
	reinstall
	refused 1 'recactl adopt' recactl tier create -c data -d $hdd -s $ssd
	refused 2 'a knob of caches' recactl adopt -d $hdd -s $ssd -m wb
	refused 2 'takes only' recactl adopt -d $hdd -s $ssd --ram 2M
	recactl adopt -d $hdd -s $ssd
	rm /etc/reca/data.conf
	recactl adopt -d $hdd -s $ssd
	recactl stop -c data
	start
	blkio $dev read 33M 1M 1
	recactl info -c data | grep -x 'type  *tier'
	refused 1 'tiered volume' recactl ensure -c data -d $hdd -s $ssd
	ensures changed -c data --absent --force

	found a
	join b a
	io b write 0 1M 2 flush
	rm /etc/reca/b.conf
	health_is 1 'b: no record'
	refused 1 'recactl adopt' recactl ensure -c b -d /dev/hdb --share a
	recactl adopt -d /dev/hdb -s $ssd
	down b
	ensures changed -c b -d /dev/hdb --share a
	has b write_policy has '[wb]'
	has b stats/dirty_bytes = $M
}

@test "adopt: a crashed pair comes back with its dirty data, and from the read SSD alone if flushes waited for that" {
	with_filesystem a
	add_disk other hdd 32M
	found_pair a
	io a write 16M 1M 1 flush
	crash
	refused 1 'no cache that was made for' recactl adopt -d /dev/other -s /dev/second --keep-dirty
	refused 1 'not a current ssd' recactl adopt -d /dev/hda -s $ssd --read-ssd /dev/other --keep-dirty
	refused 1 'not stopped in order' recactl adopt -d /dev/hda -s /dev/second
	unrecorded a
	recactl adopt -d /dev/hda -s $ssd --read-ssd /dev/second --keep-dirty -m wb --ram 2M --flush both --set idle_clean_seconds=0
	await $caches/a/state = running
	io a read 16M 1M 1 write 17M 1M 2 flush
	crash
	kill_ssd ssd
	refused 1 'may have gone on without it' recactl adopt -d /dev/hda -s /dev/second --keep-dirty
	recactl adopt -d /dev/hda -s /dev/second --keep-dirty --force --ram 2M
	io a read 16M 1M 1 read 17M 1M 2
	recactl delete -c a
	blkio /dev/hda read 16M 1M 1 read 17M 1M 2
}

@test "adopt: each disk of a crashed pool is asked about, and the data of those that wait outlasts any command" {
	local name
	for name in a b c; do with_filesystem $name; done
	add_disk other hdd 32M
	found a
	join b a
	join c a
	io a write 16M 512K 1 flush
	io b write 16M 512K 2 flush
	io c write 16M 512K 3 flush
	crash
	refused 1 'no cache that was made for' recactl adopt -d /dev/other -s $ssd --keep-dirty
	refused 1 'not stopped in order' recactl adopt -d /dev/hdb -s $ssd
	run -0 recactl adopt -d /dev/hdb -s $ssd --keep-dirty -m wb -p lru -b 4K
	[[ $output == *'adopt -d /dev/hda -s'* && $output == *'adopt -d /dev/hdc -s'* && $output != *'adopt -d /dev/hdb'* ]]
	io b read 16M 512K 2 write 20M 12M 4 flush
	refused 1 'not stopped in order' recactl adopt -d /dev/hda -s $ssd
	down b
	refused 1 'not stopped in order' recactl adopt -d /dev/hda -s $ssd
	refused 1 'must name the one cache' recactl adopt -d /dev/hda -s $ssd -c b --keep-dirty
	recactl adopt -d /dev/hda -s $ssd --keep-dirty
	io a read 16M 512K 1
	recactl delete -c b
	recactl detach -c a
	refused 1 'ensure never erases' recactl ensure -c a -d /dev/hda -s $ssd --force
	ensures changed -c a --absent
	refused 1 'ensure never erases' recactl ensure -c a -d /dev/hda -s $ssd --force
	recactl adopt -d /dev/hdc -s $ssd --keep-dirty
	recactl delete -c c
	blkio /dev/hda read 16M 512K 1
	blkio /dev/hdb read 16M 512K 2 read 20M 12M 4
	blkio /dev/hdc read 16M 512K 3
	is_erased $ssd
}

@test "adopt: a disk that was put in its pool anew has one place there after the next reinstall" {
	found a
	join b a -m wt
	join c a
	io c write 0 512K 1 flush
	reinstall
	recactl adopt -d /dev/hda -s $ssd
	converges -c b -d /dev/hdb --share a -m wb
	run -0 recactl create -c c -d /dev/hdc --share a --force
	compare create "$output" has 'giving up 512 KiB'
	has a pool/disks = 3
	io b write 0 512K 2 flush
	reinstall
	recactl adopt -d /dev/hdb -s $ssd --keep-dirty
	recactl adopt -d /dev/hdc -s $ssd
	io b read 0 512K 2
	io c read 0 512K 0
}

@test "adopt: a crashed tiered volume comes back with its knobs, and only on its own two devices" {
	disks 32M 8M
	add_disk hdb hdd 32M
	add_disk spare ssd 8M
	create_tier
	recactl tier create -c other -d /dev/hdb -s /dev/spare
	blkio $dev write 0 1M 1 write 33M 1M 2 flush
	crash
	refused 1 'not the disk of the volume' recactl adopt -d /dev/hdb -s $ssd --force
	refused 1 'not the disk of the volume' recactl adopt -d $hdd -s /dev/spare
	refused 1 '-d takes the slow disk' recactl adopt -d $ssd -s $hdd
	refused 1 'recactl adopt' recactl ensure -c data -d $hdd -s $ssd --force
	unrecorded data
	unrecorded other
	echo write >/sys/block/ssd/sim/fail
	refused 1 'not adopted' recactl adopt -d $hdd -s $ssd
	unrecorded data
	revive_ssd ssd
	recactl adopt -d $hdd -s $ssd --keep-dirty --set half_life=4096
	expect tier/half_life = 4096
	blkio $dev read 0 1M 1 read 33M 1M 2
	health_is 0 '1 running'
}

# kill_adopt OPTION VERSION: before each of its changes in turn. Whatever is left, b comes to serve that version.
kill_adopt() {
	local point=0 status=0
	found a
	join b a
	io a write 0 64K 1 flush
	while ((status != 3)); do
		recactl edit -c b -m wb
		io b write 0 64K 2 flush
		recactl clean -c b
		io b write 0 64K 3 flush
		down a b
		rm /etc/reca/b.conf
		status=0
		interrupt change $((++point)) recactl adopt -d /dev/hdb -s $ssd "$1" --set idle_clean_seconds=0 || status=$?
		((status == 0 || status == 3))
		[[ -e /etc/reca/b.conf ]] || recactl adopt -d /dev/hdb -s $ssd "$1" --set idle_clean_seconds=0
		up a b
		[[ -d $caches/b/pool ]] || recactl attach -c b --share a
		io a read 0 64K 1
		io b read 0 64K "$2"
	done
	compare 'the number of points' $point -gt 4
}

@test "adopt: killed at any point, it keeps the dirty data" {
	kill_adopt --keep-dirty 3
}

@test "adopt: killed at any point, it never brings back what it was told to discard" {
	kill_adopt --discard-dirty 2
}
