# SPDX-License-Identifier: GPL-2.0
# Each policy keeps what it is meant to keep. Victims are sampled, so the bounds have slack.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# The hot set: 128 pages, apart so that none is another's neighbour.
hot=(block 4K stride 1M read 0 128M 0)

# begin POLICY: an empty cache of about 8 MiB.
begin() {
	[[ -d $sys ]] || { disks 8G 8M && create wt lru 4K; }
	set_knobs sequential_cutoff=0 window=1000000 invalidate=1 eviction_policy="$1"
	await stats/cached_bytes -eq 0
}

# hot_hits OPERATOR COUNT: how much of the hot set is still cached.
hot_hits() {
	expect stats/evicted_bytes -gt 0
	set_knobs zero_stats=1
	blkio $dev "${hot[@]}"
	expect stats/read_hits "$@"
}

# bats test_tags=long
@test "eviction: lru keeps what is in use, while fifo and rand pay no heed" {
	local policy batch steps=()
	for batch in {1..16}; do
		steps+=("${hot[@]}" block 8K stride 16K read $((200 + 4 * batch))M 3M 0)
	done
	for policy in lru fifo rand; do
		begin $policy
		set_knobs zero_stats=1
		blkio $dev "${steps[@]}"
		# Each cold request misses, and the hot set does the first time.
		if [[ $policy == lru ]]; then
			expect stats/read_misses -le $((16 * 192 + 128 + 16))
		else
			expect stats/read_misses -ge $((16 * 192 + 128 + 64))
		fi
	done
}

@test "eviction: fifo takes the oldest, while rand spares some" {
	begin fifo
	blkio $dev "${hot[@]}" block 32K stride 64K read 200M 22M 0
	hot_hits -le 16
	begin rand
	blkio $dev "${hot[@]}" block 32K stride 64K read 200M 22M 0
	hot_hits -ge 32
}

# bats test_tags=long
@test "eviction: what was used often outlasts a flood, except under lru" {
	local policy
	for policy in lfu priority lrfu neighbour larc arc profit lru; do
		begin $policy
		blkio $dev repeat 16 "${hot[@]}" repeat 1 block 32K stride 64K read 200M 24M 0
		if [[ $policy == lru ]]; then hot_hits -le 16; else hot_hits -ge 112; fi
	done
}

@test "eviction: priority admits a write only once it has proved its worth" {
	begin priority
	# A cacheful of pages in heavy use, then some in heavier use, which evict a few.
	blkio $dev block 32K stride 1M repeat 8 read 200M $(($(<$sys/cache_bytes) * 32)) 0 \
		repeat 16 read 1G 16M 0
	expect stats/evicted_bytes -gt 0
	set_knobs zero_stats=1
	blkio $dev block 4K stride 1M write 0 64M 1
	expect stats/ssd_written_bytes -le $((16 * 4 * K))
	blkio $dev block 4K stride 1M repeat 24 write 0 64M 1 repeat 1 read 0 64M 1
	expect stats/read_hits -ge 56
}

# bats test_tags=long
@test "eviction: neighbour evicts nearby pages together, where lrfu takes one" {
	local policy page
	for policy in lrfu neighbour; do
		begin $policy
		blkio $dev block 4K stride 8K shuffle read 0 20M 0
		pause 1
		set_knobs zero_stats=1
		for ((page = 0; page < 200 && $(<$sys/stats/evicted_bytes) == 0; page++)); do
			blkio $dev read $((100 + page))M 4K 0
			pause 0.1
		done
		if [[ $policy == lrfu ]]; then
			expect stats/evicted_bytes -eq $((4 * K))
		else
			expect stats/evicted_bytes -ge $((32 * K))
		fi
	done
}
