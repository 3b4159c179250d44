# SPDX-License-Identifier: GPL-2.0
# The check of the driver's layers can fail.

bats_require_minimum_version 1.5.0

# object FILE DEFINES CALLS: a stand-in for one of the module's objects.
object() {
	mkdir -p "$(dirname "objects/$1")"
	cc -c -x c -o "objects/$1" - <<<"void $3(void); void $2(void) { $3(); }"
}

setup() {
	layers=$BATS_TEST_DIRNAME/../../scripts/layers
	cd "$BATS_TEST_TMPDIR" || return
	cp -r "$BATS_TEST_DIRNAME/../../driver" .
	export LAYERS_SOURCE=$PWD/driver
	object cache/read.o look_up find
	object meta/map.o find nothing
	"$layers" objects
}

@test "an include that points upwards is named" {
	echo '#include "cache/pool.h"' >>driver/meta/map.c
	run -1 "$layers" objects
	[ "$output" = 'driver/meta/map.c includes cache/pool.h, which is not below it' ]
}

@test "a cycle of calls between folders is named, even through different files" {
	object meta/claim.o release look_up
	run -1 "$layers" objects
	[ "$output" = 'these call each other: cache meta' ]
}

@test "the cache may not ask about a tier" {
	echo '/* Is it a tier? */' >>driver/cache/read.c
	run -1 "$layers" objects
	[[ $output == cache/read.c:* ]]
}
