# SPDX-License-Identifier: GPL-2.0
# What a start makes of the record, when the SSD or the record is not as it was left.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

record=/etc/reca/data.conf

blank_ssd() {
	blkio $ssd write 0 64K 0 flush
}

# starts_alone: with what was written, and for good.
starts_alone() {
	start
	expect state = degraded
	blkio $dev read 1M 64K 1 write 1M 64K 2 flush
	recactl stop -c data
	revive_ssd ssd
	start
	expect state = degraded
	blkio $dev read 1M 64K 2
	recactl attach -c data -s $ssd --force
	expect state = running
	blkio $dev write 1M 64K 1 read 1M 64K 1 flush
	recactl stop -c data
}

@test "records: a cache that was never in write-back starts degraded on a blank, dead or damaged SSD" {
	create wt lru 4K --sole-writer yes
	blkio $dev write 1M 64K 1 read 1M 64K 1 flush
	recactl stop -c data
	blank_ssd
	starts_alone
	kill_ssd ssd
	starts_alone
	# The journal begins at block 16.
	blkio $ssd write 64K 128K 9 flush
	starts_alone
}

@test "records: write-back that was asked for only in sysfs keeps the cache down without its SSD" {
	create wt
	set_knobs write_policy=wb
	blkio $dev write 1M 64K 1 flush
	expect stats/dirty_bytes -gt 0
	recactl stop -c data
	kill_ssd ssd
	refused 1 'may hold dirty data' recactl start -c data
	revive_ssd ssd
	start
	blkio $dev read 1M 64K 1
}

@test "records: --reformat takes a blank SSD again, but not one that holds something else" {
	create wt lru 4K --reformat yes
	blkio $dev write 1M 64K 1 flush
	recactl stop -c data
	blank_ssd
	start
	expect state = running
	blkio $dev read 1M 64K 1
	recactl stop -c data
	blank_ssd
	mkswap -q $ssd
	start
	expect state = degraded
	compare 'what the SSD holds' "$(blkid -p -o value -s TYPE $ssd)" = swap
}

@test "records: a bad line is reported while the cache runs, and it stays listed once stopped" {
	create
	echo 'colour = blue' >>$record
	refused 1 'data.conf:[0-9]+: unknown key' recactl boot reconcile
	refused 1 'unknown key' recactl info
	recactl stop -c data
	run -0 recactl info --prometheus
	compare 'the metrics' "$output" has 'reca_record_error{cache="data"} 1'
	compare 'the metrics' "$output" has 'reca_state{cache="data",state="stopped"} 1'
	run -1 recactl info --json
	compare 'the JSON' "$output" has '"record_error"'
}

@test "records: edit, detach and attach keep comments" {
	create
	echo '# for the database' >>$record
	recactl edit -c data -m wb
	recactl detach -c data
	recactl attach -c data -s $ssd
	expect $record has '# for the database'
}

@test "records: a copy under any name leaves the original to start" {
	create wb
	blkio $dev write 1M 64K 1 flush
	cp $record /etc/reca/backup.conf
	recactl stop -c data
	refused 1 'copy' recactl start -c backup
	refused 1 'copy' recactl delete -c backup --force
	recactl boot reload
	[[ ! -e /sys/class/reca/backup ]]
	blkio $dev read 1M 64K 1 write 1M 64K 2 flush
}

@test "records: a second SSD that cannot be recorded leaves the first one working" {
	create wb
	add_disk second ssd 16M
	blkio $dev write 1M 64K 1 flush
	mount --bind -o ro /etc/reca /etc/reca
	run recactl attach -c data --read-ssd /dev/second --ram 2M
	umount /etc/reca
	compare 'the status' "$status" -eq 1
	expect state = running
	expect ssd = ssd
	recactl stop -c data
	start
	blkio $dev read 1M 64K 1
}

@test "records: files at the device's paths are set aside, and not taken for it" {
	create
	blkio $dev write 1M 64K 1 flush
	recactl stop -c data
	undo_below rm -f $dev~1 /dev/reca/data~1
	echo precious | tee $dev >/dev/reca/data
	start
	[[ -b $dev && -b /dev/reca/data ]]
	blkio /dev/reca/data read 1M 64K 1
	expect $dev~1 = precious
	expect /dev/reca/data~1 = precious
	recactl stop -c data
	[[ ! -e $dev && ! -L /dev/reca/data ]]
}

@test "records: any knob given with --set holds at once, and after a restart" {
	create wb lru 4K --set ssd_write_limit=2G,scope=per-stream,dirty_low_threshold=50
	expect ssd_write_limit -eq $((2048 * M))
	recactl edit -c data --set Dirty_High_Threshold=70,write_policy=wt
	expect dirty_low_threshold -eq 50
	refused 2 'window.*from 64' recactl edit -c data --set endurance=1,window=1
	refused 2 'knob of tiered volumes' recactl edit -c data --set move_cost=1
	set_knobs adaptive=0
	recactl stop -c data
	recactl info -c data --json | jq -e '.caches[0].settings.dirty_high_threshold == 70'
	start
	expect ssd_write_limit -eq $((2048 * M))
	expect dirty_high_threshold -eq 70
	expect scope has '[per-stream]'
	expect active/write_policy = wt
	expect endurance -eq 0
	expect adaptive -eq 1
}

@test "records: a tiered volume keeps its knobs too" {
	disks 64M 8M
	recactl tier create -c data -d $hdd -s $ssd --force --set move_cost=7
	recactl edit -c data --set migrate_rate=1M
	refused 2 'knob of caches' recactl edit -c data --set window=64
	recactl stop -c data
	start
	expect tier/move_cost -eq 7
	expect tier/migrate_rate -eq $M
}
