# SPDX-License-Identifier: GPL-2.0
# Tiered volumes: what they hold, and what moves.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

size_of() {
	echo $(($(<"/sys/class/block/$1/size") * 512))
}

# Only the ranking moves its blocks.
create_ranked() {
	create_tier -b 4K --set absorb_writes=0,promote_reads=0
}

@test "tier: the volume is as large as both devices, and its last blocks start as zeroes" {
	local size
	disks 64M 16M
	blkio $ssd write 0 16M 9
	create_tier -b 64K
	size=$(size_of reca0)
	compare 'the size' "$size" -gt $((77 * M))
	expect type = tier
	expect tier/volume_bytes -eq "$size"
	[[ ! -e $sys/write_policy ]]
	blkio $dev read 63M $((size - 63 * M)) 0 write 70M 512 1 read 70M 512 1 read $((70 * M + 512)) 64K 0
	blkio $dev write 0 "$size" 2 flush
	recactl stop -c data
	recactl check -s $ssd --json | jq -e ".type == \"tier\" and .disk_bytes == $size"
	start
	blkio $dev read 0 "$size" 2
	compare info "$(recactl info)" has ' tier '
	compare top "$(recactl top -n 1 -i 0.1)" has 'a tiered volume of'
}

@test "tier: neither device is taken unforced, used alone, or given up unforced" {
	local command
	disks 64M 16M
	mkfs.ext4 -q $hdd
	refused 1 'hdd holds a filesystem.*--force' recactl tier create -c data -d $hdd -s $ssd
	refused 1 'ssd is too small for blocks' recactl tier create -c data -d $hdd -s $ssd -b 4M -f
	create_tier --force
	mkfs.ext4 -q $dev
	for command in clean 'detach --force' 'edit -m wb' delete; do
		# shellcheck disable=SC2086
		refused 1 'tiered volume' recactl $command -c data
	done
	recactl stop -c data
	run ! mount $hdd $mnt
	run ! mount $ssd $mnt
	refused 1 'tiered volume' recactl detach -c data --force
	refused 1 'tiered volume' recactl check -s $ssd --flush-to $hdd

	# As on another machine.
	rm /etc/reca/data.conf
	add_disk other ssd 64M
	refused 1 'part of a tiered volume' recactl create -c data -d $hdd -s /dev/other
	refused 1 'part of the tiered volume' recactl create -c data -d /dev/other -s $ssd
	refused 1 'not the disk of' recactl tier adopt -c data -d /dev/other -s $ssd
	recactl tier adopt -c data -d $hdd -s $ssd
	recactl stop -c data
	refused 1 "this volume's label" recactl start -c data -d /dev/other
	recactl boot reload
	e2fsck -fn $dev
	recactl delete -c data --force
	create_tier
	run -2 blkid -p $dev
}

@test "tier: a volume whose SSD is a cache never starts from that cache's bare disk" {
	disks 16M 4M
	add_disk slow hdd 64M
	create wb
	recactl tier create -c all -d /dev/slow -s $dev
	recactl stop -c all
	recactl clean -c data
	recactl stop -c data
	refused 1 'ssd of .all. is missing' recactl start -c all
	recactl boot reload
	expect /sys/class/reca/all/ssd has reca0
}

@test "tier: small hot blocks move up, and scans and blocks used once stay" {
	create_ranked
	set_knobs tier/migrate_{requests,idle_seconds}=0
	blkio $dev block 4K stride 1M write 64M 64M 1 repeat 4 read 64M 32M 1
	blkio $dev repeat 4 read 512M 8M 0
	set_knobs tier/move_cost=300
	recactl tier migrate -c data
	mark hdd
	blkio $dev block 4K stride 1M read 64M 32M 1
	expect_io hdd reads -eq 32
	set_knobs tier/move_cost=150
	recactl tier migrate -c data
	mark hdd
	blkio $dev block 4K stride 1M read 64M 32M 1
	expect_io hdd reads -eq 0
	blkio $dev block 4K stride 1M read 96M 32M 1
	expect_io hdd reads -eq 32
}

@test "tier: a plan comes when idle, or after so many requests" {
	disks 1G 8M
	create_ranked
	set_knobs tier/{migrate_requests=0,migrate_idle_seconds=1}
	blkio $dev block 4K shuffle repeat 8 read 16M 3M 0
	await stats/promoted_bytes -ge $((3 * M))
	set_knobs tier/{migrate_requests=1000,migrate_idle_seconds=0} zero_stats=1
	blkio $dev block 4K shuffle read 64M 3M 0
	pause 2
	expect stats/plans -eq 0
	blkio $dev block 4K shuffle read 64M 3M 0
	await stats/plans -eq 1
}

@test "tier: old priority fades, until newer blocks with fewer uses displace it" {
	disks 1G 4M
	create_ranked
	set_knobs tier/{migrate_requests=0,migrate_idle_seconds=0,half_life=0}
	blkio $dev block 4K shuffle repeat 8 read 16M 3M 0
	recactl tier migrate -c data
	blkio $dev block 4K shuffle repeat 4 read 64M 3M 0
	recactl tier migrate -c data
	expect stats/demoted_bytes -eq 0
	set_knobs tier/half_life=500
	blkio $dev block 4K shuffle repeat 3 read 128M 3M 0
	recactl tier migrate -c data
	blkio $dev block 4K shuffle repeat 4 read 64M 3M 0
	recactl tier migrate -c data
	expect stats/demoted_bytes -ge $((2 * M))
}

@test "tier: moves keep to their rate, and give way to callers" {
	local alone busy
	needs_a_fast_kernel
	disks 8G 64M
	create_ranked
	set_knobs tier/migrate_{requests,idle_seconds}=0 tier/{move_cost=0,migrate_rate=1M}
	blkio $dev read 0 4M 0
	alone=$SECONDS
	recactl tier migrate -c data
	compare 'the seconds for 4 MiB' $((SECONDS - alone)) -ge 3

	set_knobs tier/migrate_rate=0
	alone=${EPOCHREALTIME/./}
	blkio $dev block 4K stride 2M shuffle read 1G 2G 0
	alone=$((${EPOCHREALTIME/./} - alone))
	set_knobs tier/migrate_requests=1000 zero_stats=1
	busy=${EPOCHREALTIME/./}
	blkio $dev block 4K stride 2M shuffle read 4G 2G 0
	busy=$((${EPOCHREALTIME/./} - busy))
	expect stats/moves -gt 32
	compare 'the time beside moves' $busy -le $((alone * 130 / 100))
}

@test "tier: blocks that come back to the disk are in order again" {
	disks 64M 4M
	create_ranked
	stir_tier
	set_knobs tier/migrate_requests=0
	blkio $dev write 0 2M 1
	recactl tier migrate -c data
	expect stats/promoted_bytes -ge $((2 * M))
	blkio $dev block 4K shuffle repeat 4 read 32M 4M 0
	for _ in {1..8}; do recactl tier migrate -c data && blkio $dev block 4K shuffle read 32M 4M 0; done
	mark hdd
	blkio $dev block 1M read 0 2M 1
	expect_io hdd read_sectors -eq 4096
	expect_io hdd reads -le 4
}

# move_blocks OFFSET: a start that mends a ring empties the journal, and moves put records in it again.
move_blocks() {
	stir_tier
	blkio $dev block 4K shuffle repeat 4 read "$1" 256K 0
	recactl tier migrate -c data
	expect stats/moves -gt 0
}

@test "tier: either copy of the map is enough" {
	local ring blocks
	disks 64M 4M
	create_ranked
	stir_tier
	blocks=$(od -An -tu4 -j 384 -N 4 $ssd)
	for ring in 0 1; do
		blkio $dev write 62M 4M $((ring + 1)) flush
		recactl stop -c data
		dd if=/dev/zero of=$ssd bs=4K seek=$((16 + ring * blocks)) count=$((blocks)) oflag=direct
		start
		blkio $dev read 62M 4M $((ring + 1))
		move_blocks $((8 + ring))M
	done
	recactl stop -c data
	dd if=/dev/zero of=$ssd bs=4K seek=16 count=$((2 * blocks)) oflag=direct
	refused 1 'journal is damaged' recactl start -c data
}

@test "tier: three tiers, of 4M and 4K blocks, come back after a power cut" {
	local size
	disks 256M 80M
	add_disk fast ssd 8M
	create_tier -b 4M --set absorb_writes=0,promote_reads=0
	recactl tier create -c all -d $dev -s /dev/fast -b 4K --set absorb_writes=0,promote_reads=0
	size=$(size_of reca1)
	compare 'the size' "$size" -gt $((320 * M))
	blkio /dev/reca1 write 0 24M 1 write $((size - 24 * M)) 24M 2 block 4K shuffle repeat 4 read 0 2M 1
	stir_tier
	recactl tier migrate -c all
	recactl tier migrate -c data
	expect stats/promoted_bytes -ge $((16 * M))
	expect /sys/class/reca/all/stats/promoted_bytes -ge $((2 * M))
	blkio /dev/reca1 fua 0 4K 3 flush
	echo cut >$simdisk/power
	recactl boot stop
	echo restore >$simdisk/power
	recactl boot reload
	blkio /dev/reca/all read 0 4K 3 read 4K $((24 * M - 4 * K)) 1 read $((size - 24 * M)) 24M 2
}

@test "tier: RAM follows the SSD's size, and not the volume's" {
	local small
	# A volume of under 32,768 blocks needs fewer priorities still.
	disks 2G 64M
	add_disk huge hdd 100T
	create_tier
	small=$(<$sys/stats/memory_bytes)
	recactl delete -c data --force
	hdd=/dev/huge create_tier
	expect stats/memory_bytes -eq "$small"
}
