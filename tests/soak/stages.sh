# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154
# The long stages of tests/run, which sources this.

soak_stages=(soak-long soak-explore soak-mutate soak-fuzz soak-cuts soak-commands soak-host soak-debian
	soak-oldest soak-newest soak-rt soak-debug soak-debug-cuts)
cuts_files=("$top"/tests/soak/vm/{adopt,advise,bcache,churn,cuts,ensure,failover,hiding,manual,moves}.bats
	"$top"/tests/soak/vm/{pool,pool-cuts,pins,spin-down,tenants,tier-devices}.bats)

stage_soak-long() {
	local kernels=("${kernels[-1]}")
	TEST_TAGS=long
	stage_host
	stage_vm
}

stage_soak-explore() {
	built explore explore || return
	report explore explore_at_length
}

# explore_once NUMBER TITLE OPTION...
explore_once() {
	local verdict=ok
	"$build/tests/explore" "${@:3}" 2>&1 | sed 's/^/# /' || verdict='not ok'
	echo "$verdict $1 $2"
}

explore_at_length() {
	local points=${SOAK_CRASH_POINTS:-1000000}
	echo 1..4
	explore_once 1 "$points crash points lose nothing" -c "$points"
	explore_once 2 "pools lose nothing at any crash point" -p -c $((points / 4))
	explore_once 3 "many more pools lose nothing at a sample of theirs" -P -c $((points / 4))
	explore_once 4 "tiered volumes lose nothing" -t -c $((points / 4))
}

stage_soak-mutate() {
	report mutate "$top/tests/crash/mutate"
}

stage_soak-fuzz() {
	report fuzz "$top/tests/fuzz/run" -t "${SOAK_FUZZ_SECONDS:-120}"
}

stage_soak-cuts() {
	local kernels=("${kernels[-1]}")
	VM_TIMEOUT=${VM_TIMEOUT:-14400} stage_vm "${cuts_files[@]}"
}

stage_soak-commands() {
	local kernels=("${kernels[-1]}") tests_per_guest=1
	VM_TIMEOUT=${VM_TIMEOUT:-14400} VM_TEST_SECONDS=${VM_TEST_SECONDS:-3600} \
		stage_vm "$top"/tests/soak/vm/interrupted{,-pool}.bats
}

stage_soak-host() {
	local limit=(timeout --foreground -k 10 "${TEST_TIMEOUT:-7200}")
	stage_host "$top"/tests/soak/*.bats
}

stage_soak-debian() {
	local limit=(timeout --foreground -k 10 "${TEST_TIMEOUT:-7200}")
	local file
	# One at a time, as several of them build the packages.
	for file in "$top"/tests/debian/*.bats; do stage_host "$file"; done
}

stage_soak-oldest() {
	local kernels=("${kernels[0]}")
	stage_vm
}

stage_soak-newest() {
	local kernel kernels
	kernel=$("$top/scripts/newest-kernel") || {
		tally newest-kernel 'not ok: fetching the kernel'
		return
	}
	kernels=("$kernel")
	stage_vm
}

stage_soak-rt() {
	local kernels=(6.12-rt)
	stage_vm
}

# on_debug_kernel FILE...
on_debug_kernel() {
	local kernel kernels
	kernel=$("$top/scripts/debug-kernel") || {
		tally debug-kernel 'not ok: building the kernel'
		return
	}
	kernels=("$kernel")
	VM_TIMEOUT=${VM_TIMEOUT:-28800} VM_TEST_SECONDS=${VM_TEST_SECONDS:-1800} stage_vm "$@"
}

stage_soak-debug() {
	on_debug_kernel "$top"/tests/vm/*.bats
}

stage_soak-debug-cuts() {
	on_debug_kernel "${cuts_files[@]}" "$top"/tests/soak/vm/leaks.bats
}
