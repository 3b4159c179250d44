# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# These tests run on the host: none may load the module or open a block device.
bats_require_minimum_version 1.5.0

setup() {
	PATH=$BATS_TEST_DIRNAME/../../cli:$BATS_TEST_DIRNAME/../../rnn:$PATH
	export RECA_CONFIG_DIR=$BATS_TEST_TMPDIR/etc RECA_RUN_DIR=$BATS_TEST_TMPDIR/run LC_ALL=C
	mkdir "$RECA_CONFIG_DIR"
	cd "$BATS_TEST_TMPDIR" || return
}

# fails STATUS TEXT COMMAND...: it exits so, says TEXT on stderr, and prints nothing else.
fails() {
	local expected=$1 text=$2 status=0
	shift 2
	"$@" >stdout 2>stderr || status=$?
	cat stdout stderr
	[[ $status == "$expected" && $(<stderr) == *"$text"* && ! -s stdout ]]
}

# refuses STATUS TEXT ARGUMENT...: recactl fails so.
refuses() {
	fails "$1" "$2" recactl "${@:3}"
}

# record NAME [LINE...]: a stopped cache whose devices are nowhere.
record() {
	printf '%s\n' 'version = 1' 'uuid = 00112233-4455-6677-8899-aabbccddeeff' \
		'disk_id = serial:no-such-disk' 'disk_path = /absent/disk' "${@:2}" \
		>"$RECA_CONFIG_DIR/$1.conf"
}

# field NAME FILTER: a part of the cache's JSON.
field() {
	recactl info -c "$1" --json | jq -cr ".caches[0] | $2"
}

# reads EXPRESSION COUNT: a trace of 4 KiB reads, of the page that the expression gives for each i.
reads() {
	awk "BEGIN { for (i = 0; i < $2; i++) printf \"0,R,%.0f,4096,%d\\n\", ($1) * 4096, i * 1000 }"
}

# figure FILTER ARGUMENT...: the filter may use near(X), which is within 0.2%.
figure() {
	recactl simulate --json "${@:2}" |
		jq -ec "def near(\$x): (. / \$x - 1 | fabs) < 0.002; .runs | $1"
}
