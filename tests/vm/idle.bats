# SPDX-License-Identifier: GPL-2.0
# A cache at rest costs nothing.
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
