# SPDX-License-Identifier: GPL-2.0
# The SSDs of a pair fail under load, again and again.

. "$BATS_TEST_DIRNAME/../../vm/helpers.bash"

@test "failover: each SSD dies 20 times under verified load" {
	local rounds=20
	if debug_kernel; then rounds=2; fi
	fail_in_turn $rounds
}
