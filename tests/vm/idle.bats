# SPDX-License-Identifier: GPL-2.0
# A cache at rest costs nothing, and lets the machine sleep.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

@test "idle: no I/O, no load and no hung task, with dirty data or without" {
	local watchdog=/proc/sys/kernel/hung_task_timeout_secs limit load
	limit=$(<$watchdog)
	create wb lru 4K
	add_disk hdd2 hdd 1G
	add_disk ssd2 ssd 16M
	recactl create -c clean -d /dev/hdd2 -s /dev/ssd2
	blkio $dev write 0 1M 1
	blkio /dev/reca/clean write 0 1M 1 read 8M 1M 0
	# Unflushed data is made durable after some seconds.
	pause 10

	for disk in hdd ssd hdd2 ssd2; do mark $disk; done
	echo 10 >$watchdog
	pause 120
	echo "$limit" >$watchdog
	# One task that sleeps uninterruptibly would have brought it to 0.86.
	read -r load _ </proc/loadavg
	compare 'the load, in hundredths,' $((10#${load/./})) -lt 50
	for disk in hdd ssd hdd2 ssd2; do
		expect_io $disk reads -eq 0
		expect_io $disk writes -eq 0
		expect_io $disk flushes -eq 0
	done
	expect stats/dirty_bytes -eq $M
}

# sleep_as STATE: only as far as freezing tasks, since the guest's root would not survive more.
sleep_as() {
	echo freezer >/sys/power/pm_test
	echo "$1" >/sys/power/state
}

@test "idle: tasks freeze and thaw for a suspend, at rest and under load" {
	local load
	disks 16M 4M
	create wb lru 32K
	sleep_as freeze
	torture run $dev $state 1 1000000 &
	load=$!
	await stats/destaged_bytes -gt 0
	sleep_as mem
	await_writes reca0
	end_job $load
	torture check $dev $state
}

@test "idle: hibernation is refused while a cache runs, and only then" {
	create
	refused 1 busy sleep_as disk
	compare "the kernel's log" "$(dmesg)" has 'stop the caches first'
	recactl stop -c data
	sleep_as disk
}
