# SPDX-License-Identifier: GPL-2.0
# An SSD that stops answering.
# boot: -t

. "$BATS_TEST_DIRNAME/media.bash"

# create_hanging MODE [OPTION...]
create_hanging() {
	disks
	can_hang ssd
	ssd=/dev/mapper/ssd
	create "$1" lru 4K --set ssd_timeout=2 "${@:2}"
}

@test "hung: detach --force lists what it gives up, and late answers do no harm" {
	create_hanging wb
	blkio $dev write 8M 64K 1 flush
	hang ssd
	refused 1 'input/output' blkio $dev read 8M 64K 1
	expect ssd_hung -eq 1
	compare info "$(recactl info)" has 'an SSD has hung'
	refused 1 'sectors 16384-16511' recactl detach -c data
	run -0 recactl detach -c data --force
	compare detach "$output" has 'sectors 16384-16511'
	compare detach "$output" has 'is not erased'
	expect state = detached
	blkio $dev write 8M 64K 2 flush
	refused 1 'has hung' recactl attach -c data -s $ssd --force
	recactl stop -c data
	wake ssd
	start
	expect state = detached
	blkio $dev read 8M 64K 2
	recactl attach -c data -s $ssd --force
	blkio $dev read 8M 64K 2
}

@test "hung: one that no request has met holds up neither a detach nor a stop" {
	create_hanging wt
	blkio $dev write 8M 64K 1 flush
	hang ssd
	recactl detach -c data
	wake ssd
	recactl attach -c data -s $ssd --force
	blkio $dev write 8M 64K 2 flush
	hang ssd
	recactl stop -c data
	wake ssd
	start
	blkio $dev read 8M 64K 2
}

@test "hung: one that answers again is not used, now or after a stop" {
	create_hanging wt
	blkio $dev write 8M 64K 1 flush
	hang ssd
	blkio $dev write 8M 64K 2 flush read 8M 64K 2 write 8M 64K 3 flush
	expect state = degraded
	wake ssd
	pause 10
	mark ssd
	blkio $dev read 8M 64K 3 write 8M 64K 4 flush
	expect_io ssd reads -eq 0
	expect_io ssd writes -eq 0
	recactl stop -c data
	start
	expect ssd = ''
	blkio $dev read 8M 64K 4
}

@test "hung: a pair goes on with its other SSD, and loses nothing" {
	local version=0 name option
	disks
	add_disk second ssd 16M
	can_hang ssd
	can_hang second
	ssd=/dev/mapper/ssd
	create wb lru 4K --read-ssd /dev/mapper/second --force --ram 4M --flush both --set ssd_timeout=2
	for name in ssd second; do
		[[ $name == ssd ]] && option=--ssd || option=--read-ssd
		blkio $dev write 8M 1M $((++version)) flush
		hang $name
		blkio $dev read 8M 1M $version write 9M 64K $version flush
		expect state = degraded
		recactl clean -c data
		wake $name
		recactl attach -c data "$option" /dev/mapper/$name --force
		expect state = running
	done
	# This time only the stop meets it.
	blkio $dev write 8M 1M 3 flush
	pause 40
	hang ssd
	recactl stop -c data
	start
	blkio $dev read 8M 1M 3 read 9M 64K 2
	wake ssd
	recactl stop -c data
	start
	expect ssd = ''
	blkio $dev read 8M 1M 3
}

@test "hung: without checksums a request in the SSD's hands waits, and later ones go on" {
	local stuck
	disks
	can_hang ssd
	ssd=/dev/mapper/ssd
	create wt lru 4K --set ssd_timeout=2,checksums=0
	blkio $dev write 8M 64K 1 flush
	hang ssd
	blkio $dev read 8M 4K 1 &
	stuck=$!
	await ssd_hung -eq 1
	blkio $dev read 8M 64K 1 write 9M 64K 2 flush
	refused 1 'must answer or be reset' recactl detach -c data --force
	blkio $dev read 9M 64K 2
	wake ssd
	wait $stuck
	recactl detach -c data
}

# limit_ssd LIMIT: makes a cgroup for "limited" to run commands in.
limit_ssd() {
	group=/tmp/state.cgroup
	mkdir -p $group
	mount -t cgroup2 none $group
	undo_above umount $group
	echo +io >$group/cgroup.subtree_control
	mkdir $group/limited
	undo_above rmdir $group/limited
	echo "$(</sys/block/ssd/dev) $1" >$group/limited/io.max
}

limited() {
	(echo $BASHPID >$group/limited/cgroup.procs && exec "$@")
}

# bats test_tags=long
@test "hung: a cgroup's limit on the SSD is not taken for a hang" {
	create wt lru 4K --set ssd_timeout=2
	blkio $dev write 8M 1M 1 flush
	limit_ssd riops=4
	limited meddle $dev read $((8 * M)) 16
	expect stats/ssd_errors -eq 0
	expect state = running
}

@test "hung: nor is one request that a limit holds back for longer than the timeout" {
	local began
	create wt lru 4K --set ssd_timeout=2
	blkio $dev write 8M 64K 1 flush
	limit_ssd rbps=8192
	for checksums in 1 0; do
		recactl edit -c data --sole-writer yes --set checksums=$checksums
		recactl stop -c data
		start
		expect checksummed -eq $checksums
		began=$SECONDS
		limited blkio $dev read 8M 64K 1
		compare seconds $((SECONDS - began)) -ge 6
		expect ssd_hung -eq 0
		expect state = running
	done
}
