#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
load common

@test "advise refuses a bad rating, and a cache that does not run" {
	for rating in 0 0TBW -1TBW TBW nanTBW 1e9PBW 600X '600 TBW a day'; do
		refuses 2 'bad --rating' advise --rating="$rating"
	done
	refuses 1 "'absent'" advise -c absent --rating 1.2PBW
	record idle
	refuses 1 "'idle'" advise -c idle --json
}

@test "the simulator recommends a size that holds what is used again, and names Belady's cache" {
	# 64 MiB, read five times over.
	reads 'int(rand() * 16384) * 32' 80000 >trace
	recactl simulate trace --size 32M -m wt -b 4K -p lru --json >json
	jq -e '.recommended_bytes / 1048576 | . >= 56 and . <= 112' json
	jq -e --argjson half "$(figure '.[1].hit_ratio' trace --size 16M -m wt -b 4K -p lru --no-optimum)" \
		'.runs[1].scaled[] | select(.scale == 0.5) | (.hit_ratio - $half | fabs) < 0.03' json
	head -500 trace | recactl simulate - >table
	grep 'too short to recommend' table
	grep '^belady .* KiB' table
	head -5000 trace | recactl simulate - --report page.html | grep '^Recommended size: '
	grep 'Recommended size: ' page.html
}
