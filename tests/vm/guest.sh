# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# Sourced in the guest, by the tests and by the demo.

# What follows loads modules and overwrites disks.
if [[ $(</proc/cmdline) != *reca_test_guest* ]]; then
	echo 'This runs only in a test guest: use tests/run.' >&2
	exit 1
fi

simdisk=/sys/module/simdisk/parameters
classes=(
	random-consumer large-file-generator random-producer-consumer
	archival-consumer sequential-producer-consumer
)

# pause SECONDS: sleep, but with no process to start, which takes long and varies.
pause() {
	read -rt "$1" <>/run/silence || true
}

load_simdisk() {
	insmod /opt/reca/simdisk.ko "$@"
}

load_reca() {
	local needs
	[[ -e /run/reca-needs ]] || {
		modinfo -F depends /opt/reca/reca.ko >/run/reca-needs
		IFS=, read -ra needs </run/reca-needs
		((${#needs[@]} == 0)) || modprobe -a "${needs[@]}"
	}
	insmod /opt/reca/reca.ko
}

# add_disk NAME KIND SIZE [OPTION...]: see simdisk/simdisk.h.
add_disk() {
	echo "$*" >$simdisk/add
}

# workload CLASS TARGET [FIO-OPTION...]: TARGET is a file or a device of 512 MiB or more.
workload() {
	TARGET=$2 fio "${@:3}" "/src/tests/workloads/$1.fio"
}
