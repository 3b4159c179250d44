# SPDX-License-Identifier: GPL-2.0
# A cache lets the machine sleep. Not on virtual time, where the kernel's busy waits take minutes.

. "$BATS_TEST_DIRNAME/helpers.bash"

# sleep_as STATE: only as far as freezing tasks, since the guest's root would not survive more.
sleep_as() {
	echo 1 >/sys/module/suspend/parameters/pm_test_delay
	echo freezer >/sys/power/pm_test
	echo "$1" >/sys/power/state
}

@test "suspend: tasks freeze and thaw for a suspend, at rest and under load" {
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

# bats test_tags=long
@test "suspend: hibernation is refused while a cache runs, and only then" {
	create
	refused 1 busy sleep_as disk
	compare "the kernel's log" "$(dmesg)" has 'stop the caches first'
	recactl stop -c data
	sleep_as disk
}
