# SPDX-License-Identifier: GPL-2.0
# The Ansible role and the alert rules, each under the program that it is for.

setup_file() {
	export top=$BATS_TEST_DIRNAME/../.. out=$BATS_FILE_TMPDIR/out
	PATH=$("$top/scripts/fetch" promtool):$PATH
}

@test "fleet: each alert fires for its fault, and for no other" {
	promtool check rules "$top/data/alerts.yml"
	promtool test rules "$top/tests/soak/fleet/alerts.yml"
}

@test "fleet: the role changes nothing the second time, and its caches have each metric that an alert reads" {
	local metric
	"$top/tests/vm/boot" -k "${KERNELS##* }" -o "$out" bats --print-output-on-failure tests/soak/fleet/guest.bats
	promtool check metrics <"$out/metrics"
	while read -r metric; do
		grep "^$metric{" "$out/metrics"
	done < <(grep -oE 'reca_[a-z_]+' "$top/data/alerts.yml")
}
