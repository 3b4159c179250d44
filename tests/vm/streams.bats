# SPDX-License-Identifier: GPL-2.0
# Several applications on one cache.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

cgroups=/sys/fs/cgroup

use_cgroups() {
	mount -t cgroup2 none $cgroups
	undo_above umount $cgroups
	echo +io >$cgroups/cgroup.subtree_control
}

# jobs_of FIO-OPTION...: runs them side by side for some seconds.
jobs_of() {
	fio --filename=$dev --direct=1 --time_based --norandommap --clocksource=clock_gettime \
		--output-format=json --output="$state" "$@"
}

# result JOB FILTER
result() {
	sed -n '/^{/,$p' "$state" | jq ".jobs[] | select(.jobname == \"$1\") | $2 | round"
}

@test "streams: a random reader and a large writer each get a class and settings of their own" {
	local reader
	disks 8G 64M
	create auto-wb
	set_knobs scope=per-stream window=256
	blkio $dev block 4K stride 1M shuffle read 0 256M 0 3>&- &
	reader=$!
	blkio $dev write 1G 48M 1
	wait $reader
	grep -E '^process [0-9]+ [0-9]+ random-consumer 65536 wb lru$' $sys/streams
	grep -E '^process [0-9]+ [0-9]+ large-file-generator 262144 wb neighbour$' $sys/streams
	recactl top -n 1 -i 0.1 | grep -E '^  process .* large-file-generator +wb, neighbour, 256 KiB$'
}

@test "streams: a cgroup is one stream, with its own write policy, and sees the others' writes" {
	use_cgroups
	create auto-wb
	printf '%s\n' '[large-file-generator]' line_size=1M write_policy=ro eviction_policy=lru \
		centroid.sequential_write=100 >$state
	recactl classes load $state
	set_knobs scope=per-stream window=256 dirty_high_threshold=100
	mkdir -p $cgroups/backup
	blkio $dev block 4K stride 1M shuffle write 0 64M 1
	expect stats/dirty_bytes -eq $((256 * K))
	(
		echo $BASHPID >$cgroups/backup/cgroup.procs
		blkio $dev block 4K write 100M 1M 2
		set_knobs zero_stats=1
		blkio $dev block 4K write 0 2M 2
	)
	expect stats/bypassed -eq 512
	blkio $dev read 0 2M 2 block 4K stride 1M read 2M 62M 1
	recactl info --json | jq -e '.caches[0].streams[] | select(.name == "/backup") |
		.kind == "cgroup" and .write_policy == "ro"'
}

# contend SCHEDULER FIO-OPTION...: a reader of hits, beside two of misses, "high" and "low".
contend() {
	modprobe "${1/mq-deadline/mq_deadline}"
	echo "$1" >/sys/block/hdd/queue/scheduler
	# A scheduler can only choose among the requests that fit in its queue.
	echo 64 >/sys/block/hdd/queue/nr_requests
	jobs_of --runtime=2 --rw=randread --bs=4k --name=hits --size=1m --thinktime=5000 "${@:2}"
}

misses=(--size=100g --ioengine=libaio --iodepth=16)

begin_contest() {
	disks 1T 64M
	create wt lfu 4K
	blkio $dev repeat 8 read 0 1M 0
}

# bats test_tags=long
@test "streams: with the disk saturated, hits keep their latency, and misses their ionice class" {
	local scheduler alone at=0
	needs_a_fast_kernel
	begin_contest
	contend mq-deadline
	alone=$(result hits '.read.clat_ns.percentile["99.000000"]')
	for scheduler in bfq mq-deadline; do
		contend $scheduler --name=high "${misses[@]}" --prioclass=2 --offset=$((at += 100))g \
			--name=low "${misses[@]}" --prioclass=3 --offset=$((at += 100))g
		compare "p99 of hits under $scheduler" \
			"$(result hits '.read.clat_ns.percentile["99.000000"]')" -le $((2 * alone))
		compare 'the misses served' "$(result high .read.total_ios)" -gt \
			$((3 * $(result low .read.total_ios)))
	done
}

# bats test_tags=long
@test "streams: under BFQ, misses keep their cgroup's weight" {
	local group jobs=()
	begin_contest
	use_cgroups
	modprobe bfq
	echo bfq >/sys/block/hdd/queue/scheduler
	echo 0 >/sys/block/hdd/queue/iosched/low_latency
	for group in 800 100; do
		mkdir -p $cgroups/weight$group
		echo $group >$cgroups/weight$group/io.bfq.weight
		(
			echo $BASHPID >$cgroups/weight$group/cgroup.procs
			state=$state$group jobs_of --runtime=6 --name=misses --rw=randread --bs=4k \
				"${misses[@]}" --offset=${group}g
		) 3>&- &
		jobs+=($!)
	done
	wait "${jobs[@]}"
	compare 'the misses served' "$(state=${state}800 result misses .read.total_ios)" -gt \
		$((3 * $(state=${state}100 result misses .read.total_ios)))
}
