# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154
# The longer cases of tests/vm/hiding.bats.

. "$BATS_TEST_DIRNAME/../../vm/hiding.bash"

@test "hiding: a group follows its cache with Proxmox's global_filter, which still applies" {
	lvm_conf 'global_filter=["r|/dev/zd.*|","r|/dev/rbd.*|"]'
	make_group
	plug zd0 hdd 16M
	group_follows_its_cache refused 5 'rejected by filter' pvcreate /dev/zd0
}

@test "hiding: a group follows its cache with a filter that accepts only its disk" {
	lvm_conf 'global_filter = [' '"a|^/dev/sdb$|", # "r|no|"' '"r|.*|" ]'
	make_group
	plug sdd hdd 16M
	group_follows_its_cache refused 5 'rejected by filter' pvcreate /dev/sdd
}

@test "hiding: an upgrade moves a group that an earlier release left on the bare disk" {
	lvm_conf 'use_devicesfile = 1'
	make_group
	# This copy of recactl finds no on-change beside it.
	/opt/reca/recactl create -c data -d $hdd -s $ssd
	echo 'devices { global_filter = [ "r|^/dev/reca-members/|" ] } # kept by reca' >/etc/lvm/lvmlocal.conf
	udevadm settle
	expect /etc/lvm/devices/system.devices has DEVNAME=$hdd
	$prefix/lib/reca/after-install
	activates_on reca0
	recactl stop -c data
	does_not_activate
}

@test "hiding: an array assembles on the cache, and not on the bare disk" {
	modprobe raid1
	add_disk sdb hdd 32M
	plug sdc ssd 16M
	undo_above mdadm -q --stop --scan
	mdadm -q --create /dev/md0 --run -e 1.2 -l 1 --force -n 1 /dev/sdb
	mdadm --detail --scan >/etc/mdadm/mdadm.conf
	udevadm settle
	mdadm -q --stop /dev/md0
	cache data /dev/sdb /dev/sdc
	[[ -e /sys/block/md0/slaves/reca0 ]]
	mdadm -q --stop /dev/md0
	mdadm --assemble --scan
	[[ -e /sys/block/md0/slaves/reca0 ]]
	udevadm settle
	mdadm -q --stop /dev/md0
	recactl stop -c data
	udevadm trigger --settle --action=add /dev/sdb
	run ! mdadm --assemble --scan
	[[ ! -e /sys/block/sdb/holders/md0 ]]
	recactl delete -c data
	[[ -e /sys/block/md0/slaves/sdb ]] || mdadm --assemble --scan
	[[ -e /sys/block/md0/slaves/sdb && ! -e /etc/mdadm/mdadm.conf.d/reca.conf ]]
}

@test "hiding: write-back that is asked for in sysfs begins once udev has had it recorded" {
	add_disk sdb hdd 64M
	plug sdc ssd 16M
	cache data /dev/sdb /dev/sdc -m wt
	expect /etc/reca/data.conf has 'disk_complete = '
	set_knobs write_policy=wb
	# There the rule's command and its hook outlast the usual patience.
	if debug_kernel; then pause 1 && udevadm settle; fi
	await active/write_policy = wb
	run -1 grep 'disk_complete = \(1\|yes\)' /etc/reca/data.conf
}

@test "hiding: udev has the record note that a dead SSD's clean pages are out of date" {
	plug sdb hdd 64M
	plug sdc ssd 16M
	cache data /dev/sdb /dev/sdc -m wt -p lru -b 4K
	blkio "$dev" write 8M 1M 1 flush
	recactl edit -c data --sole-writer yes
	kill_ssd sdc
	blkio "$dev" write 8M 1M 2 flush
	udevadm settle
	grep -x 'must_start_cold = yes' /etc/reca/data.conf
	revive_ssd sdc
}
