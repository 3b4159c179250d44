# SPDX-License-Identifier: GPL-2.0
# recactl advise, and the same in top, JSON and Prometheus.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# advised FILTER [OPTION...]
advised() {
	recactl advise -c data --json "${@:2}" >$state
	jq -e ".caches[0].advice | $1" $state >/dev/null || fail "$(jq -c . $state)"
}

@test "advise: a disk with no SSD is told a size, and the SSD is then seen to help" {
	local pass=(block 16K stride 256K shuffle repeat 3 read 0 128M 0)
	disks 1G 32M
	recactl create -c data -d $hdd -s none -b 4K
	expect state = detached
	blkio $dev "${pass[@]}"
	# It reads 8 MiB over and over.
	advised '.wear == null and .latency.read_hits.samples == 0 and .latency.read_misses.mean_us > 1000 and
		(.size.recommended_bytes / 1048576 | . >= 8 and . <= 16)'

	recactl attach -c data -s $ssd
	await distances/requests -lt 100
	blkio $dev "${pass[@]}"
	advised '.latency.read_hits.p50_us < 1000 and .latency.read_misses.p50_us > 1000 and
		(.disk_time | .saved_seconds > .busy_seconds and .saved_seconds < 3 * .busy_seconds) and
		(.size.scaled | .[0].hit_ratio < 0.3 and (.[3].hit_ratio - 2 / 3 | fabs) < 0.01)'
	run -0 recactl advise
	compare advice "$output" has 'It has saved the disk about'
	compare advice "$output" has '#.............  now, as measured'
	compare top "$(recactl top -n 1 -i 0.1)" has 'recommended size'
	run -0 recactl info --prometheus
	compare metrics "$output" has 'reca_latency_seconds_bucket{cache="data",kind="read_hits",le="+Inf"} 6'
	compare metrics "$output" has 'reca_estimated_hit_ratio{cache="data",size_bytes="33554432"} 0.6'
	set_knobs zero_stats=1
	expect distances/read_pages = ''
}

@test "advise: the bytes written outlast a restart, and a limit that throttles is named" {
	local written
	create wb lru 4K --set ssd_rating=1T
	blkio $dev write 0 4M 1
	written=$(<$sys/wear/lifetime_bytes)
	compare 'what is written' "$written" -ge $((4 * M))
	recactl stop -c data
	refused 1 'stopped|not running' recactl advise -c data
	start
	expect wear/lifetime_bytes -ge "$written"
	expect wear/lifetime_bytes -lt $((written + M))
	expect wear/recent_bytes -lt $M
	expect ssd_rating -eq $((M * M))
	advised '.wear | .rating_bytes == 1.5e12 and (.throttled | not) and
		(.days_left * .bytes_per_day / (1.5e12 - .lifetime_bytes) - 1 | fabs) < 0.001' --rating 1.5TBW

	set_knobs ssd_write_limit=24M
	blkio $dev block 64K stride 1M write 100M 32M 1
	run -0 recactl advise
	compare advice "$output" has 'of its rating of 1 TiB. At this rate it has'
	compare advice "$output" has 'ssd_write_limit (24 MiB a day) is throttling it now'
	compare info "$(recactl info)" has 'data: ssd_write_limit (24 MiB a day) is throttling'
}
