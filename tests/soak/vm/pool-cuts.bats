# SPDX-License-Identifier: GPL-2.0
# A pool lives through a long row of power cuts, with joins, leaves, growth and a missing disk.

# shellcheck source=../../vm/pool.bash
. "$BATS_TEST_DIRNAME/../../vm/pool.bash"

setup() {
	load_simdisk speedup=0
	load_reca
	add_disk hda hdd 8M
	add_disk hdb hdd 8M
	add_disk hdc hdd 8M
}

survives_cuts() {
	local batch
	join b a
	join c a
	for ((batch = 1; batch <= 5; batch++)); do
		cut_rounds 8
		echo "# $((batch * 8)) cuts" >&3
		if debug_kernel; then break; fi
	done
}

@test "pool cuts: one SSD" {
	found a
	survives_cuts
}

@test "pool cuts: a pair" {
	add_disk second ssd 8M
	found a --read-ssd /dev/second --ram 2M
	survives_cuts
}
