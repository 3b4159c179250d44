# SPDX-License-Identifier: GPL-2.0
# Caches and the module come and go, on two CPUs and at awkward moments.

. "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
	load_simdisk speedup=10
	load_reca
}

# bats test_tags=long
@test "removal: create, delete and unload in a loop, with the knobs being read" {
	local round reader
	disks
	while :; do cat $sys/{state,disk,ssd,switches} $sys/stats/* &>/dev/null || pause 0.05; done &
	reader=$!
	for round in {1..10}; do
		recactl create -c data -d $hdd -s $ssd -m wb -b 1M
		# The last read leaves a fill in flight.
		blkio $dev read 0 256K $((round - 1)) write 0 256K "$round" read 64M 4K 0
		recactl delete -c data
		rmmod reca
		load_reca
	done
	end_job $reader
	blkio $hdd read 0 256K 10
}

@test "removal: a drain can be interrupted, or the cache stopped and unloaded in the middle" {
	local cleaner status=0
	disks 64G 16M
	create wb lru 4K
	set_knobs dirty_high_threshold=100
	blkio $dev block 4K stride 32M write 0 64G 1
	echo 1 >$simdisk/speedup

	recactl delete -c data &
	cleaner=$!
	await stats/destaged_bytes -gt 0
	kill $cleaner
	wait $cleaner || status=$?
	compare "an interrupted delete's status" $status -eq 1

	set_knobs zero_stats=1
	refused 1 'stopped or detached meanwhile' recactl clean -c data &
	cleaner=$!
	await stats/destaged_bytes -gt $((256 * K))
	recactl stop -c data
	wait $cleaner
	rmmod reca

	load_reca
	start
	expect stats/dirty_bytes -gt 0
	echo 0 >$simdisk/speedup
	blkio $dev block 4K stride 32M read 0 64G 1
}
