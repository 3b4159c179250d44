# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2086
# Every command that changes a pool, interrupted at every point.
# boot: -t

# shellcheck source=../../vm/interrupted-pool.bash
. "$BATS_TEST_DIRNAME/../../vm/interrupted-pool.bash"

@test "interrupted pool: create" {
	everywhere other_and_bare_disk create -c data -d $hdd --share other -m wb
}

@test "interrupted pool: delete the first cache" {
	everywhere dirty_pool delete -c other
}

@test "interrupted pool: delete a stopped cache" {
	everywhere pool_with_stopped_cache delete -c data
}

@test "interrupted pool: delete a stopped cache that is clean" {
	everywhere pool_with_clean_stopped_cache delete -c data
}

@test "interrupted pool: detach" {
	everywhere dirty_pool detach -c data
}

@test "interrupted pool: detach a pair" {
	everywhere dirty_pool_on_pair detach -c data
}

@test "interrupted pool: attach" {
	everywhere detached_pool attach -c data -s $ssd
}

@test "interrupted pool: attach a second SSD" {
	everywhere dirty_pool attach -c data --read-ssd $second --ram 2M --force
}

@test "interrupted pool: attach to another cache's SSD" {
	everywhere other_and_detached_cache attach -c data --share other
}

@test "interrupted pool: move to a new SSD" {
	everywhere dirty_pool attach -c data -s $spare --replace --force
}
