# SPDX-License-Identifier: GPL-2.0
# Too little memory. In a guest of its own, since the pressure disturbs whatever follows.
# boot: -m 640

. "$BATS_TEST_DIRNAME/helpers.bash"

# bats test_tags=long
@test "memory: a cache too large for RAM is refused, with the amount, and nothing is written" {
	disks 8T 1T
	mark ssd
	refused 1 'needs [0-9]{4} mib of ram' recactl create -c data -d $hdd -s $ssd
	expect_io ssd writes -eq 0
	[[ ! -e $sys && ! -e /etc/reca/data.conf ]]
}

# bats test_tags=long
@test "memory: swap on the cached device makes progress with none free" {
	# Unlike simdisk, it takes all its memory beforehand.
	modprobe sd_mod
	modprobe scsi_debug dev_size_mb=112 delay=0
	undo_below rmmod scsi_debug
	until [[ -b /dev/sda ]]; do pause 0.1; done
	sfdisk -q /dev/sda <<<$',8M\n,'
	ssd=/dev/sda1 hdd=/dev/sda2
	create wb lru 64K
	set_knobs sequential_cutoff=0
	mkswap -q $dev
	swapon $dev
	undo_above swapoff $dev

	mark reca0
	hog 24 48
	expect_io reca0 written_sectors -ge $((16 * M / 512))
	expect_io reca0 read_sectors -ge $((16 * M / 512))
	expect stats/destaged_bytes -gt 0
	expect stats/filled_bytes -gt 0
	expect state = running
}

# bats test_tags=long
@test "memory: a 40 GiB SSD is checked and cleaned in a cgroup of 48 MiB" {
	local group=/sys/fs/cgroup/rescue
	disks 80G 40G
	create wb lru 4K --sole-writer yes
	blkio $dev write 0 1M 1 block 512 stride 4K write 70G 1M 2
	recactl stop -c data
	mountpoint -q /sys/fs/cgroup || mount -t cgroup2 none /sys/fs/cgroup
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir $group
	undo_above rmdir $group
	echo $((48 * M)) >$group/memory.max
	(
		echo $BASHPID >$group/cgroup.procs
		recactl check -s $ssd --json | jq -e ".dirty_bytes == 2 * $M"
		recactl clean -c data
	)
	blkio $hdd read 0 1M 1 block 512 stride 4K read 70G 1M 2
	start
	expect stats/dirty_bytes -eq 0
	expect stats/cached_bytes -ge $((2 * M))
}

# bats test_tags=long
@test "memory: the prefetch buffer is counted, bounded, and given back under pressure" {
	local idle
	echo 0 >$simdisk/speedup
	create wt lru 1M
	set_knobs endurance=1
	idle=$(<$sys/stats/memory_bytes)
	blkio $dev block 4K stride 1M shuffle read 0 64M 0
	expect stats/buffer_bytes -le $((16 * M))
	expect stats/buffer_bytes -ge $((15 * M))
	expect stats/memory_bytes -ge $((idle + 15 * M))
	expect stats/memory_bytes -le $((idle + 17 * M))
	# It runs the shrinkers as reclaim does.
	echo 2 >/proc/sys/vm/drop_caches
	expect stats/buffer_bytes -le $M
	await stats/memory_bytes -le $((idle + 2 * M))
}
