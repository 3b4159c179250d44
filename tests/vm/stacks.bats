# SPDX-License-Identifier: GPL-2.0
# Other block devices below and above a cache, and every pair of sector sizes.

. "$BATS_TEST_DIRNAME/helpers.bash"

# There is no udev here to wait for.
export DM_DISABLE_UDEV=1

setup() {
	load_simdisk speedup=50
	load_reca
}

# Caches $hdd on $ssd through a power cut, and leaves everything on $hdd.
caches_faithfully() {
	create wb lru 64K
	expect /sys/block/reca0/size -eq "$(blockdev --getsz "$hdd")"
	torture cut $dev $state 1 600
	power_cycle
	expect stats/dirty_bytes -gt 0
	torture check $dev $state
	recactl clean -c data
	expect stats/disk_errors -eq 0
	expect stats/ssd_errors -eq 0
	recactl delete -c data
	torture check "$hdd" $state
}

# sector_sizes DISK SSD
sector_sizes() {
	add_disk hdd hdd 8M sector="$1"
	add_disk ssd ssd 4M sector="$2"
	caches_faithfully
	create
	expect /sys/block/reca0/queue/logical_block_size -eq "$1"
}

# bats test_tags=long
@test "stacks: 512-byte sectors on the disk and on the SSD" {
	sector_sizes 512 512
}

# bats test_tags=long
@test "stacks: 512-byte sectors on the disk, 4096 on the SSD" {
	sector_sizes 512 4096
}

@test "stacks: 4096-byte sectors on the disk, 512 on the SSD" {
	sector_sizes 4096 512
}

# bats test_tags=long
@test "stacks: 4096-byte sectors on the disk and on the SSD" {
	sector_sizes 4096 4096
}

# bats test_tags=long
@test "stacks: below, unaligned partitions, whose neighbours stay untouched" {
	add_disk both hdd 16M
	sfdisk -q /dev/both <<<$'63,16387\n16450,2048\n18498,8197\n26695,2048'
	blkio /dev/both2 write 0 1M 7 flush
	blkio /dev/both4 write 0 1M 7 flush
	hdd=/dev/both1 ssd=/dev/both3
	caches_faithfully
	create wb lru 1M
	blkio $dev write 8M 1K 8 read 8M 1K 8
	refused 1 'write at sector 16387' blkio $dev write $((16387 * 512)) 512 8
	recactl delete -c data
	blkio /dev/both2 read 0 1M 7
	blkio /dev/both4 read 0 1M 7
}

# raid NUMBER LEVEL COUNT SIZE [OPTION...]
raid() {
	local n members=()
	for ((n = 0; n < $3; n++)); do
		add_disk "md$1member$n" ssd "$4"
		members+=("/dev/md$1member$n")
	done
	mdadm -q --create "/dev/md$1" --run --assume-clean -l "$2" -n "$3" "${@:5}" "${members[@]}"
	undo_below mdadm -q --stop "/dev/md$1"
}

# For devices with state in memory, which a simulated power cut does not reach.
caches_without_a_cut() {
	create wb lru 64K
	torture run $dev $state 1 600
	recactl stop -c data
	start
	expect stats/dirty_bytes -gt 0
	torture check $dev $state
	recactl delete -c data
	torture check "$hdd" $state
}

# bats test_tags=long
@test "stacks: below, md: RAID 5 for the disk and RAID 1 for the SSD" {
	modprobe -a raid1 raid456
	raid 0 5 3 6M --chunk 16K
	raid 1 1 2 6M
	hdd=/dev/md0 ssd=/dev/md1
	caches_without_a_cut
}

@test "stacks: below, a mirror's leg is never taken for the SSD" {
	modprobe raid1
	add_disk hdd hdd 16M
	raid 1 1 2 6M --metadata 1.0
	ssd=/dev/md1 create wb
	recactl stop -c data
	mdadm -q --stop /dev/md1
	refused 1 'the ssd of .data. is missing' recactl start -c data
	mdadm -q --assemble /dev/md1 /dev/md1member*
	start
}

# bats test_tags=long
@test "stacks: below, LVM: a striped volume for the disk and a plain one for the SSD" {
	add_disk pv1 hdd 16M
	add_disk pv2 hdd 16M
	modprobe dm-mod
	undo_below dmsetup remove_all
	lvm <<-EOF
		vgcreate -s 1M low /dev/pv1 /dev/pv2
		lvcreate -Zn -n slow -L 8M -i 2 -I 16K low
		lvcreate -Zn -n fast -L 4M low
	EOF
	hdd=/dev/low/slow ssd=/dev/low/fast
	caches_faithfully
}

# encrypt DEVICE NAME: torture needs the plain text to start as zeroes.
encrypt() {
	local sectors
	sectors=$(blockdev --getsz "$1")
	modprobe -a dm-crypt xts ecb
	dmsetup create "$2" --table "0 $sectors crypt aes-xts-plain64 $(printf %032d 1 2) 0 $1 0"
	blkio "/dev/mapper/$2" zero 0 $((sectors * 512)) flush
}

@test "stacks: below, dm-crypt for the disk and the SSD" {
	disks 4M 4M
	undo_below dmsetup remove_all
	encrypt $hdd slow
	encrypt $ssd fast
	hdd=/dev/mapper/slow ssd=/dev/mapper/fast
	caches_faithfully
}

# bats test_tags=long
@test "stacks: below, NBD for the disk" {
	local socket=$BATS_TEST_TMPDIR/socket
	add_disk ssd ssd 4M
	truncate -s 8M $state.image
	printf '%s\n' '[generic]' "unixsock = $socket" '[disk]' "exportname = $state.image" \
		'flush = true' 'fua = true' >$state.conf
	nbd-server -C $state.conf -p $state.pid 3>&-
	until [[ -S $socket && -s $state.pid ]]; do pause 0.1; done
	undo_below kill "$(<$state.pid)"
	modprobe nbd nbds_max=1
	nbd-client -unix "$socket" /dev/nbd0 -N disk -b 512
	undo_below nbd-client -d /dev/nbd0
	hdd=/dev/nbd0
	caches_without_a_cut
}

# carries DEVICE: something that lies on the cache gets through a power cut.
carries() {
	torture cut "$1" $state 1 600
	refused 1 'in use|open' recactl stop -c data 7<"$1"
}

# bats test_tags=long
@test "stacks: above, partitions, which come back with the cache" {
	disks 16M 4M
	create wb lru 64K
	sfdisk -q $dev <<<$'63,2048\n2111,16387'
	blkio ${dev}p1 write 0 1M 7 flush
	carries ${dev}p2
	power_cycle
	torture check ${dev}p2 $state
	recactl delete -c data
	blockdev --rereadpt $hdd
	blkio ${hdd}1 read 0 1M 7
	torture check ${hdd}2 $state
}

@test "stacks: above, LVM" {
	disks 16M 4M
	create wb lru 64K
	modprobe dm-mod
	undo_above dmsetup remove_all
	# Not in one lvm shell: in 2.03.16, a second --devices walks a list that has been freed.
	vgcreate --devices $dev -s 1M high $dev
	lvcreate --devices $dev -Zn -n volume -L 8M high
	carries /dev/high/volume
	dmsetup remove high-volume
	power_cycle
	vgchange --devices $dev -ay high
	torture check /dev/high/volume $state
}

@test "stacks: above, dm-crypt" {
	local table
	disks 4M 4M
	create wb lru 64K
	undo_above dmsetup remove_all
	encrypt $dev secret
	table=$(dmsetup table --showkeys secret)
	carries /dev/mapper/secret
	dmsetup remove secret
	power_cycle
	dmsetup create secret --table "$table"
	torture check /dev/mapper/secret $state
}
