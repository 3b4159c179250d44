# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2086
# guest.sh FUNCTION ARGUMENT...: one measurement, in the guest. Its last line is the result.
set -euo pipefail
. "$(dirname "$0")/../vm/guest.sh"

hdd=/dev/hdd ssd=/dev/ssd
export DM_DISABLE_UDEV=1

# Each of these puts a cache over the two, as it is shipped, and names the result in $dev.
cache_disk() {
	dev=$hdd
}

cache_reca() {
	local -A modes=([wb]=auto-wb [wt]=auto)
	load_reca
	recactl create -c bench -d $hdd -s $ssd -m "${modes[$1]}" >/dev/null
	dev=/dev/reca0
}

# cache_tier priority|frequency: what its blocks are ranked by.
cache_tier() {
	load_reca
	recactl tier create -c bench -d $hdd -s $ssd >/dev/null
	dev=/dev/reca0
	[[ $1 == frequency ]] || return 0
	for knob in random=0 frequency=100 read=0 metadata=0; do
		echo ${knob#*=} >/sys/class/reca/bench/tier/weight_${knob%=*}
	done
}

# bcache_over wb|wt DISK...: one cache set for them all.
bcache_over() {
	local sets disk n=0
	make-bcache -C $ssd --bucket $(($(blockdev --getsz $ssd) < 262144 ? 32 : 128))k >/dev/null
	modprobe bcache
	echo $ssd >/sys/fs/bcache/register
	until compgen -G '/sys/fs/bcache/*-*' >/dev/null; do pause 0.1; done
	sets=(/sys/fs/bcache/*-*)
	for disk in "${@:2}"; do
		make-bcache -B $disk >/dev/null
		echo $disk >/sys/fs/bcache/register
		until [[ -d /sys/block/bcache$n ]]; do pause 0.1; done
		echo "${sets[0]##*/}" >/sys/block/bcache$n/bcache/attach
		[[ $1 == wt ]] || echo writeback >/sys/block/bcache$n/bcache/cache_mode
		((++n))
	done
}

cache_bcache() {
	bcache_over "$1" $hdd
	dev=/dev/bcache0
}

# With LVM's default blocks of 64 KiB.
cache_dmcache() {
	local -A modes=([wb]=writeback [wt]=writethrough)
	local size meta
	size=$(blockdev --getsz $ssd)
	meta=$((4096 + (size >> 12) * 8))
	modprobe -a dm-cache dm-cache-smq
	dmsetup create meta --table "0 $meta linear $ssd 0"
	dmsetup create data --table "0 $((size - meta)) linear $ssd $meta"
	dmsetup create cached --table "0 $(blockdev --getsz $hdd) cache /dev/mapper/meta \
		/dev/mapper/data $hdd 128 2 metadata2 ${modes[$1]} smq 0"
	dev=/dev/mapper/cached
}

cache_writecache() {
	modprobe dm-writecache
	dmsetup create cached --table "0 $(blockdev --getsz $hdd) writecache s $hdd $ssd ${block:-512} 0"
	dev=/dev/mapper/cached
}

# For each server: its disk, its SSD and its callers.
declare -A servers=([quiet]='hdd ssd 1' [busy]='hdd ssd 16' [array]='array nvme 32' [network]='network nvme 16')

# set_up CACHE SSD-MIB [SERVER]
set_up() {
	local disk_kind ssd_kind
	read -r disk_kind ssd_kind callers <<<"${servers[${3:-quiet}]}"
	load_simdisk
	add_disk hdd $disk_kind 2T
	add_disk ssd $ssd_kind "$2M"
	"cache_${1%-*}" "${1#*-}"
}

# replay_workload CACHE SSD-MIB SERVER
replay_workload() {
	set_up "$@"
	cp /out/workload /tmp
	replay $dev /tmp/workload $callers
}

# Each of these puts the SSD before /dev/hdd0 to /dev/hdd3, and lists the results in $devs.
four_pool() {
	load_reca
	recactl create -c c0 -d /dev/hdd0 -s $ssd -m auto-wb >/dev/null
	for n in 1 2 3; do recactl create -c c$n -d /dev/hdd$n --share c0 -m auto-wb >/dev/null; done
	devs=(/dev/reca{0..3})
}

four_split() {
	local part=$((($(blockdev --getsz $ssd) - 8) / 4))
	load_reca
	for n in 0 1 2 3; do
		addpart $ssd $((n + 1)) $((8 + n * part)) $part
		recactl create -c c$n -d /dev/hdd$n -s $ssd$((n + 1)) -m auto-wb >/dev/null
	done
	devs=(/dev/reca{0..3})
}

four_bcache() {
	bcache_over wb /dev/hdd{0..3}
	devs=(/dev/bcache{0..3})
}

# four_at_once pool|split|bcache SSD-MIB: the mean of all requests, each disk's, and the MiB written to the SSD.
four_at_once() {
	local devs n jobs=() stat
	load_simdisk
	add_disk ssd ssd "$2M"
	for n in 0 1 2 3; do add_disk hdd$n hdd 2T; done
	"four_$1"
	cp /out/workload[0-3] /tmp
	for n in 0 1 2 3; do
		replay "${devs[n]}" /tmp/workload$n >/tmp/figures$n &
		jobs+=($!)
	done
	for n in "${jobs[@]}"; do wait $n; done
	read -ra stat </sys/block/ssd/stat
	for n in 0 1 2 3; do echo "$(stat -c %s /tmp/workload$n) $(</tmp/figures$n)"; done |
		awk -v mib=$((stat[6] >> 11)) '{ all += $1; sum += $1 * $2; each = each " " $2 }
			END { printf "%.0f%s %d\n", sum / all, each, mib }'
}

# filesystem_on CACHE SSD-MIB [none]: at /mnt, with disks that answer at once until "confine".
filesystem_on() {
	local journal=(-J size=64)
	[[ ${3-} != none ]] || journal=(-O ^has_journal)
	block=4096 set_up "$1" "$2"
	echo 0 >$simdisk/speedup
	mkfs.ext4 -q -b 4096 "${journal[@]}" -E lazy_itable_init=0,nodiscard $dev 8G
	mount $dev /mnt
}

# confine MIB: gives this shell and its children only so much RAM, the page cache included.
confine() {
	sync
	echo 1 >/proc/sys/vm/drop_caches
	echo 1 >$simdisk/speedup
	mount -t cgroup2 none /sys/fs/cgroup
	echo '+memory +io' >/sys/fs/cgroup/cgroup.subtree_control
	mkdir /sys/fs/cgroup/application
	echo "$1M" >/sys/fs/cgroup/application/memory.max
	echo $$ >/sys/fs/cgroup/application/cgroup.procs
}

# Programs come from RAM, where reading them again costs no time. Nothing else is charged for them.
pin() {
	mkdir /tmp/lib
	ldd "$@" | awk '$3 ~ /^\// { print $3 }' | sort -u | xargs cp -t /tmp/lib
	export LD_LIBRARY_PATH=/tmp/lib
}

milliseconds() {
	echo $((${EPOCHREALTIME/./} / 1000))
}

# postmark_ms TRANSACTIONS [SETTING...]: on 6,000 files of about 200 MiB in all, unless set.
postmark_ms() {
	local began
	cp /usr/bin/postmark /tmp
	pin /tmp/postmark
	printf 'set %s\n' 'location /mnt' 'number 6000' 'size 4096 65536' 'subdirectories 60' \
		"transactions $1" 'read 65536' 'write 65536' 'buffering false' "${@:2}" >/tmp/job
	printf '%s\n' run quit >>/tmp/job
	confine 48
	began=$(milliseconds)
	/tmp/postmark /tmp/job >/dev/null
	sync -f /mnt
	echo $(($(milliseconds) - began))
}

# run_postmark CACHE: prints transactions a second.
run_postmark() {
	filesystem_on "$1" 128
	postmark_ms 12000 >/tmp/ms
	echo $((12000 * 1000 / $(</tmp/ms)))
}

# synchronous_postmark CACHE SSD-MIB SETUP: prints seconds. The last two setups have no journal.
synchronous_postmark() {
	filesystem_on "$1" "$2" "$([[ $3 == journal ]] || echo none)"
	mount -o remount,sync /mnt
	case $3 in
	journal | whole-files) postmark_ms 6000 ;;
	4K-pieces) postmark_ms 5700 'number 2850' 'size 32768 40960' 'read 4096' 'write 4096' ;;
	esac >/tmp/ms
	echo $(($(</tmp/ms) / 1000))
}

# run_pgbench CACHE: four clients. Prints transactions a second, after as many to warm up.
run_pgbench() {
	local bin=/tmp/usr/lib/postgresql/15/bin nobody=(setpriv --reuid=65534 --regid=65534 --clear-groups)
	local bench=("${nobody[@]}" "$bin/pgbench" -h /tmp -U bench -n -M prepared -c 4 -t 500 --random-seed)
	filesystem_on "$1" 128
	cp -r /src/build/fetched/postgresql/usr /tmp
	pin $bin/{postgres,pgbench}
	tar -xf /out/database.tar -C /mnt
	chown -R 65534:65534 /mnt/data
	confine 96
	"${nobody[@]}" $bin/pg_ctl -D /mnt/data -l /tmp/postgres.log -w -t 600 start >/dev/null \
		-o '-k /tmp -h "" -c shared_buffers=16MB -c max_wal_size=32MB -c autovacuum=off -c jit=off'
	"${bench[@]}" 1 postgres >/dev/null 2>&1
	"${bench[@]}" 2 postgres 2>&1 | awk '$1 == "tps" { printf "%.0f\n", $3 }'
}

# two_streams SCOPE CLASS-FILE ADAPTIVE: the mean response of a random reader, and of a large writer.
two_streams() {
	set_up reca-wb 128
	recactl classes load "/src/data/$2.conf" >/dev/null
	echo "$1" >/sys/class/reca/bench/scope
	echo "$3" >/sys/class/reca/bench/adaptive
	fio --filename=$dev --direct=1 --time_based --runtime=90 --rate_iops=100 --eta=never \
		--clocksource=clock_gettime --write_lat_log=/tmp/stream --output=/dev/null \
		--name=reader --rw=randread --bs=4k --size=4g --random_distribution=zipf:1.1 \
		--name=writer --rw=write --bs=128k --offset=100g
	# After a minute to warm up. fio's own ramp would upset its pacing.
	awk -F, '$1 > 60000 { sum[$3 + 0] += $2; count[$3 + 0]++ }
		END { printf "%.0f %.0f\n", sum[0] / count[0] / 1000, sum[1] / count[1] / 1000 }' /tmp/stream_lat.*
}

# write_ms DEVICE BLOCK STRIDE COUNT: in address order and many at once, which is as fast as it goes.
write_ms() {
	fio --name=writes --filename="$1" --direct=1 --ioengine=libaio --iodepth=128 --end_fsync=1 \
		--bs="$2" --rw="write:$(($3 - $2))" --size=$(($3 * $4)) --io_size=$(($2 * $4)) \
		--zero_buffers --scramble_buffers=0 --minimal | cut -d';' -f50
}

# drain SERVER BLOCK STRIDE COUNT: how long the bare disk takes over these writes, and a drain.
drain() {
	local bare began
	set_up reca-wb 1024 "$1"
	# With no DMA, keeping the data would take the only CPU longer than the array takes.
	echo 1 | tee /sys/block/{hdd,ssd}/sim/drop_writes >/dev/null
	echo 0 | tee /sys/class/reca/bench/{sequential_cutoff,idle_clean_seconds} >/dev/null
	echo 100 >/sys/class/reca/bench/dirty_high_threshold
	write_ms $dev "${@:2}" >/dev/null
	pause 1
	began=$(milliseconds)
	echo 1 >/sys/class/reca/bench/do_clean
	until (($(</sys/class/reca/bench/stats/dirty_bytes) == 0)); do pause 0.02; done
	began=$(($(milliseconds) - began))
	recactl delete -c bench --force >/dev/null 2>&1
	bare=$(write_ms $hdd "${@:2}")
	echo "$bare $began $((100 * bare / began))"
}

# hit_rates PATTERN: hits a second at a depth of 16, through libaio and through io_uring.
hit_rates() {
	local engine rates=()
	set_up reca-wb 128 array
	fio --name=warm --filename=$dev --direct=1 --bs=4k --size=2m --rw=write --output=/dev/null
	for engine in libaio io_uring; do
		rates+=("$(fio --name=hits --filename=$dev --direct=1 --bs=4k --size=2m --io_size=64m \
			--norandommap --ioengine=$engine --iodepth=16 --gtod_reduce=1 --minimal --rw="$1" |
			awk -F';' '{ print $8 + $49 }')")
	done
	echo "${rates[@]}"
}

# instructions DEVICE PATTERN: for each 4 KiB request, over the first 4 GiB. One takes a nanosecond.
instructions() {
	fio --name=cost --filename="$1" --direct=1 --bs=4k --size=4g --io_size=64m --norandommap \
		--gtod_reduce=1 --minimal --rw="$2" | awk -F';' '{ printf "%.0f", 1e9 / ($8 + $49) }'
}

# The free pages on each CPU's own list are not in MemFree.
kernel_kib() {
	echo 1 >/proc/sys/vm/stat_refresh
	awk '/^(MemFree|Cached|Buffers|AnonPages):/ { sum -= $2 } $1 == "count:" { sum -= 4 * $2 }
		END { print sum }' /proc/meminfo /proc/zoneinfo
}

# scale GIB CHECKSUMS: of a full cache, its bytes of RAM for each page, its start and its stop in ms,
# and the cost of a hit.
scale() {
	local sys=/sys/class/reca/bench before began started hit
	set_up reca-wt $(($1 << 10)) array
	# The disk holds nothing known, so each start would otherwise be cold.
	recactl edit -c bench --sole-writer yes --set checksums=$2 >/dev/null
	echo 0 >$simdisk/speedup
	echo 1 >$sys/invalidate
	recactl stop -c bench
	prefill $ssd
	# Once first, since the simulated SSD takes RAM for the metadata that is written.
	recactl start -c bench
	recactl stop -c bench
	echo 1 >$simdisk/speedup
	before=$(kernel_kib) began=$(milliseconds)
	recactl start -c bench
	started=$(($(milliseconds) - began))
	awk -v kib=$(($(kernel_kib) - before)) -v bytes="$(<$sys/stats/cached_bytes)" \
		'BEGIN { printf "%.1f ", kib * 1024 / (bytes / 4096) }'
	echo 0 >$simdisk/speedup
	hit=$(($(instructions $dev randread) - $(instructions $hdd randread)))
	(($(<$sys/stats/read_misses) < 100 && $(<$sys/checksummed) == $2))
	echo 1 >$simdisk/speedup
	began=$(milliseconds)
	recactl stop -c bench
	echo "$started $(($(milliseconds) - began)) $hit"
}

"$@"
