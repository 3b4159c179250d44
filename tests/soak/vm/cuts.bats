# SPDX-License-Identifier: GPL-2.0
# One cache lives through a long row of power cuts under load.
# shellcheck disable=SC2086

. "$BATS_TEST_DIRNAME/../../vm/helpers.bash"

levels=() cuts=25
if debug_kernel; then cuts=10; fi

# cut_under_load SEED OPS
cut_under_load() {
	torture cut $dev $state "$1" "$2"
}

# cut_in_churn SEED OPS: the knobs are on the move before the load begins.
cut_in_churn() {
	local churn
	/src/tests/vm/churn-knobs data 1000000 "$1" 3>&- &
	churn=$!
	while [[ -d /proc/$churn ]] && (($(<$sys/stats/reconfigurations) == 0)); do
		torture check $dev $state
	done
	cut_under_load "$@"
	end_job $churn
}

# survives_cuts MODE POLICY LINE [CUTTER]: counts in dirty_starts the cuts that left dirty data.
survives_cuts() {
	local cut seed=$SRANDOM
	echo "the first seed is $seed"
	dirty_starts=0
	disks 16M 4M
	add_disk second ssd 4M slow
	create "$1" "$2" "$3" "${levels[@]}"
	for ((cut = 1; cut <= cuts; cut++)); do
		# Disks that answer at once, and disks slow enough for work to pile up.
		echo $((cut % 5 ? 0 : 20)) >$simdisk/speedup
		"${4:-cut_under_load}" $((seed + cut)) $((100 + (seed + cut * 337) % 900))
		echo 0 >$simdisk/speedup
		power_cycle >/dev/null
		(($(<$sys/stats/dirty_bytes) == 0)) || ((++dirty_starts))
		torture check $dev $state
		await state = running
		((cut % 10)) || echo "# $cut cuts, $dirty_starts with dirty data" >&3
	done
	recactl delete -c data
	torture check $hdd $state
}

@test "cuts: write-back with 4K lines" {
	survives_cuts wb lru 4K
	compare 'the count of cuts with dirty data' $dirty_starts -ge $((cuts / 2))
}

@test "cuts: write-back with 128K lines" {
	survives_cuts wb lru 128K
	compare 'the count of cuts with dirty data' $dirty_starts -ge $((cuts / 2))
}

@test "cuts: auto, which never holds dirty data" {
	survives_cuts auto auto auto
	compare 'the count of cuts with dirty data' $dirty_starts -eq 0
}

@test "cuts: two SSDs and RAM" {
	levels=(--read-ssd /dev/second --ram 2M)
	debug_kernel || cuts=100
	survives_cuts wb auto auto
	compare 'the count of cuts with dirty data' $dirty_starts -ge $((cuts / 2))
}

@test "cuts: a tiered volume, while its blocks move" {
	local cut seed=$SRANDOM moving=0
	echo "the first seed is $seed"
	debug_kernel || cuts=100
	disks 12M 4M
	create_tier
	for ((cut = 1; cut <= cuts; cut++)); do
		stir_tier
		echo $((cut % 5 ? 0 : 20)) >$simdisk/speedup
		cut_under_load $((seed + cut)) $((200 + (seed + cut * 337) % 600))
		(($(<$sys/tier/planned_bytes) == 0 || $(<$sys/stats/moves) == 0)) || ((++moving))
		echo 0 >$simdisk/speedup
		power_cycle
		torture check $dev $state
		((cut % 10)) || echo "# $cut cuts" >&3
	done
	echo "# $moving of $cuts cuts came in the middle of a plan" >&3
	compare 'the count of those' $moving -ge $((cuts / 2))
}

@test "cuts: all three knobs changing" {
	survives_cuts wb lru 4K cut_in_churn
	compare 'the count of cuts with dirty data' $dirty_starts -ge $((cuts / 10))
}
