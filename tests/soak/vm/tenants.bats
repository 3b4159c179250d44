# SPDX-License-Identifier: GPL-2.0
# Tenants at length.
# boot: -t
# shellcheck disable=SC2086,SC2154

. "$BATS_TEST_DIRNAME/../../vm/tenants.bash"

# lay_out DATABASE-SIZE FILES: an ext4 on the bare disk, with a database and files of 24 KiB.
lay_out() {
	mkfs.ext4 -q -b 4096 -O ^has_journal -E lazy_itable_init=1,nodiscard $hdd
	mount -o noinit_itable $hdd $mnt
	mkdir $mnt/files
	: >$mnt/db
	blkio $mnt/db write 0 "$1" 1
	head -c $(($2 * 24 * K)) /dev/zero | split -b 24K -a 4 - $mnt/files/
	printf '%s\n' $mnt/files/* | shuf --random-source=/usr/bin/bash >$state.files
	umount $mnt
}

# run_database SIZE: it is a tenant with no share, so that its hits are counted.
run_database() {
	database_bytes=$1
	mount -o noatime,noinit_itable $dev $mnt
	recactl tenant -c data /db --limit 100%
	become /db database $mnt/db &
	database=$!
}

# Reads every file, in an order that is not the disk's.
back_up() {
	echo 1 >/proc/sys/vm/drop_caches
	within /backup "$@" xargs -a $state.files cat >/dev/null
}

# hits_beside LABEL COMMAND...: sets $hits to the thousandths of the warm database's reads that hit meanwhile.
hits_beside() {
	local old_hits old_misses reads=0
	# Dirty pages cannot be evicted, so those of the runs before would shield the database.
	recactl clean -c data
	# Twice, as a page may be admitted only at its second use.
	within /db blkio $mnt/db block 8K shuffle repeat 2 read 0 "$database_bytes" 1
	look_at /db
	old_hits=${tenant[read_hits]} old_misses=${tenant[read_misses]}
	while ((reads < 300)); do
		kill -0 "$database"
		"${@:2}"
		look_at /db
		reads=$((tenant[read_hits] - old_hits + tenant[read_misses] - old_misses))
	done
	hits=$((1000 * (tenant[read_hits] - old_hits) / reads))
	echo "# $1: $((hits / 10)).$((hits % 10))% of $reads reads hit" >&3
}

# The database keeps 95% of its hits beside a backup that is idle or limited, and far fewer otherwise.
database_is_shielded() {
	local alone
	hits_beside alone pause 1
	alone=$hits
	compare 'the hits alone' "$alone" -ge 950
	hits_beside 'beside an idle-class backup' back_up ionice -c3
	compare 'the hits under ionice' $((100 * hits)) -ge $((95 * alone))
	recactl tenant -c data /backup --limit 10%
	hits_beside 'beside a limited backup' back_up
	compare 'the hits with a limit' $((100 * hits)) -ge $((95 * alone))
	expect_of /backup cached_bytes -le $(($(<$sys/cache_bytes) / 10 + 256 * K))
	recactl tenant -c data /backup --remove
	hits_beside 'beside a plain backup' back_up
	compare 'the hits with neither' $((100 * hits)) -le $((80 * alone))
	end_job "$database"
}

# shielded MODE: a database of half the cache, and a backup of three times its size.
shielded() {
	use_cgroups /db /backup
	disks 4G 12M
	lay_out 6M 1500
	# Left to adapt, the cache learns by itself that this backup does not pay.
	create "$1" lru 4K --set adaptive=0
	run_database 6M
	database_is_shielded
}

@test "tenants: in write-through, a database keeps 95% of its hits" {
	shielded wt
}

@test "tenants: in write-back, a database keeps 95% of its hits" {
	shielded wb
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
	empty_cache
	head -c 12M /dev/urandom >$state
	within /plain/backup.service cp $state $mnt/file
	sync
	expect_of /plain/backup.service cached_bytes -gt 0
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
