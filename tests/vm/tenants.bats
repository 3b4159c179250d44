# SPDX-License-Identifier: GPL-2.0
# A cgroup's share of a cache. tests/soak/vm/tenants.bats has more.
# boot: -t

. "$BATS_TEST_DIRNAME/tenants.bash"

@test "tenants: a reserve, a bypass and a limit on buffered writes, after a restart and in every report" {
	local guest='/machine-qemu\x2d7\x2dweb.scope' any='/machine-qemu\x2d#\x2dweb.scope'
	use_cgroups /db/child /backup $guest
	disks 1G 8M
	create wt lru 4K
	recactl tenant -c data $cgroups/db --reserve 2M
	recactl tenant -c data '/machine-qemu\x2d6\x2dweb.scope/libvirt/emulator' --bypass
	recactl stop -c data
	recactl tenant -c data 0::/backup --limit 1M
	start
	make_ext4 $dev
	empty_cache

	within $guest blkio $dev block 64K read 100M 1M 0 write 101M 1M 1
	expect stats/cached_bytes -eq 0
	within /backup dd if=/dev/zero of=$mnt/file bs=1M count=4 status=none
	sync
	pause 0.1
	expect_of /backup cached_bytes -gt $((512 * K))
	expect_of /backup cached_bytes -le $((M + 256 * K))
	within /db/child blkio $dev block 64K read 200M 2M 0
	flood
	all_hit $dev block 64K read 200M 2M 0

	within $guest blkio $dev block 64K read 200M 128K 0 read 100M 192K 0
	run -0 recactl info --prometheus
	compare metrics "$output" has 'reca_tenant_cached_bytes{cache="data",cgroup="/db"} 2097152'
	compare metrics "$output" has "reca_tenant_read_hits_total{cache=\"data\",cgroup=\"${any//\\/\\\\}\"} 2"
	compare metrics "$output" has "reca_tenant_read_misses_total{cache=\"data\",cgroup=\"${any//\\/\\\\}\"} 3"
	[[ $(recactl info -c data) =~ /db\ +reserve\ 2\ MiB\ +2\ MiB ]]
	[[ $(recactl top -n 1 -i 0.1) =~ /db\ +reserve\ 2\ MiB\ +2\ MiB ]]
}
