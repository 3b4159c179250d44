# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034
# What the guest's tests share. Starting a process costs tens of milliseconds
# under emulation, so these use the shell's own commands where they can.

bats_require_minimum_version 1.5.0
# shellcheck source=guest.sh
. /src/tests/vm/guest.sh
# shellcheck source=trouble.sh
. /src/tests/vm/trouble.sh

K=1024 M=$((1024 * 1024))
hdd=/dev/hdd ssd=/dev/ssd mnt=/mnt state=/tmp/state
# The cache that `create` makes.
dev=/dev/reca0 sys=/sys/class/reca/data
declare -gA marked
above=() below=()

# One with KASAN and lockdep, which is several times slower.
debug_kernel() {
	[[ -e /proc/lockdep ]]
}

# Linux has told holders of a freeze since 6.8.
kernel_tells_of_freeze() {
	grep -qw bdev_freeze /proc/kallsyms
}

setup() {
	load_simdisk
	load_reca
}

# Whatever the test left behind goes, and the kernel must not have complained meanwhile.
teardown() {
	local cache command status=0
	# shellcheck disable=SC2046
	kill $(jobs -p) 2>/dev/null && wait
	exec 7<&-
	[[ $(</proc/mounts) != *" $mnt "* ]] || umount $mnt || status=1
	for command in "${above[@]}"; do eval "$command" || status=1; done
	for cache in /sys/class/reca/*/; do
		cache=${cache%/}
		[[ ! -d $cache ]] || recactl stop -c "${cache##*/}" >/dev/null || status=1
	done
	[[ ! -d /sys/module/reca ]] || rmmod reca || status=1
	for command in "${below[@]}"; do eval "$command" || status=1; done
	rmmod simdisk || status=1
	rm -rf /etc/reca/* /tmp/state*
	kernel_is_quiet || status=1
	if [[ -d /sys/module/reca || -d /sys/module/simdisk ]]; then
		# The next test could not start here. The host boots it a new guest.
		cat "$BATS_OUT" >/dev/ttyS1
		echo 'reca tests: the modules will not unload' >/dev/console
		echo c >/proc/sysrq-trigger
	fi
	return $status
}

# undo_above, undo_below COMMAND...: for the teardown, before and after it stops the caches.
undo_above() {
	above=("${*@Q}" "${above[@]}")
}

undo_below() {
	below=("${*@Q}" "${below[@]}")
}

# end_job PID: one that runs until it is killed, unless it finds a fault.
end_job() {
	local status=0
	kill "$1"
	wait "$1" || status=$?
	compare "the job's status" $status -eq 143
}

# Empties the kernel's log, and fails if there was trouble in it.
kernel_is_quiet() {
	local log
	log=$(dmesg --read-clear)
	[[ ! $log =~ $kernel_trouble ]] || fail "$log"
}

fail() {
	echo "$*" >&2
	return 1
}

# disks [HDD-SIZE [SSD-SIZE [SSD-OPTION...]]]: /dev/hdd and /dev/ssd.
disks() {
	add_disk hdd hdd "${1:-1G}"
	add_disk ssd ssd "${2:-16M}" "${@:3}"
}

# create [MODE [POLICY [LINE [OPTION...]]]]: the cache "data", on the usual disks unless there are some.
create() {
	[[ -b $hdd ]] || disks
	recactl create -c data -d $hdd -s $ssd ${1:+-m "$1"} ${2:+-p "$2"} ${3:+-b "$3"} "${@:4}" >/dev/null
	hold_dirty_data
	# Forget the kernel's search for a partition table.
	pause 0.1
	set_knobs invalidate=1 zero_stats=1
}

# create_pair MODE [OPTION...]: its read SSD is /dev/second, a slow one unless there is one.
create_pair() {
	local ram=(--ram 4M)
	[[ -b $hdd ]] || disks
	[[ -b /dev/second ]] || add_disk second ssd $(($(</sys/block/ssd/size) * 512)) slow
	[[ $* != *'--ram '* ]] || ram=()
	create "$1" lru 4K --read-ssd /dev/second --force "${ram[@]}" "${@:2}"
}

# create_tier [OPTION...]: the tiered volume "data".
create_tier() {
	[[ -b $hdd ]] || disks
	recactl tier create -c data -d $hdd -s $ssd "$@" >/dev/null
}

# stir_tier: its blocks move as fast and as often as they can.
stir_tier() {
	set_knobs tier/{migrate_requests=64,half_life=64,move_cost=0,migrate_rate=0}
}

# kill_ssd, revive_ssd NAME: in between it answers nothing. It keeps its contents.
kill_ssd() {
	echo read write flush >"/sys/block/$1/sim/fail"
}

revive_ssd() {
	echo none >"/sys/block/$1/sim/fail"
}

# fail_in_turn ROUNDS: each SSD of a pair dies so often, while torture checks every request.
fail_in_turn() {
	local load round
	echo 20 >$simdisk/speedup
	disks 16M 4M
	create_pair wb --ram 2M
	torture run $dev $state "$SRANDOM" 10000000 &
	load=$!
	for ((round = 1; round <= $1; round++)); do
		fail_one ssd ssd_state --ssd
		fail_one second read_ssd_state --read-ssd
		((round % 4)) || echo "# $round rounds" >&3
	done
	end_job $load
	torture check $dev $state
	recactl delete -c data
	torture check $hdd $state
}

# fail_one NAME STATE-FILE OPTION
fail_one() {
	await stats/dirty_bytes -gt $((128 * K))
	kill_ssd "$1"
	await "$2" = failed
	expect state = degraded
	await_writes reca0
	revive_ssd "$1"
	recactl attach -c data "$3" "/dev/$1" --force 2>&1
	expect state = running
}

start() {
	recactl start -c data >/dev/null
	hold_dirty_data
}

# What is dirty should not depend on how long a test has paused.
hold_dirty_data() {
	[[ ! -e $sys/idle_clean_seconds ]] || set_knobs idle_clean_seconds=0
}

# set_knobs FILE=VALUE...
set_knobs() {
	local knob
	for knob; do
		echo "${knob#*=}" >"$sys/${knob%%=*}"
	done
}

# compare WHAT FOUND OPERATOR WANTED: the operators are those of test, and "has".
compare() {
	if [[ $3 == has ]]; then [[ $2 == *"$4"* ]]; else test "$2" "$3" "$4"; fi ||
		fail "$1 is \"$2\"; expected $3 \"$4\""
}

# expect FILE OPERATOR VALUE: a file of the cache, or any by its full path.
expect() {
	local path=$1
	[[ $path == /* ]] || path=$sys/$path
	compare "$1" "$(<"$path")" "$2" "$3"
}

# await FILE OPERATOR VALUE: the same, with ten seconds to come true.
await() {
	for _ in {1..20}; do
		if expect "$@" 2>/dev/null; then return; fi
		pause 0.5
	done
	expect "$@"
}

# mark DISK: where expect_io starts counting.
mark() {
	marked[$1]=$(<"/sys/class/block/$1/stat")
}

# expect_io DISK COUNTER OPERATOR VALUE: what iostat would report since the mark.
expect_io() {
	local -A column=([reads]=0 [read_sectors]=2 [read_ms]=3 [writes]=4 [written_sectors]=6
		[in_flight]=8 [discards]=11 [discarded_sectors]=13 [flushes]=15)
	local at=${column[$2]} before now
	read -ra before <<<"${marked[$1]}"
	read -ra now <"/sys/class/block/$1/stat"
	compare "$1's count of $2" $((now[at] - before[at])) "$3" "$4"
}

# await_writes DISK: it is still taking them.
await_writes() {
	mark "$1"
	for _ in {1..100}; do
		if expect_io "$1" writes -ge 20 2>/dev/null; then return; fi
		pause 0.2
	done
	expect_io "$1" writes -ge 20
}

# refused STATUS REGEX COMMAND...: it must fail with that status, and name the cause.
refused() {
	local said status=0
	said=$("${@:3}" 2>&1 >/dev/null) || status=$?
	compare "the status of ${*:3} ($said)" $status -eq "$1"
	[[ ${said,,} =~ $2 ]] || fail "${*:3} said \"$said\"; expected /$2/"
}

# With the power already cut: brings the cache back on what the disks then held.
power_cycle() {
	recactl stop -c data
	echo restore >$simdisk/power
	start
}

# Times mean nothing under the lock validator and the sanitizers that come with it.
needs_a_fast_kernel() {
	if debug_kernel; then skip 'this kernel is built for debugging'; fi
}
