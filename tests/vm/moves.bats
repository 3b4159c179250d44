# SPDX-License-Identifier: GPL-2.0
# The blocks of a tiered volume move under load, on two CPUs.

. "$BATS_TEST_DIRNAME/helpers.bash"

# churn OPTION...
churn() {
	local demoted
	echo 0 >$simdisk/speedup
	disks 8M 4M
	create_tier "$@"
	stir_tier
	# The SSD fills with the far half, which torture's hot area then has to displace.
	blkio $dev block 4K shuffle read 4M 4M 0
	recactl tier migrate -c data
	demoted=$(<$sys/stats/demoted_bytes)
	torture run $dev $state 1 500
	recactl tier migrate -c data
	torture run $dev $state 3 1000
	expect stats/demoted_bytes -gt "$demoted"
	torture cut $dev $state 2 500
	power_cycle
	torture check $dev $state
}

@test "moves: every read stays right, and so does what a power cut leaves" {
	churn -b 4K
}

@test "moves: so it is where slots have only parts of their blocks" {
	churn
}
