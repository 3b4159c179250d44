# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2086
# Every command that changes both the driver and the record, interrupted at every point.
# boot: -t

# shellcheck source=../../vm/interrupted.bash
. "$BATS_TEST_DIRNAME/../../vm/interrupted.bash"

@test "interrupted: create" {
	everywhere bare_disk create -c data -d $hdd -s $ssd -m wb --force
}

@test "interrupted: create a pair" {
	everywhere bare_disk create -c data -d $hdd -s $ssd --read-ssd $second --ram 2M -m wb --force
}

@test "interrupted: edit into write-back" {
	everywhere clean_cache edit -c data -m wb
}

@test "interrupted: attach" {
	everywhere detached_cache attach -c data -s $ssd
}

@test "interrupted: attach a second SSD" {
	everywhere dirty_cache attach -c data --read-ssd $second --ram 2M --force
}

@test "interrupted: attach in place of a failed SSD" {
	everywhere broken_pair attach -c data -s $spare --force
}

@test "interrupted: detach" {
	everywhere dirty_cache detach -c data
}

@test "interrupted: detach a pair" {
	everywhere dirty_pair detach -c data
}

@test "interrupted: detach by force" {
	everywhere dead_ssd detach -c data --force
}

@test "interrupted: detach when stopped" {
	everywhere stopped_dirty_cache detach -c data
}

@test "interrupted: detach by force when stopped" {
	everywhere stopped_without_dirty_ssd detach -c data --force
}

@test "interrupted: delete" {
	everywhere dirty_cache delete -c data
}

@test "interrupted: delete by force" {
	everywhere dead_ssd delete -c data --force
}

@test "interrupted: delete when stopped" {
	everywhere stopped_dirty_cache delete -c data
}

@test "interrupted: stop a broken pair" {
	everywhere broken_pair stop -c data
}

@test "interrupted: start half a pair" {
	everywhere stopped_half_pair start -c data
}

@test "interrupted: start a pair without its dirty data" {
	everywhere pair_on_changed_disk start -c data --discard-dirty
}

@test "interrupted: start without the SSD" {
	everywhere stopped_without_clean_ssd start -c data
}

@test "interrupted: start with a blank SSD" {
	everywhere stopped_with_blank_ssd start -c data
}

@test "interrupted: create a volume" {
	everywhere blank_devices tier create -c data -d $hdd -s $ssd --force
}

@test "interrupted: adopt a volume" {
	everywhere unrecorded_volume tier adopt -c data -d $hdd -s $ssd
}

@test "interrupted: delete a volume" {
	everywhere volume delete -c data --force
}

@test "interrupted: attach, killed at each of its system calls" {
	explore call etc detached_cache attach -c data -s $ssd
	compare 'the number of points' $points -ge 100
}

@test "interrupted: detach by force, killed at each of its system calls" {
	explore call etc dead_ssd detach -c data --force
	compare 'the number of points' $points -ge 100
}
