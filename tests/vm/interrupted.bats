# SPDX-License-Identifier: GPL-2.0
# Commands that are killed, or cannot write /etc. make soak has every command and every call.
# boot: -t

. "$BATS_TEST_DIRNAME/interrupted.bash"

@test "interrupted: an attach loses no later write" {
	explore change initramfs detached_cache attach -c data -s $ssd
	compare 'the number of points' $points -ge 6
}

@test "interrupted: a forced detach brings nothing back" {
	explore change,full etc dead_ssd detach -c data --force
	compare 'the number of points' $points -ge 10
}

@test "interrupted: a pair that gets a new SSD keeps the one that it has" {
	explore change etc broken_pair attach -c data -s $spare --force
	compare 'the number of points' $points -ge 6
}

@test "interrupted: a volume that is being made loses nothing written to it" {
	explore change etc blank_devices tier create -c data -d $hdd -s $ssd --force
	compare 'the number of points' $points -ge 4
}
