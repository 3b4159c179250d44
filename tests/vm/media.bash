# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2034,SC2154
# Ways for a device to go bad. Sectors are those of the cached disk, unless they are said not to be.

# shellcheck source=helpers.bash
. /src/tests/vm/helpers.bash
export DM_DISABLE_UDEV=1

# bad DISK read|write SECTOR: a sector of DISK itself.
bad() {
	echo "$3 1" >"/sys/block/$1/sim/fail_range"
	echo "$2" >"/sys/block/$1/sim/fail"
	undo_above revive_ssd "$1"
}

# copy_on DEVICE SECTOR: where the device holds that sector.
copy_on() {
	blkio "$1" locate "$2"
}

# garble DEVICE SECTOR
garble() {
	local at
	at=$(copy_on "$1" "$2")
	dd if=/dev/urandom of="$1" bs=512 seek="$at" count=1 oflag=direct conv=fsync status=none
}

# can_hang DISK: makes /dev/mapper/DISK, which answers nothing between hang and wake.
can_hang() {
	modprobe dm-mod
	dmsetup create "$1" --uuid "HUNG-$1" --table "0 $(<"/sys/block/$1/size") linear /dev/$1 0"
	dmsetup mknodes
	undo_above wake "$1"
	undo_below dmsetup remove --retry "$1"
}

hang() {
	dmsetup suspend --nolockfs --noflush "$1"
}

wake() {
	dmsetup resume "$1"
	await /sys/class/misc/reca-control/hung_ssds = ''
}
