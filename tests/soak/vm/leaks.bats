# SPDX-License-Identifier: GPL-2.0
# A guest with kmemleak looks for leaks before it ends. This shows that it would find one.

. "$BATS_TEST_DIRNAME/../../vm/helpers.bash"

@test "leaks: memory that a module leaks is found" {
	/src/tests/vm/leaks
	modprobe kmemleak-test
	rmmod kmemleak-test
	run -1 /src/tests/vm/leaks
	run -1 kernel_is_quiet
}
