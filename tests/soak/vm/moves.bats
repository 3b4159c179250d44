# SPDX-License-Identifier: GPL-2.0
# A full tiered volume whose blocks never come to rest.
# shellcheck disable=SC2086

. "$BATS_TEST_DIRNAME/../../vm/helpers.bash"

# churn_full_filesystem MOVES: ext4 over all of a volume, rewritten in part until there were so many.
churn_full_filesystem() {
	local round=0 files
	echo 0 >$simdisk/speedup
	disks 24M 8M
	create_tier -b 4K
	mkfs.ext4 -q -b 4096 -m 0 -N 16 $dev
	mount $dev $mnt
	run -1 dd if=/dev/urandom of=$mnt/file bs=1M oflag=direct
	run -1 dd if=/dev/urandom of=$mnt/rest bs=4K oflag=direct
	compare 'the free space' "$(stat -fc %a $mnt)" -le 1
	files=$(cksum $mnt/{file,rest})
	stir_tier
	set_knobs tier/{weight_random=0,weight_frequency=100,migrate_requests=8,half_life=8}
	while (($(<$sys/stats/moves) < $1)); do
		local at=$((round++ * 7 % 18))
		dd if=$mnt/file of=$mnt/file bs=256K count=24 skip=$((4 * at)) seek=$((4 * at)) \
			conv=notrunc iflag=direct oflag=direct status=none
		recactl tier migrate -c data
	done
	echo "# $(<$sys/stats/moves) moves in $round rounds" >&3
	expect stats/demoted_bytes -gt $(($1 * K))
	for _ in moved restarted; do
		umount $mnt
		e2fsck -fn $dev
		mount $dev $mnt
		compare 'the files' "$(cksum $mnt/{file,rest})" = "$files"
		umount $mnt
		recactl stop -c data
		recactl start -c data
		mount $dev $mnt
	done
}

@test "moves: a full ext4 verifies after 100,000 moves, and after a restart" {
	local moves=100000
	if debug_kernel; then moves=5000; fi
	churn_full_filesystem $moves
}
