# SPDX-License-Identifier: GPL-2.0
# Several disks on one SSD. make soak has the rest, in tests/soak/vm/pool*.bats.

. "$BATS_TEST_DIRNAME/pool.bash"

setup() {
	load_simdisk speedup=0
	load_reca
}

@test "pool: disks join, start in any order, and leave; the last erases the SSD" {
	found a
	[[ $(recactl info -c a --json) != *@(pool|reserve|\"limit|dirty_limit)* && $(</etc/reca/a.conf) != *@(pool|volume)* ]]
	io a write 0 1M 1 flush
	join b a
	join c b
	io b write 0 1M 2 flush
	io c write 0 1M 3 flush
	recactl stop --all
	up c a
	has c pool/running_disks = 2
	[[ $(recactl info -c a) == *$'\nb '*' no '*'1'*'MiB'* ]]
	io a read 0 1M 1
	recactl delete -c a
	recactl delete -c b
	blkio /dev/hda read 0 1M 1
	blkio /dev/hdb read 0 1M 2
	has c stats/dirty_bytes = $M
	# A new disk takes a range that one of those had.
	join d c
	io d read 0 1M 0
	recactl delete -c c
	blkio /dev/hdc read 0 1M 3
	recactl delete -c d
	is_erased $ssd
}

@test "pool: an absent disk keeps its dirty data, whatever is done to the others" {
	found a
	join b a
	io b write 0 1M 2 flush
	has b stats/dirty_bytes = $M
	down b
	unplug b
	io a block 32K shuffle write 0 24M 1 read 0 24M 1
	refused 1 'give up its 1.*mib of dirty' recactl detach -c a
	refused 1 'give up its 1.*mib of dirty' recactl delete -c b
	recactl delete -c a
	refused 1 'ssd of a recorded cache' recactl create -c a -d /dev/hda -s $ssd --force
	plug b
	up b
	io b read 0 1M 2
}

@test "pool: it grows online, and moves to a new SSD warm" {
	found a
	join b a
	io a write 0 1M 1 flush
	io b write 0 2M 2 flush
	grow_ssds 16M
	recactl resize -c b
	has a cache_bytes -gt $((14 * M))
	add_disk spare ssd 8M
	recactl attach -c a -s /dev/spare --replace
	is_erased $ssd
	has b ssd = spare
	mark hda
	mark hdb
	io a read 0 1M 1
	io b read 0 2M 2
	expect_io hda reads = 0
	expect_io hdb reads = 0
}

# bats test_tags=long
@test "pool: power cuts with a missing disk, and in a leave" {
	add_disk hda hdd 8M
	add_disk hdb hdd 8M
	add_disk hdc hdd 8M
	found a
	join b a
	join c a
	cut_rounds 2
}

# In KiB. The pages that each CPU keeps ready count as neither free nor used, so this goes by what is used.
kernel_memory() {
	echo 3 >/proc/sys/vm/drop_caches
	awk '/^(Slab|VmallocUsed|KernelStack|Percpu|PageTables):/ { sum += $2 } END { print sum }' /proc/meminfo
}

available_memory() {
	awk '/^MemAvailable:/ { sum += $2 } END { print sum }' /proc/meminfo
}

# bats test_tags=long
@test "pool: 64 disks share one SSD, and an idle one takes under 1 MiB" {
	local i used available
	needs_a_fast_kernel
	disks 1G 1G
	for i in {1..63}; do add_disk "crowd$i" hdd 1024G; done
	rawctl start $hdd $ssd wb format
	used=$(kernel_memory) available=$(available_memory)
	rawctl crowd $ssd /dev/crowd{1..63}
	undo_above rawctl disperse crowd{1..63}
	used=$((($(kernel_memory) - used) / 63)) available=$(((available - $(available_memory)) / 63))
	echo "# KiB for each disk: $used used, $available less available, $(($(<$caches/crowd63/stats/memory_bytes) / K)) by its own count" >&3
	expect pool/running_disks = 64
	compare 'the memory used' $used -le $K
	compare 'the memory no longer available' $available -le $K
	for i in {1..63}; do has "crowd$i" stats/memory_bytes -le $M; done
	for i in 1 32 63; do blkio "/dev/reca$i" write 0 256K $i flush; done
	for i in 1 32 63; do blkio "/dev/reca$i" read 0 256K $i; done
}
