# SPDX-License-Identifier: GPL-2.0
# The engine on real threads, under ThreadSanitizer and the check of the locks' order.

bats_require_minimum_version 1.5.0

# races KIND COUNTER...: no race is found, and the run did each of these things.
races() {
	local seed counter
	for seed in $(seq "${THREAD_SEEDS:-3}"); do
		# ThreadSanitizer cannot work with all of a new kernel's address randomisation.
		TSAN_OPTIONS=halt_on_error=1 run -0 setarch -R \
			"$BATS_TEST_DIRNAME/../../build/tests/tsan" "$1" "$seed" "${requests:-1500}"
		for counter in "${@:2}"; do
			grep -q "^$counter [1-9]" <<<"$output"
		done
	done
}

@test "a cache has no data race" {
	races cache read_hits filled_bytes evicted_bytes destaged_bytes commits reconfigurations
}

@test "a cache with RAM has no data race" {
	races ram ram_hits ram_evicted_bytes destaged_bytes
}

@test "a mirror has no data race" {
	races mirror read_ssd_written_bytes read_ssd_read_bytes destaged_bytes
}

@test "a tiered volume has no data race" {
	races tier promoted_bytes demoted_bytes commits replacements
}

@test "a pool has no data race" {
	THREAD_SEEDS=${THREAD_SEEDS:-1} requests=300 races pool read_hits destaged_bytes restarts rejoins pins tenants growths
}

@test "a pool on a mirror has no data race" {
	THREAD_SEEDS=${THREAD_SEEDS:-1} requests=300 races mirror-pool read_ssd_written_bytes restarts rejoins growths
}
