# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
# What on-change and its helpers share. Devices go by their kernel names, one to a line.
PATH=${0%/*}/../../bin:$PATH:/usr/sbin:/sbin
export LC_ALL=C LVM_SUPPRESS_FD_WARNINGS=1

warn() {
	echo "recactl: $*" >&2
}

have_records() {
	set -- /etc/reca/*.conf
	[ -e "$1" ]
}

# sysfs spells cciss/c0d0 as cciss!c0d0.
node_of() {
	case $1 in
	*!*) echo "/dev/$1" | tr ! / ;;
	*) echo "/dev/$1" ;;
	esac
}

# with_partitions NAME...: those that are there.
with_partitions() {
	for whole; do
		for file in "/sys/class/block/$whole/dev" "/sys/class/block/$whole"/*/partition; do
			file=${file%/*}
			[ ! -e "$file/dev" ] || echo "${file##*/}"
		done
	done
}

# running FILE...: the devices that these files of each running cache name.
running() {
	for field; do
		for path in /sys/class/reca/*/"$field"; do
			if [ -e "$path" ] && read -r named <"$path" && [ -n "$named" ]; then
				with_partitions "$named"
			fi
		done
	done
}

# The disks and SSDs that are hidden so far, whether or not their caches run.
hidden() {
	for link in /dev/reca-members/*; do
		[ ! -b "$link" ] || echo "${link##*/}"
	done
}

is_bare_disk() {
	running disk | grep -qxF "$1" ||
		recactl boot identify "$(node_of "$1")" 2>/dev/null | grep -qx RECA_ROLE=disk
}

bare_disks() {
	{
		running disk
		for member in $(hidden); do
			! is_bare_disk "$member" || echo "$member"
		done
	} | sort -u
}

# probe NAME TYPES TAG: from the device itself, since udev is told nothing of a bare disk.
probe() {
	# Reading a suspended device would wait until it is resumed.
	grep -qsx 1 "/sys/class/block/$1/dm/suspended" ||
		blkid -p -n "$2" -s "$3" -o value "$(node_of "$1")" || true
}

# replace FILE DRAFT: all at once, and with the file's owner and mode.
replace() {
	! cmp -s "$1" "$2" || return 0
	real=$(realpath -m "$1")
	new=${real%/*}/.${real##*/}.reca
	if { [ ! -e "$real" ] || cp -p "$real" "$new"; } && cat "$2" >"$new" && sync "$new"; then
		mv "$new" "$real" && sync "${real%/*}"
	else
		rm -f "$new"
		return 1
	fi
}
