# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# The demo itself, in the guest.
set -euo pipefail
. "$(dirname "$0")/../vm/guest.sh"

sys=/sys/class/reca/data
declare -A bare cached

heading() {
	printf '\n== %s\n\n' "$*"
}

show() {
	echo "  # $*"
	"$@" | sed 's/^/  /'
}

# mean_latency CLASS: in microseconds, over the reads and writes of its job.
mean_latency() {
	workload "$1" /mnt/work --output-format=json | jq '.jobs[0] | [.read, .write] |
		(map(.lat_ns.mean * .total_ios) | add) / (map(.total_ios) | add) / 1000 | round'
}

# The first line of its job file.
describe() {
	sed -n '1s/^; //p' "/src/tests/workloads/$1.fio"
}

read_settings() {
	settings=(
		"$(<$sys/workload_class)"
		"$(($(<$sys/active/line_size) / 1024))K"
		"$(<$sys/active/write_policy)"
		"$(<$sys/active/eviction_policy)"
		"$(<$sys/active/read_admission) use"
	)
}

row() {
	printf '    %-17s %s\n' "$1" "$2"
}

ratio() {
	awk -v bare="${bare[$1]}" -v cached="${cached[$1]}" 'BEGIN { printf "%.1fx", bare / cached }'
}

run_cached() {
	local labels=(class 'line size' 'write policy' 'eviction policy' 'reads cached at') before i hits misses
	read_settings
	before=("${settings[@]}")
	echo 1 >$sys/zero_stats
	echo "  $(describe "$1")"
	cached[$1]=$(mean_latency "$1")
	read_settings
	for i in "${!labels[@]}"; do
		if [[ ${before[i]} == "${settings[i]}" ]]; then
			row "${labels[i]}" "${settings[i]}"
		else
			row "${labels[i]}" "${before[i]} -> ${settings[i]}"
		fi
	done
	hits=$(($(<$sys/stats/read_hits) + $(<$sys/stats/write_hits)))
	misses=$(($(<$sys/stats/read_misses) + $(<$sys/stats/write_misses)))
	row hits "$((100 * hits / (hits + misses)))%"
	row 'mean latency' "${cached[$1]} us, against ${bare[$1]} us on the bare disk"
	echo
}

cat <<TEXT

This is Linux $(uname -r) with the real driver, on SIMULATED disks: a 1 TiB
HDD (7200 rpm, 120 MB/s) and a 128 MiB SATA SSD. The clock is virtual too.
Every figure below is measured in this run; real hardware will give others.
TEXT
load_simdisk
load_reca
add_disk hdd hdd 1T
add_disk ssd ssd 128M

heading 'The HDD holds an ext4 filesystem with files on it'
show mkfs.ext4 -q -T largefile4 -J size=16 /dev/hdd
show mount -o noinit_itable /dev/hdd /mnt
cp /src/COPYING /mnt
dd if=/dev/zero of=/mnt/work bs=1M count=512 oflag=direct status=none
show ls -sh /mnt

heading 'Five fio workloads on the bare HDD, for comparison'
for class in "${classes[@]}"; do
	bare[$class]=$(mean_latency "$class")
	printf '  %-30s %6d us\n' "$class" "${bare[$class]}"
done

heading 'Put the SSD in front of it; the files stay where they are'
show umount /mnt
show recactl create -c data -d /dev/hdd -s /dev/ssd -m auto-wb
show mount -o noinit_itable /dev/reca/data /mnt
show ls -sh /mnt

heading 'The same five, in turn, from a cold cache. reca is not told which is which'
for class in "${classes[@]}"; do
	run_cached "$class"
done
heading 'Each switch, and why'
show recactl top -n 1 -i 0.1

heading 'Take the cache away; the HDD alone holds everything'
sums=$(cksum /mnt/COPYING /mnt/work)
show umount /mnt
show recactl delete -c data
e2fsck -fn /dev/hdd >/tmp/fsck 2>&1 || { cat /tmp/fsck; exit 1; }
mount -o ro /dev/hdd /mnt
[[ $(cksum /mnt/COPYING /mnt/work) == "$sums" ]] || { echo '  The files have changed.'; exit 1; }
echo '  fsck finds no fault, and the files have the checksums that they had in the cache.'

heading 'Mean latency on the simulated disks, warm-up included'
printf '  %-30s %11s %11s %9s\n' workload 'bare HDD' 'with reca' speed-up
for class in "${classes[@]}"; do
	printf '  %-30s %8d us %8d us %9s\n' "$class" "${bare[$class]}" "${cached[$class]}" "$(ratio "$class")"
done
