#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
load common

@test "lists give every combination, beside the disk and the optimum" {
	reads 'i % 500 * 999' 2000 >trace
	recactl simulate trace --size 1M,25% -m wt,wb -p lru,arc,profit -b 4K,64K --csv >csv
	[[ $(cut -d, -f2 csv | sort | uniq -c | xargs) == '1 disk 1 kind 2 optimum 24 reca' ]]
	[[ $(cut -d, -f3-6 csv | grep -c '^512000,wb,arc,65536$') == 1 ]]
	columns=(trace kind cache_bytes write_policy eviction_policy line_size hit_ratio
		read_hit_ratio mean_us p99_us speedup disk_operations ssd_written_bytes
		write_amplification erase_benefit ram_bytes ram_policy flush ram_hit_ratio
		read_ssd_written_bytes energy_j unreliability_ppm classes)
	[[ $(head -n 1 csv | tr , ' ') == "${columns[*]}" ]]
}

@test "the optimum is Belady's" {
	# Of 17 pages in a loop over 16 slots, one in 16 misses once the cache is full.
	reads 'i % 17 * 999' $((16 + 1600)) >trace
	[[ $(figure '.[-1].disk_operations' trace --size 64K) == 116 ]]
	figure '.[1].hit_ratio < .[-1].hit_ratio' trace --size 64K -b 4K -p lru
}

@test "the figures add up for a workload that fits" {
	reads 'i % 128 * 999' 1280 >trace
	[[ $(figure '.[1] | [.hit_ratio, .disk_operations, .ssd_written_bytes, .erase_benefit]' \
		trace --size 4M -b 4K) == '[0.9,128,524288,1152]' ]]
	figure '.[1] | .hit_ratio == 1 and .mean_us < 100 and .speedup > 40' trace --size 4M --warmup 50%
	sed s/R/W/ trace >writes
	figure '.[1].write_amplification == 1 and .[2].disk_operations <= 1' writes --size 4M
}

@test "the models and the knobs take effect" {
	reads 'i % 128 * 999' 1280 >trace
	figure '.[0].mean_us < 200 and .[1].mean_us > 900' trace --size 4M --warmup 128 \
		--disk-model rotates=0,read_us=100 --ssd-model read_us=900
	figure '.[1].ssd_written_bytes < 65536' trace --size 4M -b 4K --set ssd_write_limit=1M
}

@test "callers share one disk, an array's spindles, or a volume's ration" {
	reads 'int(rand() * 5e8)' 4000 >trace
	one=$(figure '.[0].mean_us' trace --size 1M)
	figure ".[0].mean_us / $one | . > 12 and . < 16.1" trace --size 1M --callers 16
	one=$(figure '.[0].mean_us' trace --size 1M --disk-model array)
	figure ".[0].mean_us / $one | . > 2 and . < 3.2" trace --size 1M --callers 16 --disk-model array
	figure '.[0].mean_us | . > 1000 and . < 1030' trace --size 1M --disk-model network
	figure '.[0].mean_us | . > 15900 and . < 16100' trace --size 1M --callers 16 \
		--disk-model network,iops=1000
}

@test "a caller waits for an earlier write that it overlaps, but not for a read" {
	reads 7 400 >trace
	sed s/R/W/ trace >writes
	model=(--size 1M --callers 8 --disk-model 'network,iops=1000000')
	figure '.[0].mean_us < 1100' trace "${model[@]}"
	figure '.[0] | .mean_us > 8000 and .p99_us < 2200' writes "${model[@]}"
}

@test "scans are seen as such, however many there are" {
	for streams in 4 64; do
		awk -v n=$streams 'BEGIN { for (i = 0; i < 8192; i++) { s = int(rand() * n)
			printf "0,R,%.0f,262144,%d\n", s * 2^34 + at[s]++ * 262144, i } }' >trace
		figure ".[1].ssd_written_bytes < $streams * 6 * 1048576 and .[1].mean_us < 1.03 * .[0].mean_us" \
			trace --size 1G -m auto --no-optimum --callers 16
	done
}

@test "destaging uses the depth of a disk that does many writes at once" {
	reads 'int(rand() * 2^28)' 40000 | sed s/R/W/ >trace
	figure '.[1].mean_us < 60' trace --size 32M --warmup 50% -m auto-wb --no-optimum --max-gap 0 \
		--ssd-model nvme --disk-model rotates=0,write_us=1000,write_mbps=2000,flush_us=1000,depth=32
}

@test "callers that share a disk get as much from a prefetch as one does" {
	reads 'i % 64 ? ++page : page = int(rand() * 1e8)' 30000 >trace
	one=$(figure '.[1].mean_us' trace --size 16M --warmup 50% -m auto --no-optimum --max-gap 0)
	figure ".[1].mean_us / 16 < 1.1 * $one" trace --size 16M --warmup 50% -m auto --no-optimum --callers 16
}

@test "arc, larc and profit keep a hot set through a flood that empties lru" {
	reads 'i % 2400 < 800 ? i % 200 * 999 : 1e6 + i * 999' 24000 >trace
	figure '.[1].hit_ratio as $lru | .[2:5] | all(.hit_ratio > $lru + 0.04)' trace --size 4M -m wt \
		-b 4K -p lru,arc,larc,profit
}

@test "endurance writes a third less, and a cache does no harm to uniform reads or a scan" {
	reads 'int(rand() * 5e8)' 8000 >uniform
	figure '.[0].mean_us * 1.03 > .[1].mean_us' uniform --size 32M --warmup 50%
	(($(figure '.[1].ssd_written_bytes' uniform --size 8M --set endurance=1) < 8000 * 4096 * 2 / 3))
	reads i 40000 >scan
	figure '.[0].mean_us * 1.03 > .[1].mean_us' scan --size 32M --max-gap 0
}

@test "of a loop too large for RAM, ef writes nothing, wed keeps it all, and adaptive learns to" {
	reads 'i % 1500 * 999' 9000 >trace
	figure '.[1:4] as [$ef, $wed, $adaptive] |
		[.[1:4][].ram_policy] == ["ef", "wed", "adaptive"] and
		$ef.ssd_written_bytes == 0 and $ef.hit_ratio == 0 and
		$wed.ssd_written_bytes > 4e6 and ($wed.hit_ratio | near(5 / 6)) and
		$wed.read_ssd_written_bytes < 65536 and
		$adaptive.hit_ratio > 0.5 and $adaptive.hit_ratio < $wed.hit_ratio' \
		trace --size 16M --ssds 2 --ram 2M --ram-policy ef,wed,adaptive -m wb -b 4K -p lru
}

@test "energy is each part's power times its time" {
	# Each request comes 1 ms after the last was answered, and 1,000 are measured.
	local options=(--size 64M -m wb -b 4K --warmup 100 --flush-every 0)
	reads 'i % 100 * 999' 1100 >trace
	# Hits in RAM: it draws 4 W, and the idle SSDs 1.3 and 0.07.
	figure '.[1] | (1 + .mean_us / 1000) as $s | .ram_hit_ratio == 1 and
		(.energy_j | near($s * (4 + 1.3 + 0.07)))' trace "${options[@]}" --ssds 2 --ram 2M
	# One SSD and no RAM: it reads for 1 s, at 2.4 W.
	figure '.[1] | (1 + .mean_us / 1000) as $s | .energy_j | near(2.4 + ($s - 1) * 1.3)' \
		trace "${options[@]}" --ssd-model read_us=1000,read_mbps=1000000
	# The write SSD writes for 1 s at 3.1 W, and the read SSD for 1.5 s at 3.4 W.
	reads 'i * 999' 1100 | sed s/R/W/ >trace
	figure '.[1] | (1 + .mean_us / 1000) as $s | .energy_j |
		near($s * 4 + 3.1 + ($s - 1) * 1.3 + 1.5 * 3.4 + ($s - 1.5) * 0.07)' \
		trace "${options[@]}" --ssds 2 --ram 2M \
		--ssd-model write_us=1000,write_mbps=1000000 \
		--read-ssd-model write_us=1500,write_mbps=1000000
}

@test "a pair writes everything twice, and only a flush of both waits for the slow SSD" {
	local options=(--size 64M --ssds 2 --ram 2M -m wb -b 4K)
	reads 'i * 999' 1000 | sed s/R/W/ >trace
	figure '.[1] | .ssd_written_bytes == 4096000 and (.write_amplification | near(2)) and
		.mean_us < 60' trace "${options[@]}" --flush-every 0
	figure '[.[1, 2].flush] == ["one", "both"] and .[2].mean_us > .[1].mean_us + 2500' \
		trace "${options[@]}" --flush-every 1 --flush one,both
}

@test "the chance of losing dirty data in a year follows from the parts' MTTF" {
	# An SSD fails with 1 - exp(-8760 / 2e6) = 4370.4 ppm, and RAM with 2187.6. So two SSDs
	# do with 19.10 ppm, and an SSD and RAM with 9.56.
	reads 'i * 999' 1000 | sed s/R/W/ >trace
	figure '(.[1].unreliability_ppm | near(4370.4)) and .[2].unreliability_ppm == 0' \
		trace --size 64M -m wb,wt
	figure '(.[2].unreliability_ppm | near(19.10)) and
		(.[1].unreliability_ppm | . > 9.56 and . < 15)' \
		trace --size 64M -m wb --ssds 2 --ram 2M --flush one,both --flush-every 1
}

@test "a tiered volume beats the bare disk on a steady, skewed load, by moving its blocks" {
	local options=(--size 4M --tier 4K -m wt --warmup 50%)
	# Nine reads in ten go to 557 pages, and the tenth is never repeated.
	reads 'i % 10 ? i % 557 * 999 : 1e6 + i * 37' 20000 >trace
	figure '.[2] | .kind == "tier" and .hit_ratio > 0.89 and .speedup > 5' trace "${options[@]}"
	figure '.[2] | .hit_ratio == 0 and (.speedup | near(1))' trace "${options[@]}" \
		--set migrate_requests=0,promote_reads=0
}

@test "a tiered volume absorbs first writes, brings neighbours, and leaves scattered reads alone" {
	local options=(--size 8M --tier 64K -m none --no-optimum)
	# Files of 32 KiB, written in pieces, that together are ten times the SSD.
	reads 'int(i / 8) * 37 % 2500 * 8 + i % 8' 20000 | sed s/R/W/ >trace
	figure '.[2].speedup > 3' trace "${options[@]}"
	figure '.[2].speedup < 1.1' trace "${options[@]}" --set absorb_writes=0
	reads 'int(i / 4) * 7919 % 100003 * 64 + i % 4 * 5' 20000 | awk -F, -v OFS=, 'NR % 2 { held = $0; next } 1; { print held }' >trace
	figure '.[2].hit_ratio > 0.6' trace "${options[@]}"
	reads 'i * 7919 % 100003 * 9973' 5000 >trace
	figure '.[2] | .speedup > 0.99 and .ssd_written_bytes < 1e6' trace "${options[@]}"
}

@test "the timeline shows a change of class, and the page needs no other file" {
	{ reads 'int(rand() * 1e6)' 8000 && reads i 8000 | sed s/R/W/; } >trace
	[[ $(figure '.[1].classes | map(.class)' trace --size 10%,20% --report page.html) == \
		'["random-consumer","large-file-generator"]' ]]
	[[ $(grep -c '<svg' page.html) == 2 && $(grep -c '<circle' page.html) == 6 ]]
	grep '<rect.*large-file-generator' page.html
	run -1 grep -iE 'src=|href=|<script|nan|inf\b' page.html
}

@test "a learned class loads, fits its workload, and is chosen for it" {
	reads 'int(i / 16) % 300 * 4096 + i % 16 * 3' 12000 >trace
	recactl classes learn trace --name strider --set adaptive=0 >learned.conf
	recactl classes check learned.conf --json |
		jq -e '.classes[0] | .name == "strider" and .centroid.strided_read > 900 and .line_size >= 65536'
	figure '.[1].classes[-1].class == "strider"' trace --classes learned.conf
	head -n 10 trace >short
	refuses 1 'learning takes at least' classes learn short
}

@test "a pool gives its space to the disk that can use it" {
	# The first fits in three quarters of the SSD. The second never reads a page twice.
	reads '(x = (x * 75 + 74) % 65537) % 3000 * 999' 30000 >loop
	reads 'i * 999' 30000 >once
	recactl simulate --pool loop once --size 16M -m wt -p lru -b 4K --warmup 50% --json >json
	jq -e '[.runs[].kind] == ["disk", "split", "pool"] and [.disks[].trace.name] == ["loop", "once"]' json
	jq -e '[.runs[1:][].cache_bytes] == [16777216, 16777216] and .disks[0].runs[1].cache_bytes == 8388608' json
	jq -e '.disks[0].runs | .[1].hit_ratio < 0.7 and .[2].hit_ratio > 0.97' json
	jq -e '.disks[1].runs[2].hit_ratio == 0 and .runs[2].mean_us < 0.8 * .runs[1].mean_us' json
	head -n 100 loop >short
	[[ $(recactl simulate --pool short short short --size 16M -m wb --csv | cut -d, -f1,2 | uniq -c | wc -l) == 13 ]]
	recactl simulate --pool short short --size 16M -m wb | grep -E '^all +pool +16 MiB'
	refuses 2 'from 2 to 64 traces' simulate --pool absent
	refuses 2 'goes with none of' simulate --pool absent absent --tier 64K
}

@test "bad options are refused before any work" {
	refuses 2 'needs a TRACE' simulate
	refuses 2 "bad --size '1K'" simulate absent --size 1M,1K
	refuses 2 "bad eviction_policy 'mru'" simulate absent -p lru,mru
	refuses 2 'dirty_high_threshold, dirty_low_threshold' simulate absent --set colour=1
	refuses 2 'from 1 to 1024' simulate absent --ssd-model depth=0
	refuses 2 'array, network' simulate absent --disk-model raid
	refuses 2 'from 1 to 1024' simulate absent --callers 0
	refuses 2 'for one caller' simulate absent --callers 2 --max-gap 5
	refuses 2 "bad --ssds '3'" simulate absent --ssds 3 --ram 2M
	refuses 2 "bad --ram '1M'" simulate absent --ram 1M
	refuses 2 'need --ram' simulate absent --ssds 2
	refuses 2 'need --ram' simulate absent --ram-policy ef
	refuses 2 'need --ssds 2' simulate absent --ram 2M --flush both
	refuses 2 'need --ssds 2' simulate absent --read-ssd-model depth=1
	refuses 2 "bad ram_policy 'lru'" simulate absent --ram 2M --ram-policy ef,lru
	refuses 2 "bad --tier '8M'" simulate absent --tier 4K,8M
	refuses 2 'need each other' simulate absent -p rnn
	refuses 2 'need each other' simulate absent --model oracle
	reads i 10 >trace
	refuses 2 'would overwrite the trace' simulate trace --report ./trace
	refuses 1 'leaves none' simulate trace --warmup 10
}
