# SPDX-License-Identifier: GPL-2.0
# Tenants at length.
# boot: -t
# shellcheck disable=SC2086,SC2154

. "$BATS_TEST_DIRNAME/../../vm/tenants.bash"

# shielded MODE: a database of half the cache, and a backup of twice its size.
shielded() {
	use_cgroups /db /backup
	disks 4G 32M
	lay_out 16M 3000
	create "$1"
	run_database 16M
	database_is_shielded
}

@test "tenants: in write-through, a larger database keeps 95% of its hits" {
	shielded auto
}

@test "tenants: in write-back, a larger database keeps 95% of its hits" {
	shielded auto-wb
}

# charged CGROUP TENANT: a read from the first counts for the second alone, or with "" for none.
charged() {
	local file words
	set_knobs zero_stats=1
	within "$1" blkio $dev read 0 4K 0
	for file in "$sys"/tenants/*; do
		read -ra words <"$file"
		compare "what ${words[8]} has of the read from $1" $((words[4] + words[5])) -eq \
			"$([[ ${words[8]} == "$2" ]] && echo 1 || echo 0)"
	done
}

@test "tenants: the nearest one counts, also for a cgroup that is made later or made again" {
	use_cgroups /a/b/c /a/d /ab
	create wt lru 4K
	recactl tenant -c data /a --limit 50%
	recactl tenant -c data /a/b --limit 10%
	run -0 recactl tenant -c data /later --limit 10%
	compare advice "$output" has 'there is no cgroup /later now'
	charged /a/b/c /a/b
	charged /a/d /a
	charged /ab ''
	for _ in 1 2; do
		mkdir $cgroups/later
		charged /later /later
		rmdir $cgroups/later
	done
	recactl tenant -c data /a/b --remove
	charged /a/b/c /a
}

@test "tenants: a guest is followed over its starts, and is not taken for another" {
	local scope='/machine.slice/machine-qemu\x2d' web='/machine.slice/machine-qemu\x2d#\x2dweb.scope'
	use_cgroups "$scope"{1,23}'\x2dweb.scope/libvirt/vcpu0' "$scope"{'2\x2dold','\x2d'}'\x2dweb.scope' \
		/machine.slice/{other.scope,docker-1f.scope,docker-2e.scope/init}
	create wt lru 4K
	recactl tenant -c data "$cgroups$scope"'1\x2dweb.scope/libvirt/vcpu0' --limit 1M
	recactl tenant -c data '/machine.slice/*.scope' --limit 2M
	recactl tenant -c data '/machine.slice/docker-*.scope' --limit 2M
	recactl tenant -c data /machine.slice/docker-1f.scope --limit 2M
	charged "$scope"'1\x2dweb.scope/libvirt/vcpu0' "$web"
	charged "$scope"'23\x2dweb.scope/libvirt/vcpu0' "$web"
	charged "$scope"'2\x2dold\x2dweb.scope' '/machine.slice/*.scope'
	charged "$scope"'\x2d\x2dweb.scope' '/machine.slice/*.scope'
	charged /machine.slice/docker-2e.scope/init '/machine.slice/docker-*.scope'
	charged /machine.slice/docker-1f.scope /machine.slice/docker-1f.scope
	charged /machine.slice ''

	within "$scope"'23\x2dweb.scope/libvirt/vcpu0' fio --name=guest --filename=$dev --direct=1 --bs=32k \
		--ioengine=io_uring --iodepth=16 --rw=randrw --io_size=8M --output=/dev/null
	expect_of "$web" cached_bytes -gt $((512 * K))
	expect stats/cached_bytes -le $((M + 512 * K))
}

@test "tenants: in write-back a limit holds for buffered writes, and missing controllers are named" {
	use_cgroups /plain/backup.service
	create wb lru 4K
	run -0 recactl tenant -c data /plain/backup.service --limit 1M
	compare advice "$output" has 'lacks the io and memory controllers'
	compare advice "$output" has "systemctl set-property 'backup.service'"
	echo +io +memory >$cgroups/plain/cgroup.subtree_control
	run -0 recactl tenant -c data /plain/backup.service --limit 1M
	compare advice "$output" = ''
	make_ext4 $dev
	recactl clean -c data
	empty_cache
	head -c 12M /dev/urandom >$state
	within /plain/backup.service cp $state $mnt/file
	sync
	expect_of /plain/backup.service cached_bytes -gt $((512 * K))
	expect stats/cached_bytes -le $((M + 512 * K))
	echo 1 >/proc/sys/vm/drop_caches
	cmp $state $mnt/file
}

@test "tenants: a reload gives them to a cache that started without, and a delete removes them" {
	create wt lru 4K
	recactl info --json >$state.plain
	cp /etc/reca/data.conf $state.conf
	run -1 grep -E 'tenant|pin' $state.plain <(recactl info --prometheus)
	recactl tenant -c data /db --reserve 60%
	refused 1 'add up to' recactl tenant -c data /other --reserve 8M
	recactl pin -c data /dev/reca/data --range 0+1M
	cmp /etc/reca/data.conf $state.conf

	# The initramfs has only the record.
	recactl stop -c data
	mkdir $state.initramfs
	cp /etc/reca/data.conf $state.initramfs
	RECA_CONFIG_DIR=$state.initramfs recactl start -c data
	compare info "$(recactl info)" has 'its pins are not in force'
	recactl boot reload
	expect_of /db reserve = 60%
	expect stats/pinned_bytes -eq $M

	echo nonsense >/etc/reca/data.tenants
	refused 1 'data.tenants:1' recactl boot reload
	expect_of /db reserve = 60%
	recactl stop -c data
	run -0 recactl start -c data
	compare notice "$output" has 'data.tenants:1'
	expect stats/pinned_bytes -eq $M

	cp /etc/reca/data.pins $state.pins
	recactl delete -c data
	compare 'what is left' "$(ls -A /etc/reca)" = ''
	# An earlier recactl would have left it.
	cp $state.pins /etc/reca/data.pins
	create wt lru 4K
	[[ ! -e /etc/reca/data.pins ]]
}
