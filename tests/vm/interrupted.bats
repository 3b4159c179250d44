# SPDX-License-Identifier: GPL-2.0
# Commands that are killed, or cannot write /etc. make soak has every command and every call.
# boot: -t

. "$BATS_TEST_DIRNAME/interrupted.bash"

# bats test_tags=long
@test "interrupted: an attach loses no later write" {
	explore change initramfs detached_cache attach -c data -s $ssd
	compare 'the number of points' $points -ge 6
}

# bats test_tags=long
@test "interrupted: a forced detach brings nothing back" {
	explore change,full etc dead_ssd detach -c data --force
	compare 'the number of points' $points -ge 10
}
