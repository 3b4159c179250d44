# SPDX-License-Identifier: GPL-2.0
# The SSDs of a pair fail under load, on two CPUs.

. "$BATS_TEST_DIRNAME/helpers.bash"

# bats test_tags=long
@test "failover: each SSD in turn dies under verified load, and is replaced" {
	fail_in_turn 1
}
