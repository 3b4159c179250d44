# SPDX-License-Identifier: GPL-2.0

setup() {
	explore=$BATS_TEST_DIRNAME/../../build/tests/explore
}

count() {
	awk -v name="$1" '$1 == name { print $2 }' <<<"$output"
}

@test "20,000 crash points lose nothing" {
	run "$explore" -c 20000
	[ "$status" -eq 0 ]
	[ "$(count crash_points)" -ge 20000 ]
	for kind in switches faults lies in_{destage,journal,superblock,stop,recovery}; do
		[ "$(count "$kind")" -gt 0 ]
	done
}

@test "tiered volumes lose nothing while their blocks move" {
	run "$explore" -t -n 6
	[ "$status" -eq 0 ]
	for kind in in_{move,homing,fetch,copy} tier_{disk,ssd}_growths exact_salvages {doubted,vouched}_pieces; do
		[ "$(count "$kind")" -gt 0 ]
	done
}

# bats test_tags=long
@test "200,000 crash points lose nothing, and some fall in each kind of work" {
	run "$explore" -c 200000
	[ "$status" -eq 0 ]
	[ "$(count crash_points)" -ge 200000 ]
	for kind in switches faults mixed_modes with_one_ssd ssds_{dropped,added} trims moves reclaimed \
		lies lost_writes unreadable scribbles scrubs migrations kept_clean cold_starts \
		{exact,mended}_salvages saved_extras {doubted,vouched}_pieces \
		in_{destage,journal,superblock,stop,recovery,relay,resync,label,move,homing,fetch,place_wait}; do
		[ "$(count "$kind")" -gt 0 ]
	done
}

@test "the directed scenes lose nothing, and each reaches the state that it is for" {
	for rule in $("$explore" -l); do
		run "$explore" -d "$rule" -n 2
		[ "$status" -eq 0 ]
		[ "$(count missed_cues)" -eq 0 ]
	done
}

@test "the scenes catch the lack of each rule that they name" {
	rules=$("$explore" -l | paste -sd'|')
	run "$BATS_TEST_DIRNAME/mutate" "^($rules)\$"
	[ "$status" -eq 0 ]
	[ "$(grep -c '^ok .*replay with explore -d ' <<<"$output")" -eq "$("$explore" -l | wc -l)" ]
	[ "$("$explore" -l | wc -l)" -ge 25 ]
}

@test "pools lose nothing and mix nothing up, and each kind of thing happens to them" {
	run "$explore" -P -n 16
	[ "$status" -eq 0 ]
	for kind in foundings joins leaves forgettings ranges_reused disk_stops {warm,late}_starts bare_writes \
		beside_{hung,missing} {lone,pair,pool,disk}_growths cuts_in_command {pinned,warmed,tagged}_pages \
		idle_requests limits_met faults with_one_ssd; do
		[ "$(count "$kind")" -gt 0 ]
	done
}

@test "a discard may span the extras between two bands of homes" {
	"$explore" -t -s 91
}

@test "a seed replays exactly" {
	first=$("$explore" -s 7)
	[ "$("$explore" -s 7)" = "$first" ]
	[ "$("$explore" -s 8)" != "$first" ]
}

@test "the mutation run finds every ordering rule by its mark" {
	[ "$("$BATS_TEST_DIRNAME/mutate" -l | wc -l)" -ge 100 ]
}

@test "the explorer catches a missing flush, and names a seed" {
	run "$BATS_TEST_DIRNAME/mutate" flush_disk_before_clean
	[ "$status" -eq 0 ]
	[[ $output == *"older than"*"replay with explore -s "* ]]
}

# bats test_tags=long
@test "tiered volumes lose nothing while their devices are replaced" {
	run "$explore" -t -n 60
	[ "$status" -eq 0 ]
	for kind in {disks,ssds}_replaced copies_failed unsure_switches pages_skipped; do
		[ "$(count "$kind")" -gt 0 ]
	done
}
