# SPDX-License-Identifier: GPL-2.0
# The analyzer recognises a workload and reconfigures the cache for it.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# expect_class CLASS: it is detected, and its settings in the shipped file are in force.
expect_class() {
	local -A want
	local key value
	while read -r key _ value; do
		want[$key]=$value
	done < <(sed -n "/^\[$1\]/,/^\[/{/^\(line_size\|.*_policy\) /p}" /src/data/classes.conf)
	[[ $(<$sys/write_policy) != '[auto]'* ]] || want[write_policy]=${want[write_policy]/wb/wt}
	expect workload_class = "$1"
	expect active/line_size = "$(numfmt --from=iec "${want[line_size]}")"
	expect active/write_policy = "${want[write_policy]}"
	expect active/eviction_policy = "${want[eviction_policy]}"
}

# sequential_writes COUNT
sequential_writes() {
	blkio $dev block 4K write 0 $((4 * $1))K 1
}

# random_reads COUNT
random_reads() {
	blkio $dev block 4K stride 256K shuffle read 100M $((256 * $1))K 0
}

strided_class() {
	cat <<-CLASS
		[strider]
		line_size = $1
		write_policy = ro
		eviction_policy = fifo
		centroid.strided_read = 100
		weight.strided = 8
	CLASS
}

# bats test_tags=long
@test "classes: an fio job for each is recognised, and auto never holds dirty data" {
	local class
	echo 0 >$simdisk/speedup
	disks 512M 64M
	# Each class then keeps its own write policy, whatever its writes earn.
	sed 's/^write_around = auto/write_around = never/' /src/data/classes.conf >$state
	recactl classes load $state
	create
	# The first class comes last, as it is the one that a new cache starts in.
	for class in "${classes[@]:1}" "${classes[0]}"; do
		workload "$class" $dev --minimal >/dev/null
		expect_class "$class"
		expect stats/dirty_bytes -eq 0
	done
	expect stats/destaged_bytes -eq 0
	expect stats/write_hits -gt 0
}

# bats test_tags=long
@test "classes: under auto, a recorder's writes go around the SSD and a mail server's are copied" {
	disks 512M 64M
	create
	workload large-file-generator $dev --minimal >/dev/null
	expect workload_class = large-file-generator
	expect active/write_policy = ro
	workload random-producer-consumer $dev --minimal >/dev/null
	expect_class random-producer-consumer
	expect stats/destaged_bytes -eq 0
}

@test "classes: a switch is logged, counted and sent as a uevent" {
	create auto-wb
	set_knobs window=256
	random_reads 512
	expect_class random-consumer
	set_knobs zero_stats=1
	run -0 uevents sh -c "blkio $dev block 4K write 0 3M 1 && sleep 1"
	expect_class large-file-generator
	expect stats/dirty_bytes -gt 0
	expect stats/reconfigurations -eq 1
	expect switches has large-file-generator
	compare 'the count of uevents' "$(grep -c RECA_EVENT=switch <<<"$output")" -eq 1
	grep -E '^change@\S*/data .*SUBSYSTEM=reca .*RECA_CLASS=large-file-generator ' <<<"$output"
	dmesg | grep 'reca.*data.*large-file-generator'
}

# bats test_tags=long
@test "classes: one odd window changes nothing, and a pinned knob stays put" {
	create auto-wb fifo
	set_knobs window=256
	random_reads 512
	sequential_writes 256
	random_reads 256
	sequential_writes 256
	expect workload_class = random-consumer
	expect stats/reconfigurations -eq 0
	sequential_writes 256
	expect workload_class = large-file-generator
	expect active/eviction_policy = fifo
}

# bats test_tags=long
@test "classes: features show how requests were typed" {
	create none
	set_knobs window=256
	sequential_writes 512
	expect features/sequential_write -ge 950
	random_reads 512
	expect features/random_read -ge 950
	blkio $dev block 4K stride 12K read 500M 6M 0
	expect features/strided_read -ge 950
	blkio $dev block 4K stride 1M repeat 64 read 600M 8M 0
	expect features/overlapped -ge 950
	expect features/metadata -eq 0
	set_knobs window=64
	mkfs.ext4 -q $dev 16M
	mount $dev $mnt
	mkdir $mnt/{1..200}
	umount $mnt
	expect features/metadata -gt 0
}

@test "classes: load adds a class and replaces it, on a running cache" {
	local class
	create auto-wb
	set_knobs window=256
	strided_class 64K >$state
	recactl classes load $state
	run -0 recactl classes
	for class in "${classes[@]}" strider; do
		compare 'the list' "$output" has "$class"
	done
	blkio $dev block 4K stride 12K read 0 9M 0
	expect workload_class = strider
	expect active/write_policy = ro
	expect active/line_size = 65536
	strided_class 512K >$state
	recactl classes load $state
	expect active/line_size = 524288
}

# bats test_tags=long
@test "classes: the shipped file is the built-in table, and a bad file changes nothing" {
	local table
	table=$(recactl classes)
	recactl classes load /src/data/classes.conf
	compare 'the table' "$(recactl classes)" = "$table"
	{ strided_class 64K && strided_class 12K | sed s/strider/broken/; } >$state
	refused 1 'state:8.*12k' recactl classes load $state
	compare 'the table' "$(recactl classes)" = "$table"
	# Sixty are fine as a file, but only the driver can tell that they do not fit.
	awk '{ text = text $0 "\n" } END { for (n = 0; n < 60; n++) { t = text; sub(/strider/, "c" n, t); print t } }' \
		< <(strided_class 64K) >$state
	refused 1 '64|many|full' recactl classes load $state
	compare 'the table' "$(recactl classes)" = "$table"
}
