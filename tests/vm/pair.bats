# SPDX-License-Identifier: GPL-2.0
# Two SSDs: either may die, and nothing is lost.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

@test "pair: a write reaches both SSDs, and is read from RAM or the read SSD" {
	create_pair wb
	expect read_ssd = second
	await read_ssd_state = following
	mark ssd
	mark second
	blkio $dev write 0 1M 1 read 1020K 4K 1 flush
	expect stats/ram_read_bytes -gt 0
	await stats/ram_pending_bytes -eq 0
	expect stats/read_ssd_written_bytes -ge $M
	blkio $dev read 0 1M 1
	expect_io ssd reads -eq 0
	expect_io second read_sectors -ge 2048
	compare JSON "$(recactl info --json | jq -r '.caches[0] | "\(.read_ssd) \(.ram_bytes)"')" \
		= "/dev/second $((4 * M))"
	compare top "$(recactl top -n 1 -i 0.1)" has 'read SSD /dev/second following'

	recactl delete -c data
	blkio $hdd read 0 1M 1
	refused 1 'holds no reca cache' recactl check -s /dev/second
}

@test "pair: the write SSD dies with writes still in RAM, and attach brings a new one" {
	create_pair wb
	add_disk new ssd 32M
	add_disk small ssd 8M
	blkio $dev write 0 2M 1 flush
	kill_ssd ssd
	blkio $dev write 1M 512K 2 flush read 0 1M 1 read 1M 512K 2
	await ssd_state = failed
	expect state = degraded
	await stats/dirty_bytes -eq 0
	blkio $dev write 8M 64K 3
	blkio $hdd read 0 1M 1 read 1M 512K 2 read 8M 64K 3

	refused 1 'already has the ssd' recactl attach -c data --read-ssd /dev/new
	refused 1 'smaller than' recactl attach -c data -s /dev/small
	recactl attach -c data -s /dev/new
	expect state = running
	blkio $dev write 0 1M 4 flush
	expect stats/dirty_bytes -eq $M
	kill_ssd second
	blkio $dev read 0 1M 4 read 8M 64K 3
	await read_ssd_state = failed

	# The old write SSD is back, and is not mistaken for the new one.
	revive_ssd ssd
	recactl stop -c data
	start
	expect ssd = new
	blkio $dev read 0 1M 4
}

@test "pair: after an orderly stop, it starts from either SSD alone" {
	local lost
	for lost in ssd second; do
		create_pair wb
		blkio $dev write 0 1M 1 flush
		recactl stop -c data
		cp /etc/reca/data.conf $state
		kill_ssd $lost
		run -0 recactl start -c data
		compare start "$output" has 'goes on alone'
		expect state = degraded
		blkio $dev read 0 1M 1 write 0 512K 2 flush
		recactl stop -c data

		# Even by the old record, the SSD that was left behind is not used again.
		revive_ssd $lost
		cp $state /etc/reca/data.conf
		start
		expect state = degraded
		blkio $dev read 0 512K 2 read 512K 512K 1
		recactl delete -c data
	done
}

@test "pair: once one SSD has discarded its dirty data, the other's never comes back" {
	create_pair wb
	blkio $dev write 0 1M 1 flush
	recactl stop -c data
	blkio $hdd write 0 1M 2 flush
	kill_ssd ssd
	refused 1 'discard-dirty' recactl start -c data
	recactl start -c data --discard-dirty
	hold_dirty_data
	blkio $dev read 0 1M 2 write 512K 512K 3 flush
	recactl stop -c data

	revive_ssd ssd
	sed -i 's|/dev/second|/dev/ssd|' /etc/reca/data.conf
	start
	expect ssd = second
	blkio $dev read 0 512K 2 read 512K 512K 3
}

@test "pair: losing the power and the write SSD together says what is at stake" {
	create_pair wb
	await read_ssd_state = following
	blkio $dev write 0 1M 1 flush
	await stats/ram_pending_bytes -eq 0
	pause 0.1
	echo cut >$simdisk/power
	recactl stop -c data
	echo restore >$simdisk/power
	kill_ssd ssd
	refused 1 'may lack the last flushed writes.*--force' recactl start -c data
	refused 1 'may lack flushed writes' recactl clean -c data
	refused 1 'may lack the last flushed writes' recactl check -s /dev/second --flush-to $hdd
	recactl start -c data --force
	blkio $dev read 0 1M 1
}

@test "pair: with flush=both, the read SSD alone has every flushed write after a power cut" {
	create_pair wb --flush both
	expect flush = 'one [both]'
	blkio $dev write 0 2M 1 flush fua 2M 64K 2
	expect stats/ram_pending_bytes -eq 0
	echo cut >$simdisk/power
	recactl stop -c data
	echo restore >$simdisk/power
	kill_ssd ssd
	recactl check -s /dev/second --json | jq -e '.role == "read" and (.behind | not)'
	start
	blkio $dev read 0 2M 1 read 2M 64K 2
}

@test "pair: after a power cut the read SSD catches up, and can then do alone" {
	create_pair wb
	await read_ssd_state = following
	blkio $dev write 0 3M 1 flush
	echo cut >$simdisk/power
	power_cycle
	await read_ssd_state = following
	expect state = running
	expect stats/dirty_bytes -eq $((3 * M))
	expect stats/read_ssd_written_bytes -ge $((3 * M))
	kill_ssd ssd
	blkio $dev read 0 3M 1
}

@test "pair: a cache with one SSD gets a second live, and is cleaned when stopped" {
	create wb lru 4K
	add_disk second ssd 16M sector=4096
	blkio $dev write 0 1M 1
	recactl attach -c data --read-ssd /dev/second --ram 2M
	expect ram_bytes -eq $((2 * M))
	recactl edit -c data --flush both
	await read_ssd_state = current
	blkio $dev block 1536 write 512 768K 2 flush
	recactl stop -c data
	recactl check -s /dev/second --read-ssd $ssd --json | jq -e '.role == "write" and .dirty_bytes > 0'
	recactl clean -c data
	blkio $hdd read 0 512 1 read 512 768K 2
	start
	expect state = running
	expect flush = 'one [both]'
}

@test "pair: at boot it waits for the second SSD, and then starts without" {
	create_pair wb
	blkio $dev write 0 1M 1
	recactl stop -c data
	kill_ssd second
	(pause 3 && revive_ssd second) &
	recactl boot reload
	expect state = running
	recactl stop -c data
	kill_ssd second
	recactl boot reload
	expect read_ssd_state = missing
	recactl boot reconcile
	run -1 grep second /etc/reca/data.conf
	blkio $dev read 0 1M 1
}

@test "pair: superseded space is discarded on both SSDs, in batches" {
	disks 1G 16M discard
	add_disk second ssd 16M discard
	create_pair wt
	blkio $dev write 0 4M 1 flush
	mark ssd
	mark second
	set_knobs write_policy=ro
	blkio $dev block 4K write 0 4M 2
	await stats/trimmed_bytes -ge $((7 * M))
	expect_io ssd discarded_sectors -ge 8000
	expect_io ssd discards -le 32
	expect_io second discarded_sectors -ge 6144
	blkio $dev read 0 4M 2
}

# write_ns: the mean of 4 KiB writes, one at a time.
write_ns() {
	fio --name=writes --filename=$dev --thread --direct=1 --rw=randwrite --size=1g --io_size=8m \
		--clocksource=clock_gettime --output-format=json | jq '.jobs[0].write.lat_ns.mean | round'
}

# bats test_tags=long
@test "pair: writes are as fast as on the write SSD alone, and twice as fast as on a mirror" {
	local alone paired mirrored
	needs_a_fast_kernel
	disks 1G 64M
	create wb lru 4K
	alone=$(write_ns)
	recactl delete -c data
	create_pair wb --ram 16M
	await read_ssd_state = following
	paired=$(write_ns)
	expect stats/ram_waits -eq 0
	recactl delete -c data

	modprobe raid1
	MDADM_NO_UDEV=1 mdadm --create /dev/md0 --run --assume-clean -l 1 -n 2 $ssd /dev/second
	undo_below mdadm --stop /dev/md0
	ssd=/dev/md0 create wb lru 4K
	mirrored=$(write_ns)
	echo "# a write takes $alone ns on one SSD, $paired ns on the pair, $mirrored ns on a mirror" >&3
	compare 'the pair' "$paired" -le $((alone * 115 / 100))
	compare 'the mirror' "$mirrored" -ge $((2 * paired))
}
