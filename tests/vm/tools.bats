# SPDX-License-Identifier: GPL-2.0
# What an operator sees of a running cache.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

@test "tools: top shows rates, wear, dirty data, and each switch with its cause" {
	local load
	create auto-wb
	set_knobs window=256 sequential_cutoff=0
	blkio $dev block 4K write 0 3M 1
	blkio $dev block 4K stride 64M repeat 100000 read 64M 900M 0 3>&- &
	load=$!
	set_knobs window=1000000
	run -0 recactl top -n 1 -i 0.3
	end_job $load
	compare top "$output" has 'data: running as /dev/reca0, disk /dev/hdd, SSD /dev/ssd'
	compare top "$output" has 'dirty 3 MiB'
	grep -E '^  reads +[1-9][0-9]* .*iB/s +[0-9.]+% +[0-9.]+ ms$' <<<"$output"
	grep -E 'SSD wear .*/s' <<<"$output"
	grep -E ' ago +large-file-generator +wb, neighbour, 256 KiB +[0-9.]+% sequential_write' <<<"$output"
}

@test "tools: JSON, metrics and systool have the driver's figures, and the manual has every file" {
	local file
	create wb lru 4K
	blkio $dev write 0 1M 1 read 0 1M 1
	recactl info --json | jq -e '.caches[0] | .stats.read_hits == 4 and .settings.scope == "global" and
		.active.line_size == 4096 and .streams == []'
	run -0 recactl info --prometheus
	grep -Fx 'reca_read_hits_total{cache="data"} 4' <<<"$output"
	grep -Fx 'reca_dirty_bytes{cache="data"} 1048576' <<<"$output"
	grep -Fx 'reca_state{cache="data",state="running"} 1' <<<"$output"
	systool -c reca -v | grep 'state *= "running"'
	output=$(</src/Documentation/sysfs.md)
	for file in "$sys"/* "$sys"/{active,stats,features,latency,distances,wear}/*; do
		[[ ! -f $file || $file == */uevent || $output == *[/\`]"${file##*/}\`"* ]] ||
			fail "sysfs.md lacks $file"
	done
}

@test "tools: each kind of event has a tracepoint" {
	local tracing=/sys/kernel/tracing event
	create wb lru 4K
	mount -t tracefs none $tracing
	undo_above umount $tracing
	echo 1 >$tracing/events/reca/enable
	blkio $dev write 0 4K 1 read 0 4K 1
	set_knobs write_policy=none
	blkio $dev read 8M 4K 0
	recactl clean -c data
	echo 0 >$tracing/events/reca/enable
	for event in 'miss: .* W 0 . 8' 'hit: .* R 0 . 8' 'bypass: .* R 16384 . 8' 'destage: .* W 0 . 8' \
		'switch: .*write_policy=none'; do
		grep "reca_$event" $tracing/trace
	done
}

@test "tools: clean shows progress on a terminal alone, and an interruption loses nothing" {
	disks 8G 32M
	create wb lru 4K
	blkio $dev block 8K stride 4M write 0 4G 1 flush
	mkdir -p /dev/pts
	mount -t devpts none /dev/pts
	undo_above umount /dev/pts
	run script -qec 'timeout --foreground --preserve-status -s INT 2.5 recactl clean -c data' /dev/null
	compare 'the status' "$status" -eq 1
	grep -E 'cleaning: .* to go \[#+ *\] +[0-9]+%, 0:00:[0-9]+ left' <<<"$output"
	compare 'the output' "$output" has 'interrupted; nothing is lost'
	expect stats/dirty_bytes -gt 0
	compare 'the output in a pipe' "$(recactl delete -c data 2>&1)" = ''
	blkio $hdd block 8K stride 4M read 0 4G 1
}

@test "tools: a script for EnhanceIO works, with its defaults" {
	local eio=$BATS_TEST_TMPDIR/eio_cli
	ln -s /opt/reca/recactl "$eio"
	disks
	"$eio" create -d $hdd -s $ssd -c data
	expect write_policy has '[wt]'
	expect eviction_policy has '[lru]'
	expect line_size = 4096
	"$eio" edit -c data -m wb -p fifo
	blkio $dev write 0 1M 1
	"$eio" disable -c data
	"$eio" enable -d $hdd -s $ssd -m wb -p rand -b 8192 -c data
	"$eio" info | grep '^data .* wb  *rand  *8 KiB'
	"$eio" clean -c data
	expect stats/dirty_bytes -eq 0
	"$eio" delete -c data
	blkio $hdd read 0 1M 1
}

@test "tools: boot keeps a disk read-only until its cache can start" {
	create wb lru 4K
	compare 'the roles' "$(for each in $hdd $ssd $dev; do recactl boot identify "$each"; done)" = \
		$'RECA_ROLE=disk\nRECA_ROLE=ssd\nRECA_NAME=data'
	blkio $dev write 0 1M 1
	recactl boot stop
	recactl boot start
	[[ ! -e $sys ]]
	echo read >/sys/block/ssd/sim/fail
	recactl boot reload
	expect /sys/block/hdd/ro -eq 1
	echo none >/sys/block/ssd/sim/fail
	recactl boot start
	expect /sys/block/hdd/ro -eq 0
	blkio $dev read 0 1M 1

	sed -i 's/detached = no/detached = yes/' /etc/reca/data.conf
	recactl boot reconcile
	expect /etc/reca/data.conf has 'detached = no'

	recactl boot stop
	sed -i '1a colour = red' /etc/reca/data.conf
	refused 1 'data.conf:2: unknown key' recactl boot reload
	expect /sys/block/hdd/ro -eq 1
	compare 'the role' "$(recactl boot identify $hdd 2>/dev/null)" = RECA_ROLE=disk
	rm /run/reca/hdd.guarded
}
