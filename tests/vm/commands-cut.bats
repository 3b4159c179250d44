# SPDX-License-Identifier: GPL-2.0
# The power fails after each write that a command makes, in turn.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# The records get a disk too, so that they lose power with the rest.
setup() {
	load_simdisk speedup=0
	load_reca
	disks 16M 4M
	# ext4 does not survive a superblock that is torn between two sectors.
	add_disk etc ssd 8M sector=4096
	mkfs.ext4 -q -b 4096 -E lazy_itable_init=0 /dev/etc
	mount /dev/etc /etc/reca
	undo_below umount /etc/reca
	create wb lru 4K
}

# cut_during WRITES COMMAND...: and recovers. Sets $finished if the command outran the cut.
cut_during() {
	echo "$1" >$simdisk/cut_after
	"${@:2}"
	finished=$(($(<$simdisk/cut_after) > 0))
	echo 0 >$simdisk/cut_after
	((!finished)) || echo cut >$simdisk/power
	recactl stop -c data
	umount /etc/reca
	echo restore >$simdisk/power
	mount /dev/etc /etc/reca
	start
}

# bats test_tags=long
@test "cut: at any point in a stop, the cache loads again with all its flushed data" {
	local writes=0 finished=0
	while ((!finished)); do
		blkio $dev write 0 256K $((++writes)) flush read 1M 256K 0
		cut_during $writes recactl stop -c data
		blkio $dev read 0 256K $writes read 1M 256K 0
	done
	compare 'the number of cuts' $writes -ge 4
}

# bats test_tags=long
@test "cut: at any point in an edit, the cache loads with the old settings or the new" {
	local writes=0 finished=0 found
	while ((!finished)); do
		recactl edit -c data -m wb -p lru -b 4K
		blkio $dev write 0 64K $((++writes)) flush
		cut_during $writes recactl edit -c data -m wt -p fifo -b 8K
		found="$(<$sys/active/write_policy) $(<$sys/active/eviction_policy) $(<$sys/line_size)"
		[[ $finished == 0 && $found == 'wb lru 4096' ]] ||
			compare 'the settings' "$found" = 'wt fifo 8192'
		blkio $dev read 0 64K $writes
	done
	compare 'the number of cuts' $writes -ge 4
}

# bats test_tags=long
@test "cut: at any point in an attach, the cache starts again, with the SSD or without" {
	local writes=0 finished=0
	while ((!finished)); do
		recactl detach -c data
		blkio $dev write 0 64K $((++writes)) flush
		cut_during $writes recactl attach -c data -s $ssd --force
		blkio $dev read 0 64K $writes
	done
	expect state = running
	expect write_policy has '[wb]'
}

# bats test_tags=long
@test "cut: at any point in a detach, the cache starts again with all its flushed data" {
	local writes=0 finished=0
	while ((!finished)); do
		[[ $(<$sys/state) != detached ]] || recactl attach -c data -s $ssd --force
		blkio $dev write 0 64K $((++writes)) flush
		cut_during $writes recactl detach -c data
		blkio $dev read 0 64K $writes
	done
	compare 'the number of cuts' $writes -ge 4
}
