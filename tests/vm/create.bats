# SPDX-License-Identifier: GPL-2.0
# What create refuses, and that it says why.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# [name=NAME] no_cache STATUS REGEX OPTION...: refused, with nothing started or recorded.
no_cache() {
	local records=(/etc/reca/*)
	refused "$1" "$2" recactl create -c "${name-new}" "${@:3}"
	[[ ! -e /sys/class/reca/new ]]
	compare 'the records' "$(echo /etc/reca/*)" = "${records[*]}"
}

@test "create: refuses a device that is mounted or held, even by force" {
	disks 16M
	add_disk hdd2 hdd 16M
	add_disk ssd2 ssd 16M
	mkfs.ext4 -q $hdd
	mount $hdd $mnt
	no_cache 1 'hdd.*mounted' -d $hdd -s $ssd
	no_cache 1 'hdd.*mounted' -d /dev/hdd2 -s $hdd --force
	umount $mnt
	create
	no_cache 1 'hdd.*(held|in use)' -d $hdd -s /dev/ssd2
	no_cache 1 'ssd.*(held|in use)' -d /dev/hdd2 -s $ssd --force
	name=data no_cache 1 'data.*(exists|already)|already.*data' -d /dev/hdd2 -s /dev/ssd2
	refused 32 'busy|mounted' mount $hdd $mnt
}

@test "create: refuses the same device twice, a small SSD, and what is no disk" {
	disks
	add_disk tiny ssd 4092K
	ln -s $hdd $state
	mark hdd
	mark tiny
	no_cache 1 same -d $hdd -s $hdd
	no_cache 1 same -d $hdd -s $state --force
	no_cache 1 small -d $hdd -s /dev/tiny
	no_cache 1 'block device' -d $hdd -s /dev/null
	no_cache 1 'no such' -d /dev/absent -s $ssd
	expect_io hdd writes -eq 0
	expect_io tiny writes -eq 0
}

@test "create: refuses an SSD with a filesystem or a partition table, unless forced" {
	disks
	add_disk ssd2 ssd 16M
	mkfs.ext4 -q $ssd
	sfdisk -q /dev/ssd2 <<<',8M'
	mark ssd
	no_cache 1 ext4 -d $hdd -s $ssd
	no_cache 1 partition -d $hdd -s /dev/ssd2
	expect_io ssd writes -eq 0
	recactl create -c data -d $hdd -s $ssd --force
	expect state = running
	run blkid -p $ssd
	[[ $output != *ext4* ]]
}

@test "create: refuses another cache's SSD; forced, it says that dirty data goes" {
	create wb
	add_disk hdd2 hdd 1G
	blkio $dev write 0 1M 1
	recactl stop -c data
	no_cache 1 cache -d /dev/hdd2 -s $ssd
	rm -r /etc/reca/*
	no_cache 1 dirty -d /dev/hdd2 -s $ssd
	run -0 recactl create -c new -d /dev/hdd2 -s $ssd --force
	compare 'the notice' "$output" has dirty
	blkio /dev/reca/new read 0 1M 0
}

@test "create: refuses a bad name or value as bad usage" {
	local both=(-d "$hdd" -s "$ssd")
	disks
	mark ssd
	name=../up no_cache 2 name "${both[@]}"
	name='' no_cache 2 'needs a value' "${both[@]}"
	name=$(printf 'n%.0s' {1..64}) no_cache 2 name "${both[@]}"
	no_cache 2 sideways "${both[@]}" -m sideways
	no_cache 2 newest "${both[@]}" -p newest
	no_cache 2 12k "${both[@]}" -b 12K
	no_cache 2 2m "${both[@]}" -b 2M
	no_cache 2 'ssd|-s' -d $hdd
	expect_io ssd writes -eq 0
}
