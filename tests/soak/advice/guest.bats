# SPDX-License-Identifier: GPL-2.0
# The guests' side of ../advice.bats.
# shellcheck disable=SC2086

. "$BATS_TEST_DIRNAME/../../vm/helpers.bash"

# rounds FIRST LAST: half the cache is read again and again, between cachefuls that are read once.
rounds() {
	local round steps=()
	for ((round = $1; round <= $2; round++)); do
		steps+=(block 4K stride 4K read 64M 4M 0 block 16K stride 64K read $((128 + 32 * round))M 32M 0)
	done
	blkio $dev shuffle "${steps[@]}"
}

# start_daemon FOLDER
start_daemon() {
	OPENBLAS_NUM_THREADS=1 "$1/reca-advise" -c data --model "$1/model" 2>$state.said 3>&- &
	daemon=$!
	until [[ -s $state.said ]]; do pause 0.1; done
	expect $state.said has advising
}

@test "record" {
	local recorder
	disks 4G 8M
	create wt lru 4K
	recactl record -c data -o $state.trace 3>&- &
	recorder=$!
	until [[ -e $state.trace ]]; do pause 0.1; done
	rounds 1 24
	recactl stop -c data
	wait $recorder
	cp $state.trace /out/trace
}

@test "steer" {
	local hits filled
	disks 4G 8M
	create wt rnn 4K
	rounds 31 34
	set_knobs zero_stats=1
	rounds 35 38
	hits=$(<$sys/stats/read_hits) filled=$(<$sys/stats/filled_bytes)
	expect stats/advised -eq 0
	cp /out/{reca-advise,model} /tmp
	start_daemon /tmp
	rounds 41 44
	set_knobs zero_stats=1
	rounds 45 48
	echo "# alone: $hits hits, $filled bytes filled;" \
		"advised: $(<$sys/stats/read_hits) hits, $(<$sys/stats/filled_bytes) bytes filled" >&3
	expect stats/read_hits -ge $((2 * hits > 3600 ? 2 * hits : 3600))
	expect stats/filled_bytes -le $((filled / 4))
	recactl stop -c data
	wait $daemon
}

@test "trouble" {
	local load
	echo 20 >$simdisk/speedup
	disks 64M 4M
	create wb rnn auto
	printf '%s\n' ,16M , | sfdisk -q $dev
	mkfs.ext4 -q ${dev}p1
	mount ${dev}p1 $mnt
	cp /out/{reca-advise,model} $mnt
	torture run ${dev}p2 $state "$SRANDOM" 10000000 3>&- &
	load=$!
	for _ in {1..5}; do
		sync -f $mnt
		echo 1 >/proc/sys/vm/drop_caches
		rm -f $state.said
		start_daemon $mnt
		set_knobs zero_stats=1
		await stats/advised -gt 200
		kill -STOP $daemon
		set_knobs zero_stats=1
		await stats/unadvised -gt 200
		kill -CONT $daemon
		set_knobs zero_stats=1
		await stats/advised -gt 200
		kill -KILL $daemon
		wait $daemon || true
		set_knobs zero_stats=1
		await stats/unadvised -gt 200
	done
	end_job $load
	torture check ${dev}p2 $state
}
