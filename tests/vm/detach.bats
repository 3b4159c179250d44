# SPDX-License-Identifier: GPL-2.0
# The SSD is taken out and replaced while the device is in use.

. "$BATS_TEST_DIRNAME/helpers.bash"

setup() {
	load_simdisk speedup=50
	load_reca
}

# replace_ssd NAME
replace_ssd() {
	await stats/dirty_bytes -gt 0
	recactl detach -c data
	expect state = detached
	await_writes reca0
	recactl attach -c data -s "/dev/$1"
	expect state = running
	expect ssd = "$1"
}

# bats test_tags=long
@test "detach: the SSD is replaced, by a larger one too, under a busy filesystem" {
	local writer small
	disks 128M 4M
	add_disk larger ssd 32M sector=4096
	mkfs.ext4 -q $hdd
	create wb
	small=$(<$sys/cache_bytes)
	mount $dev $mnt
	fsyncer write $mnt $state &
	writer=$!

	replace_ssd larger
	expect cache_bytes -gt $((4 * small))
	replace_ssd ssd
	replace_ssd larger
	await stats/dirty_bytes -gt 0
	end_job $writer
	umount $mnt

	# The record has followed.
	recactl stop -c data
	start
	expect ssd = larger
	recactl delete -c data
	e2fsck -fn $hdd
	mount $hdd $mnt
	fsyncer check $mnt $state
}

# bats test_tags=long
@test "detach: every read stays right while the SSD comes and goes" {
	local load
	disks 16M 4M
	create wb lru 32K
	torture run $dev $state 1 1000000 &
	load=$!
	for _ in {1..5}; do
		replace_ssd ssd
	done
	end_job $load
	torture check $dev $state
}

@test "detach: a detached cache starts on its disk alone, also after a power cut" {
	create wb
	blkio $dev write 0 1M 1 flush
	recactl detach -c data
	echo cut >$simdisk/power
	power_cycle
	expect state = detached
	blkio $dev read 0 1M 1
	refused 1 'holds no reca cache' recactl check -s $ssd
	refused 1 'held by' recactl attach -c data -s $hdd
	refused 1 'its own ssd' recactl attach -c data -s $dev --force
	blkio $dev read 0 1M 1
}
