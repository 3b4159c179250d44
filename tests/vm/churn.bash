# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# The knobs change without pause under a filesystem, and nothing above notices.

. "$(dirname "${BASH_SOURCE[0]}")/helpers.bash"

# Each sector holds its offset and the pass's number, so that a stale one shows.
verified_pass() {
	fio --name=files --directory=$mnt --thread --nrfiles=4 --size=16m --rw=randrw \
		--bsrange=512-32k --ioengine=libaio --iodepth=8 --direct=1 --fallocate=none \
		--fsync=64 --randseed="$1" --verify=pattern --verify_pattern="\"pass $1\"%o" \
		--verify_interval=512 --verify_backlog=256 --verify_fatal=1 --verify_state_save=0 \
		--minimal >/dev/null
}

# survives_churn CHANGES FILESYSTEM FSCK...
survives_churn() {
	local changes=$1 type=$2 churn pass=0 sums
	shift 2
	# A kernel built for debugging would take too long.
	if debug_kernel; then changes=$((changes / 10)); fi
	expect /sys/devices/system/cpu/online = 0-1
	echo 50 >$simdisk/speedup
	disks 320M 8M
	"mkfs.$type" -q $hdd
	create auto-wb
	mount -t "$type" $dev $mnt

	/src/tests/vm/churn-knobs data "$changes" "$BATS_TEST_NUMBER" &
	churn=$!
	while [[ -d /proc/$churn ]]; do
		verified_pass $((++pass))
		cp -r /src/driver/policy "$mnt/copy$pass"
	done
	wait $churn
	expect stats/reconfigurations -ge "$changes"
	expect stats/destaged_bytes -gt 0
	expect stats/evicted_bytes -gt 0
	expect state = running

	sums=$(cksum $mnt/files* $mnt/copy*/*)
	umount $mnt
	"$@" $dev
	recactl delete -c data
	"$@" $hdd
	mount -t "$type" $hdd $mnt
	compare "the bare disk's content" "$(cksum $mnt/files* $mnt/copy*/*)" = "$sums"
}
