# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034
# What the tests of pools share. The cache NAME is on the disk /dev/hdNAME.

# shellcheck source=helpers.bash
. /src/tests/vm/helpers.bash

caches=/sys/class/reca
declare -gA loads

# found NAME [OPTION...]: a write-back cache on /dev/ssd, for others to join.
found() {
	[[ -b $ssd ]] || add_disk ssd ssd 8M
	enter "$1" -s $ssd "${@:2}"
}

# join NAME HOST [OPTION...]
join() {
	enter "$1" --share "${@:2}"
}

enter() {
	local mode=(-m wb)
	[[ -b /dev/hd$1 ]] || add_disk "hd$1" hdd 32M
	[[ $* != *' -m '* ]] || mode=()
	recactl create -c "$1" -d "/dev/hd$1" "${mode[@]}" -p lru -b 4K --sole-writer yes "${@:2}" >/dev/null
	echo 'idle_clean_seconds = 0' >>"/etc/reca/$1.conf"
	echo 0 >"$caches/$1/idle_clean_seconds"
}

# found_pair NAME
found_pair() {
	add_disk second ssd 8M
	found "$1" --read-ssd /dev/second --ram 2M
}

# io NAME STEP...: blkio on that cache.
io() {
	blkio "/dev/reca/$1" "${@:2}"
}

# has NAME FILE OPERATOR VALUE
has() {
	expect "$caches/$1/$2" "$3" "$4"
}

# down NAME...
down() {
	local name
	for name; do recactl stop -c "$name"; done
}

up() {
	local name
	for name; do recactl start -c "$name"; done
}

# state_of NAME: torture's file. Each disk's versions start far from the others', so a mix-up shows.
state_of() {
	[[ -e $state.$1 ]] || printf '\0\0\0%s' "${1: -1}" >"$state.$1"
	REPLY=$state.$1
}

# stir NAME HOW OPS: torture's run or cut.
stir() {
	state_of "$1"
	torture "$2" "/dev/reca/$1" "$REPLY" "$SRANDOM" "$3"
}

# load NAME: until unload.
load() {
	state_of "$1"
	torture run "/dev/reca/$1" "$REPLY" "$SRANDOM" 100000000 3>&- &
	loads[$1]=$!
}

unload() {
	end_job "${loads[$1]}"
}

# intact NAME [DEVICE]
intact() {
	state_of "$1"
	torture check "${2:-/dev/reca/$1}" "$REPLY"
}

is_erased() {
	refused 1 'no reca cache|not a reca|holds no' recactl check -s "$1"
}

# unplug NAME, plug NAME: in between, no device has the identity of that cache's disk.
unplug() {
	sed -i 's/^disk_id = /&gone/' "/etc/reca/$1.conf"
}

plug() {
	sed -i 's/^disk_id = gone/disk_id = /' "/etc/reca/$1.conf"
}

# After a cut: stops every cache as the power would, with no record hearing of it.
restore_power() {
	local cache
	for cache in "$caches"/*; do
		[[ ! -d $cache ]] || RECA_CONFIG_DIR=/tmp/absent recactl stop -c "${cache##*/}" --force
	done
	echo restore >$simdisk/power
	rm -rf /run/reca
}

# cut_rounds COUNT: a, b and c share the SSD. Each round does something to the pool, and cuts the power in its course.
cut_rounds() {
	local round name order size=$(($(</sys/block/ssd/size) * 512))
	for ((round = 0; round < $1; round++)); do
		stir b run 60
		stir c run 60
		case $((round % 4)) in
		0) down b ;;
		1) cut_while_leaving ;;
		2) cut_while_joining ;;
		3) grow_ssds $((size += 4 * M)); cut_during recactl resize -c a ;;
		esac
		((round % 4)) || stir a cut 150
		restore_power
		order=(a b c a b)
		up "${order[@]:round % 3:3}"
		[[ -d $caches/c/pool ]] || recactl attach -c c --share a
		has a pool/disks = 3
		for name in a b c; do intact $name; done
	done
}

grow_ssds() {
	local name
	for name in ssd second; do
		[[ ! -b /dev/$name ]] || echo "$1" >/sys/block/$name/sim/resize
	done
}

# cut_during COMMAND...: at one of its writes, or else just after it.
cut_during() {
	stir a run 60
	echo $((1 + SRANDOM % 12)) >$simdisk/cut_after
	"$@" >/dev/null
	(($(<$simdisk/cut_after) <= 0)) || { echo 0 >$simdisk/cut_after && echo cut >$simdisk/power; }
}

# The records are in RAM and outlast a cut. So this keeps c's as delete has it while the disk leaves the pool.
cut_while_leaving() {
	recactl clean -c c
	{ grep -v ^disk_complete /etc/reca/c.conf && echo 'disk_complete = yes'; } >/tmp/leaving
	cut_during recactl delete -c c
	mv /tmp/leaving /etc/reca/c.conf
}

# And this has c's as create has it while the disk joins.
cut_while_joining() {
	recactl delete -c c
	cut_during recactl create -c c -d /dev/hdc --share a -m wb
	echo 'disk_complete = yes' >>/etc/reca/c.conf
}
