# SPDX-License-Identifier: GPL-2.0
# What the tests of ensure, adopt and health share.

# shellcheck source=pool.bash
. /src/tests/vm/pool.bash

setup() {
	load_simdisk speedup=0
	load_reca
}

# ensures WORD OPTION...: that is all that it prints.
ensures() {
	local said
	said=$(recactl ensure "${@:2}")
	compare "ensure ${*:2}" "$said" = "$1"
}

# converges OPTION...: a dry run changes nothing, so the next run does, and the one after it has nothing to do.
converges() {
	ensures changed "$@" --dry-run
	ensures changed "$@"
	ensures unchanged "$@"
}

# reinstall: the caches stop, and nothing is remembered of them.
reinstall() {
	recactl stop --all
	rm -rf /etc/reca/* /run/reca
}

# crash: the same, after a power cut.
crash() {
	echo cut >$simdisk/power
	restore_power
	reinstall
}

unrecorded() {
	[[ ! -e /etc/reca/$1.conf && ! -e $caches/$1 ]] || fail "$1 is recorded or runs"
}

# health_is STATUS TEXT
health_is() {
	local said status=0
	said=$(recactl health) || status=$?
	compare "the status of health ($said)" $status -eq "$1"
	compare health "$said" has "$2"
}

# stopped_dirty NAME BYTES
stopped_dirty() {
	compare metric "$(recactl info -c "$1" --prometheus | grep ^reca_dirty_bytes)" = "reca_dirty_bytes{cache=\"$1\"} $2"
}
