# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2154
# What the tests of bcache's disks share. The file that sources this has the helpers.

# The offset of the data, unless make-bcache is given another.
offset=8192

# bcache_stop DISK...: of backing disks and caches alike.
bcache_stop() {
	local folder
	for folder in "${@/#\/dev//sys/class/block}"; do
		folder+=/bcache
		[[ ! -e $folder/stop ]] || echo 1 >"$folder/stop"
		[[ ! -e $folder/set/stop ]] || echo 1 >"$folder/set/stop"
		while [[ -e $folder ]]; do pause 0.1; done
	done
	# It lets go of a device just after the folder.
	pause 0.2
}

# bcache_start DISK...: with no udev. The first is the backing disk, and $bcache becomes its device.
bcache_start() {
	local disk
	[[ -d /sys/fs/bcache ]] || modprobe bcache
	undo_above bcache_stop "$@"
	for disk; do echo "$disk" >/sys/fs/bcache/register; done
	find_bcache "$1"
}

find_bcache() {
	local holders
	for _ in {1..100}; do
		holders=(/sys/class/block/"${1#/dev/}"/holders/bcache*)
		bcache=/dev/${holders[0]##*/}
		[[ ! -b $bcache ]] || return 0
		pause 0.1
	done
	fail "bcache has not started $1"
}

# on_bcache DISK STEP...: blkio on the disk's data, as bcache finds it.
on_bcache() {
	bcache_start "$1"
	blkio "$bcache" "${@:2}"
	bcache_stop "$1"
}

# backing_disk NAME SIZE [MAKE-BCACHE-OPTION...]: its first MiB has version 1.
backing_disk() {
	add_disk "$1" hdd "$2"
	make-bcache -B "/dev/$1" "${@:3}" >/dev/null
	on_bcache "/dev/$1" write 0 1M 1 flush
}

# head_of DISK: a digest of all that lies before the data.
head_of() {
	dd if="$1" bs=$offset count=1 iflag=direct status=none | md5sum
}
