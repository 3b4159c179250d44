# SPDX-License-Identifier: GPL-2.0
# A tiered volume's devices grow, and are replaced, while it runs.
# shellcheck disable=SC2086

. "$BATS_TEST_DIRNAME/helpers.bash"

volume_bytes() {
	echo $(($(</sys/block/reca0/size) * 512))
}

# Files are rewritten and synced until end_load, which checks them.
begin_load() {
	fsyncer write $mnt $state 3>&- &
	load=$!
	await_writes reca0
}

end_load() {
	await_writes reca0
	end_job $load
	umount $mnt
	power_cut
	e2fsck -fn $dev
	mount $dev $mnt
	fsyncer check $mnt $state
}

power_cut() {
	echo cut >$simdisk/power
	power_cycle
}

mounted_tier() {
	echo 0 >$simdisk/speedup
	disks 32M 8M
	create_tier
	mkfs.ext4 -q -b 4096 $dev
	mount $dev $mnt
}

# bats test_tags=long
@test "tier devices: a mounted volume under load grows with its disk and its SSD" {
	local size load
	mounted_tier
	size=$(volume_bytes)
	begin_load
	echo 48M >/sys/block/hdd/sim/resize
	recactl resize -c data
	compare 'the size' "$(volume_bytes)" -eq $((size + 16 * M))
	echo 24M >/sys/block/ssd/sim/resize
	recactl resize -c data
	compare 'the size' "$(volume_bytes)" -ge $((size + 30 * M))
	resize2fs $dev
	fallocate -l 44M $mnt/large
	size=$(volume_bytes)
	end_load
	compare 'the size after a cut' "$(volume_bytes)" -eq $size
	umount $mnt
	echo 40M >/sys/block/hdd/sim/resize
	refused 1 'disk has shrunk' recactl resize -c data
	echo 48M >/sys/block/hdd/sim/resize
	recactl stop -c data
	recactl check -s $ssd --json | jq -e ".disk_bytes == $size"
}

@test "tier devices: a mounted volume under load gets a new SSD and a new disk" {
	local load
	mounted_tier
	add_disk ssd2 ssd 8M sector=4096
	add_disk hdd2 hdd 32M
	cp /etc/reca/data.conf $state.conf
	begin_load
	recactl attach -c data -s /dev/ssd2 --replace
	recactl tier replace -c data -d /dev/hdd2
	expect ssd = ssd2
	expect disk = hdd2
	expect /etc/reca/data.conf has 'disk_path = /dev/hdd2'
	compare 'what the volume lies on' "$(cd /sys/block/reca0/slaves && echo *)" = 'hdd2 ssd2'
	kill_ssd ssd
	kill_ssd hdd
	# As in an initramfs that has not been made again.
	cp $state.conf /etc/reca/data.conf
	end_load
	expect /etc/reca/data.conf has 'disk_path = /dev/hdd2'
	recactl scrub -c data
}

# bats test_tags=long
@test "tier devices: a crashed volume of format version 1 is replaced and grown, and stays whole" {
	local old=$state.old/crashed size
	mkdir $state.old
	tar -xf /src/tests/images/version-1-tier.tar.xz -C $state.old crashed
	size=$(stat -c %s $old/expected)
	echo 0 >$simdisk/speedup
	disks 8M 4M
	add_disk hdd2 hdd 12M
	add_disk ssd2 ssd 8M
	dd if=$old/disk of=$hdd bs=1M oflag=direct
	dd if=$old/ssd of=$ssd bs=1M oflag=direct
	recactl tier adopt -c data -d $hdd -s $ssd
	recactl tier replace -c data -d /dev/hdd2
	recactl tier replace -c data -s /dev/ssd2
	recactl resize -c data
	power_cut
	expect tier/volume_bytes -gt $((size + 6 * M))
	cmp -n $size $dev $old/expected
}
