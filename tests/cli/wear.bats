#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# What reaches the SSD, in the simulator.
load common

steady=(--size 32M --warmup 50% --no-optimum)

# class KEY=VALUE...: a file in which every built-in class has these.
class() {
	local pair script=''
	for pair; do script+="s/^${pair%=*} = .*/${pair%=*} = ${pair#*=}/;"; done
	recactl classes check "$BATS_TEST_DIRNAME/../../data/classes.conf" --dump | sed "$script"
}

@test "short runs that are read once are prefetched, and never reach the SSD" {
	reads 'i % 64 ? ++page : page = i / 64 * 7919 % 100003 * 999' 60000 >trace
	figure '.[1] | .speedup > 1.15 and .hit_ratio > 0.9 and .ssd_written_bytes == 0' trace \
		"${steady[@]}" -m auto
}

@test "a working set that moves is cached at its first use, unless its class says otherwise" {
	reads '(int(i / 16000) * 6000 + int(rand() * 6000)) * 999' 96000 >trace
	for admission in auto first second ram; do
		class read_admission=$admission >classes
		figure '.[1]' trace "${steady[@]}" -m auto --classes classes
	done | jq -se '. as [$auto, $first, $second, $ram] |
		$auto.mean_us < 1.03 * $first.mean_us and $second.mean_us > 1.1 * $first.mean_us and
		$ram.mean_us > $second.mean_us and $ram.ssd_written_bytes == 0'
}

@test "auto copies the writes that are read, and sends the others around" {
	reads 'i * 7919 % 1000003 * 99' 40000 | sed s/R/W/ >unread
	figure '.[1].ssd_written_bytes == 0 and .[2].ssd_written_bytes > 8e7' unread "${steady[@]}" -m auto,wt
	class write_around=never >classes
	figure '.[1].ssd_written_bytes > 8e7' unread "${steady[@]}" -m auto --classes classes
	reads '(i % 2 ? i - 501 + 600 : i + 600) * 999' 40000 | sed '1~2s/R/W/' >reread
	figure '.[1].read_hit_ratio > 0.99' reread "${steady[@]}" -m auto
}

@test "a higher price of wear writes less, and endurance is one such price" {
	awk 'BEGIN { for (i = 0; i < 40000; i++)
		if (i % 100) printf "0,R,%.0f,4096,%d\n", int(2e5 ^ rand()) * 999 * 4096, i * 1000
		else printf "0,W,%.0f,%d,%d\n", (1e6 + i) * 2^20, 65536 * 2 ^ (i / 100 % 5), i * 1000 }' >trace
	for knob in wear_price={100,500,1000,4000} endurance=1; do
		figure '.[1] | [.ssd_written_bytes, .mean_us]' trace "${steady[@]}" -m auto-wb --set "$knob"
	done | jq -se '.[2] == .[4] and .[0][0] > .[1][0] and .[1][0] > .[2][0] and .[2][0] > .[3][0]'
}

@test "larc and profit filter writes only when told to" {
	reads 'i * 999' 20000 | sed s/R/W/ >trace
	figure '.[1].ssd_written_bytes as $lru | .[2:] | all(.ssd_written_bytes > 0.9 * $lru)' trace \
		"${steady[@]}" -m wb -b 4K -p lru,larc,profit
	figure '.[1].ssd_written_bytes as $lru | .[2].ssd_written_bytes < 0.1 * $lru' trace \
		"${steady[@]}" -m wb -b 4K -p lru,larc --set filter_writes=1
}
