# SPDX-License-Identifier: GPL-2.0
# Who may control a cache, and what its users may see.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

unprivileged() {
	setpriv --bounding-set -sys_admin --inh-caps -sys_admin "$@"
}

@test "access: root without CAP_SYS_ADMIN can give no command" {
	local command record
	create wb lru 4K
	add_disk hdd2 hdd 1G
	add_disk ssd2 ssd 16M
	blkio $dev write 0 1M 1
	record=$(</etc/reca/data.conf)
	for command in {stop,clean,resize,'edit -m wt',detach,delete,'delete --force'}' -c data' \
		'create -c more -d /dev/hdd2 -s /dev/ssd2' 'classes load /src/data/classes.conf'; do
		# shellcheck disable=SC2086
		refused 1 'cap_sys_admin[^;]*$' unprivileged recactl $command
	done
	expect state = running
	expect stats/dirty_bytes -eq $M
	expect /etc/reca/data.conf = "$record"
	[[ ! -e /etc/reca/more.conf ]]
	compare "the control device's mode" "$(stat -c %a /dev/reca-control)" = 600
}

@test "access: root without CAP_SYS_ADMIN can read every knob, and write none" {
	local knobs
	create
	mapfile -t knobs < <(find $sys/ -type f -perm /222 ! -name uevent ! -path '*/power/*')
	compare 'the number of knobs' ${#knobs[@]} -ge 11
	run -1 unprivileged tee "${knobs[@]}" <<<1
	compare 'the number of refusals' "$(grep -c 'not permitted' <<<"$output")" -eq ${#knobs[@]}
	compare line_size "$(unprivileged cat $sys/line_size)" = auto
}

# Each page gets one sector, so the rest of its slot is what the SSD held before.
reads_only_own_data() {
	blkio $dev block 512 stride 4K read 0 2M 1
	blkio $dev block 3584 stride 4K read 512 2M 0
	blkio $dev read 2M 6M 0
}

# bats test_tags=long
@test "access: no read returns what the SSD held before create" {
	local sector
	for sector in 512 4096; do
		hdd=/dev/hdd$sector ssd=/dev/ssd$sector
		add_disk hdd$sector hdd 1G
		add_disk ssd$sector ssd 4M sector=$sector
		blkio $ssd write 0 4M 9 flush
		create wb lru 64K
		blkio $dev block 512 stride 4K write 0 2M 1 flush
		echo cut >$simdisk/power
		reads_only_own_data
		power_cycle
		reads_only_own_data
		recactl delete -c data
		blkio $hdd block 3584 stride 4K read 512 2M 0
	done
}

@test "access: the journal of an earlier cache on the SSD is never replayed" {
	create wb lru 4K
	blkio $dev block 16K fua 0 1M 9
	echo cut >$simdisk/power
	recactl stop -c data
	echo restore >$simdisk/power
	rm /etc/reca/data.conf

	recactl create -c data -d $hdd -s $ssd -m wb --force
	blkio $dev fua 8M 4K 1
	echo cut >$simdisk/power
	power_cycle
	expect stats/dirty_bytes -eq 4096
	blkio $dev read 0 1M 0 read 8M 4K 1
}
