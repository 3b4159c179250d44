# SPDX-License-Identifier: GPL-2.0
# Power cuts, errors and other commands while a tiered volume's devices grow or are replaced.
# shellcheck disable=SC2086

# shellcheck source=../../vm/helpers.bash
. "$BATS_TEST_DIRNAME/../../vm/media.bash"

record=/etc/reca/data.conf

# Each device has a twin, whose name ends in 2.
volume_and_spares() {
	echo 0 >$simdisk/speedup
	disks 12M 4M
	add_disk hdd2 hdd 12M
	add_disk ssd2 ssd 4M
	create_tier
	torture run $dev $state "$SRANDOM" 500
}

# replace disk|ssd [OPTION...]: with the twin of the present one.
replace() {
	local now
	now=$(<$sys/$1)
	[[ $now == *2 ]] && now=${now%2} || now+=2
	recactl tier replace -c data --$1 /dev/$now --force "${@:2}" >/dev/null
}

# grow hdd|ssd
grow() {
	echo $(($(</sys/block/$1/size) * 512 + M + 256 * K)) >/sys/block/$1/sim/resize
	recactl resize -c data
}

# The record is the one from before the command, which went on after the cut.
come_back() {
	recactl stop -c data
	echo restore >$simdisk/power
	cp $state.conf $record
	recactl boot reload
	torture check $dev $state
}

# cut_at WRITE COMMAND...: sets "left" to the writes that were lacking for the cut.
cut_at() {
	stir_tier
	torture run $dev $state "$SRANDOM" 100
	set_knobs tier/{migrate_requests=0,migrate_idle_seconds=0}
	cp $record $state.conf
	echo "$1" >$simdisk/cut_after
	"${@:2}"
	left=$(<$simdisk/cut_after)
	echo 0 >$simdisk/cut_after
	((left == 0)) || echo cut >$simdisk/power
	come_back
}

# cut_at_each FILE COMMAND...: at each of its writes. The file must be seen both to change and not to.
cut_at_each() {
	local write=0 left=0 changed=0 before
	while ((left == 0)); do
		before=$(<$sys/$1)
		cut_at $((++write)) "${@:2}"
		[[ $(<$sys/$1) == "$before" ]] || ((++changed))
	done
	echo "# $write cuts, of which $changed came after the change" >&3
	[[ $(<$sys/$1) != "$before" ]] || fail 'the command returned, and a cut has undone it'
	compare 'the cuts that came before the change' $((write - changed)) -ge 1
}

@test "tier devices: a cut at each write of a replacement of the SSD" {
	volume_and_spares
	cut_at_each ssd replace ssd
}

@test "tier devices: a cut at each write of a replacement of the disk" {
	volume_and_spares
	cut_at_each disk replace disk
}

@test "tier devices: a cut at each write of a growth" {
	volume_and_spares
	cut_at_each tier/volume_bytes grow hdd
	cut_at_each tier/volume_bytes grow ssd
}

@test "tier devices: cuts under load, during replacements and growths" {
	local cut job cuts=24 commands=('replace ssd' 'replace disk') seed=$SRANDOM
	echo "the first seed is $seed"
	volume_and_spares
	for ((cut = 0; cut < cuts; cut++)); do
		((cut != 16)) || commands=("grow $(<$sys/ssd)" "grow $(<$sys/disk)")
		cp $record $state.conf
		stir_tier
		echo 2 >$simdisk/speedup
		${commands[cut % 2]} 3>&- &
		job=$!
		while ((cut < 16)) && [[ -d /proc/$job && $(<$sys/tier/uncopied_bytes) == 0 ]]; do pause 0.02; done
		torture cut $dev $state $((seed + cut)) $((50 + (seed + cut * 337) % 600))
		echo 0 >$simdisk/speedup
		wait $job
		come_back
	done
}

@test "tier devices: a replacement ends under a load that never rests" {
	local load
	volume_and_spares
	stir_tier
	echo 1 >$simdisk/speedup
	torture run $dev $state "$SRANDOM" 10000000 3>&- &
	load=$!
	await_writes reca0
	replace disk
	replace ssd
	await_writes reca0
	end_job $load
	torture check $dev $state
	recactl scrub -c data
}

@test "tier devices: a spare that does not suit is refused, and nothing is erased" {
	volume_and_spares
	add_disk small hdd 8M
	add_disk wide hdd 12M sector=4096
	mkfs.ext4 -q /dev/small
	refused 1 'holds a filesystem' recactl tier replace -c data -d /dev/small
	refused 1 'the volume takes' recactl tier replace -c data -d /dev/small --force
	blkid -p /dev/small
	refused 1 '4096-byte sectors' recactl tier replace -c data -d /dev/wide
	refused 1 'same device' recactl tier replace -c data -d $ssd --force
	refused 1 'itself' recactl tier replace -c data -d $dev --force
	recactl tier replace -c data -d $hdd
	for failing in write flush; do
		echo $failing >/sys/block/ssd2/sim/fail
		refused 1 'cannot (write to|flush) the new' replace ssd
	done
	expect ssd = ssd
	torture check $dev $state
}

@test "tier devices: data that cannot be read is given up only when asked" {
	echo 0 >$simdisk/speedup
	disks 12M 4M
	add_disk hdd2 hdd 12M
	create_tier --set absorb_writes=0,promote_reads=0,migrate_requests=0,migrate_idle_seconds=0
	blkio $dev write 0 4M 1 flush
	echo "$(blkio $hdd locate 4096) 1" >/sys/block/hdd/sim/fail_range
	echo read >/sys/block/hdd/sim/fail
	refused 1 'sector 4096 of the volume.*--skip-unreadable' replace disk
	expect disk = hdd
	compare 'the notice' "$(replace disk --skip-unreadable 2>&1)" has 'gave up 4 KiB'
	compare 'the log' "$(dmesg)" has 'sectors 4096 to 4103'
	blkio $dev read 0 2M 1 read 2M 4K 0 read 2052K 2044K 1
}

# begin_slowly: a replacement of a disk that is too large to finish, whose process is "job".
begin_slowly() {
	echo 1 >/sys/block/hdd2/sim/drop_writes
	recactl tier replace -c data -d /dev/hdd2 3>&- 2>$state.said &
	job=$!
	await tier/uncopied_bytes -gt 0
}

@test "tier devices: a signal or a stop leaves the old device in use" {
	local job status=0
	disks 1T 4M
	add_disk hdd2 hdd 1T
	add_disk ssd2 ssd 4M
	create_tier
	blkio $dev write 0 8M 1 flush
	begin_slowly
	refused 1 'being replaced' recactl resize -c data
	refused 1 'being replaced' recactl tier replace -c data -s /dev/ssd2
	recactl tier migrate -c data
	kill $job
	wait $job || status=$?
	expect $state.said has interrupted
	expect tier/uncopied_bytes = 0
	begin_slowly
	recactl stop -c data
	wait $job || ((status += $?))
	compare 'the sum of the statuses' $status -eq 2
	expect $state.said has 'stopped meanwhile'
	start
	expect disk = hdd
	blkio $dev read 0 8M 1
}

@test "tier devices: a new device that hangs is given up, and the volume goes on" {
	local job status=0
	disks 1T 4M
	add_disk hdd2 hdd 1T
	echo 1 >/sys/block/hdd2/sim/drop_writes
	can_hang hdd2
	create_tier
	blkio $dev write 0 8M 1 flush
	recactl tier replace -c data -d /dev/mapper/hdd2 3>&- 2>$state.said &
	job=$!
	await tier/uncopied_bytes -gt 0
	hang hdd2
	wait $job || status=$?
	compare 'the status' $status -eq 1
	expect $state.said has 'the new d'
	expect state = running
	expect disk = hdd
	blkio $dev write 0 4M 2 flush read 0 4M 2 read 4M 4M 1
	wake hdd2
}

@test "tier devices: an SSD that was replaced is never used again, even if it was not erased" {
	volume_and_spares
	dd if=$ssd of=$state.header bs=64K count=1 iflag=direct
	cp $record $state.conf
	replace ssd
	torture run $dev $state "$SRANDOM" 200
	recactl stop -c data
	dd if=$state.header of=$ssd oflag=direct bs=64K
	rm $record
	refused 1 'no longer belong together' recactl tier adopt -c data -d $hdd -s $ssd
	cp $state.conf $record
	kill_ssd ssd2
	refused 1 'no longer belong together' recactl start -c data
	revive_ssd ssd2
	start
	expect ssd = ssd2
	torture check $dev $state
}

@test "tier devices: the backup follows a growth, and is given up only when asked" {
	local size
	echo 0 >$simdisk/speedup
	disks 32M 8M
	add_disk hdd2 hdd 48M
	create_tier -b 4K --set absorb_writes=0,promote_reads=0,migrate_requests=0,migrate_idle_seconds=0
	size=$(<$sys/tier/volume_bytes)
	replace disk
	grow ssd
	blkio $dev write $size 1M 1 flush
	size=$(<$sys/tier/volume_bytes)
	recactl stop -c data
	recactl check -d /dev/hdd2 --json --flush-to $state.image | jq -e ".disk_bytes == $size and .lost_pages == 0"
	start
	cmp $dev $state.image
	echo 128M >/sys/block/ssd/sim/resize
	refused 1 'room to back up.*--force' recactl resize -c data
	expect tier/volume_bytes -eq $size
	recactl resize -c data --force
	expect tier/volume_bytes -gt $((size + 90 * M))
	cmp -n $size $dev $state.image
	recactl stop -c data
	refused 1 'no room' recactl check -d /dev/hdd2
}
