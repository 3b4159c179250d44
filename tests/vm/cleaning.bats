# SPDX-License-Identifier: GPL-2.0
# Callers hardly notice that dirty data is being written back.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# time_knob FILE VALUE: in microseconds. In a shell of its own, as bats makes each command slow.
time_knob() {
	bash -c 'began=${EPOCHREALTIME/./}; echo "$1" >"$0"; echo $((${EPOCHREALTIME/./} - began))' \
		"$sys/$1" "$2"
}

# bats test_tags=long
@test "cleaning: leaving wb at 90% dirty returns at once, and I/O goes on during the drain" {
	local requests took
	needs_a_fast_kernel
	create wb lru 4K
	set_knobs sequential_cutoff=0 dirty_high_threshold=100
	requests=$(($(<$sys/cache_bytes) * 9 / 10 / (16 * K) + 1))
	blkio $dev block 16K stride 1M write 0 ${requests}M 1 flush
	expect stats/dirty_bytes -eq $((requests * 16 * K))

	took=$(time_knob write_policy wt)
	# One seek takes longer.
	compare 'the switch, in us,' "$took" -lt 4000
	expect active/write_policy = wt
	blkio $dev block 16K read 0 16K 1 write 1M 16K 2 fua 1000M 16K 2 read 1001M 16K 0 flush
	expect stats/dirty_bytes -gt $((requests * 8 * K))

	await stats/dirty_bytes -eq 0
	blkio $hdd block 16K stride 1M read 1M 16K 2 read 2M $((requests - 2))M 1
}

# bats test_tags=long
@test "cleaning: clean finishes under a load that never lets the disk rest" {
	local load
	disks 32M 4M
	create wb lru 4K
	torture run $dev $state 1 1000000 &
	load=$!
	await stats/dirty_bytes -gt $M
	timeout 60 recactl clean -c data
	await_writes reca0
	end_job $load
	torture check $dev $state
}

# hit_p99 [FIO-OPTION...]: in nanoseconds, of 4 KiB reads in the first 4 MiB.
hit_p99() {
	env -C "$BATS_TEST_TMPDIR" "${priority[@]}" fio --name=hits --filename=$dev --thread --direct=1 \
		--rw=randread --size=4m --io_size=16m --norandommap --clocksource=clock_gettime "$@" \
		--output-format=json | sed -n '/^{/,$p' | jq '.jobs[0].read.clat_ns.percentile["99.000000"]'
}

# hits_while_cleaning FACTOR BLKIO-STEP...: the steps make the dirty data, and p99 may grow so much.
# The disk throws the data away, so this shows what destaging costs hits, and not that it is right.
hits_while_cleaning() {
	local idle busy
	needs_a_fast_kernel
	disks 8G 128M
	# With no DMA, keeping each MiB would hold the only CPU for a millisecond.
	echo 1 >/sys/block/hdd/sim/drop_writes
	create wb lru 4K
	set_knobs sequential_cutoff=0 dirty_high_threshold=100
	blkio $dev read 0 4M 0 "${@:2}" flush
	set_knobs zero_stats=1
	idle=$(hit_p99)
	expect stats/destaged_bytes -eq 0
	busy=$(hit_p99 --exec_prerun="sh -c 'echo 1 >$sys/do_clean'" \
		--exec_postrun="sh -c 'echo 0 >$sys/do_clean'")
	echo "# p99 is $idle ns idle, $busy ns while $(<$sys/stats/destaged_bytes) bytes are cleaned" >&3
	expect stats/read_misses -eq 0
	expect stats/destaged_bytes -gt $((256 * K))
	expect stats/dirty_bytes -gt 0
	compare 'p99 while cleaning' "$busy" -le $(($1 * idle))
}

# Virtual time has one CPU, and each MiB that leaves takes it twice for some 70 us.
# This lets the hits have it first, as if the destager ran on another.
let_hits_preempt() {
	local knob=/sys/kernel/debug/sched/preempt
	mount -t debugfs none /sys/kernel/debug
	undo_above umount /sys/kernel/debug
	[[ $(<$knob) =~ \((.*)\) ]]
	undo_above sh -c "echo ${BASH_REMATCH[1]} >$knob"
	echo full >$knob
	priority=(ionice --class best-effort chrt --fifo 1)
}

# bats test_tags=long
@test "cleaning: as long runs leave, hit p99 at most doubles if hits may preempt the destager" {
	needs_a_fast_kernel
	let_hits_preempt
	hits_while_cleaning 2 write 64M 64M 1
	expect stats/destaged_bytes -gt $((16 * M))
}

# bats test_tags=long
@test "cleaning: as long runs leave, hit p99 at most triples on a CPU shared with the destager" {
	hits_while_cleaning 3 write 64M 64M 1
	expect stats/destaged_bytes -gt $((16 * M))
}

# bats test_tags=long
@test "cleaning: as scattered data leaves, hit p99 at most doubles on that shared CPU" {
	hits_while_cleaning 2 block 32K stride 4M write 64M 2G 1
}

# Returns as soon as the first data has been written back.
until_cleaning() {
	for _ in {1..500}; do
		[[ $(<$sys/stats/destaged_bytes) == 0 ]] || return 0
		pause 0.01
	done
	fail 'nothing is being written back'
}

@test "cleaning: SIGSTOP and SIGCONT only pause a clean or a detach, and SIGTERM ends one" {
	local command job status=0
	create wb lru 4K
	for command in clean detach; do
		blkio $dev block 4K stride 2M write 0 600M 1 flush
		set_knobs zero_stats=1
		recactl $command -c data &
		job=$!
		until_cleaning
		kill -STOP $job
		pause 0.2
		expect stats/dirty_bytes -gt 0
		kill -CONT $job
		wait $job
		expect stats/dirty_bytes -eq 0
	done
	recactl attach -c data -s $ssd
	blkio $dev block 4K stride 2M write 0 600M 2 flush
	set_knobs zero_stats=1
	recactl clean -c data &
	until_cleaning
	kill -TERM $!
	wait $! || status=$?
	compare 'the status' $status -ne 0
	expect stats/dirty_bytes -gt 0
}
