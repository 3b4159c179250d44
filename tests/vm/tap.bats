# SPDX-License-Identifier: GPL-2.0
# Recording a cache's requests, and advising it on them.
# boot: -t

. "$BATS_TEST_DIRNAME/helpers.bash"

# advise MOOD [ARGUMENT...]: in the background, as $adviser.
advise() {
	rm -f /tmp/state-ready
	hinter data "$@" >/tmp/state-ready 3>&- &
	adviser=$!
	until [[ -s /tmp/state-ready ]]; do pause 0.05; done
}

# record OPTION...: in the background, as $recorder, into $state.trace.
record() {
	recactl record -c data -o $state.trace "$@" 2>$state.said 3>&- &
	recorder=$!
	until [[ -e $state.trace ]]; do pause 0.05; done
}

# create_full [SSD-SIZE [LINE]]: a cache with room takes anything.
create_full() {
	disks 1G "${1:-8M}"
	create wt rnn "${2:-4K}"
	blkio $dev block 64K shuffle read 512M 16M 0
	set_knobs zero_stats=1
}

@test "tap: a recording has each request, ends with its cache, and can be simulated" {
	create wb
	record
	blkio $dev write 1M 8K 1 fua 2M 512 1 flush read 1M 8K 1 discard 4M 1M
	recactl stop -c data
	wait $recorder
	compare 'the trace' "$(cut -d' ' -f7-10 $state.trace | tr '\n' ,)" has \
		'W 2048 + 16,WF 4096 + 1,FW [],R 2048 + 16,D 8192 + 2048,'
	expect $state.said has 'and dropped 0'
	compare 'the simulation' "$(recactl simulate $state.trace --size 1M)" has ' and 2 writes'
	refused 1 'not running' recactl record -c data -o $state.new
	start
	refused 1 'file exists' recactl record -c data -o $state.trace
	recactl record -c data -o $state.new --seconds 1
}

# bats test_tags=long
@test "tap: no request waits for a recorder that has stopped, which counts what it missed" {
	create wb
	record
	kill -STOP $recorder
	blkio $dev block 4K repeat 260 read 0 1M 0
	kill $recorder
	kill -CONT $recorder
	wait $recorder
	expect $state.said has "recorded 65536 requests, and dropped $((260 * 256 - 65536))"
}

@test "tap: hints keep misses and writes off the SSD" {
	create_full
	advise ignore $((64 * 2048))
	refused 1 'has an adviser already' hinter data late
	blkio $dev block 4K stride 64K shuffle read 0 32M 0 write 32M 32M 1
	expect stats/ssd_written_bytes -le $((16 * K))
	blkio $dev block 4K stride 64K shuffle read 64M 32M 0
	expect stats/filled_bytes -ge $((500 * 4 * K))
	expect stats/unadvised -le 1
	recactl stop -c data
	wait $adviser
}

# bats test_tags=long
@test "tap: late pages outlast soon ones, until they are demoted" {
	create_full 4M
	advise late $((64 * 2048))
	blkio $dev block 4K shuffle read 0 1M 0 read 64M 8M 0
	mark hdd
	blkio $dev block 4K shuffle read 0 1M 0
	expect_io hdd reads -le 4
	# Twelve cache sizes of requests, and then others to take their place.
	blkio $dev block 4K repeat 48 read 64M 1M 0
	blkio $dev block 4K shuffle read 128M 12M 0
	mark hdd
	blkio $dev block 4K shuffle read 0 1M 0
	expect_io hdd reads -ge 150
}

@test "tap: hints say how far a miss fetches, and what goes to the SSD" {
	local keep least most
	create_full 8M auto
	# Each read is followed by one 128K further on. That is 4K read, 128K ahead, and 124K never used.
	while read -r keep least most; do
		advise steer "$keep" 32
		blkio $dev block 4K read $((keep * 64 - 1))M 4K 0
		pause 13
		set_knobs zero_stats=1
		mark hdd
		blkio $dev block 4K stride 128K read $((keep * 64))M 2M 0
		pause 13
		expect stats/read_misses -eq 8
		expect stats/buffer_hits -eq 8
		expect_io hdd read_sectors -eq $((8 * 33 * 8))
		expect stats/filled_bytes -ge $((least * 4 * K))
		expect stats/filled_bytes -le $((most * 4 * K))
		expect stats/advice_followed -eq 1
		end_job $adviser
	done <<-EOF
		1 0 0
		2 16 16
		3 248 248
		4 264 264
	EOF
}

@test "tap: the guard overrules advice that loses, and says so" {
	create_full 8M auto
	expect stats/advice_cost -eq 0
	advise steer 1 1024
	blkio $dev block 4K read 900M 4K 0
	expect stats/advice_followed -eq 1
	compare top "$(recactl top -n 1 -i 0.1)" has "the model's advice is followed"
	blkio $dev block 4K stride 8M shuffle read 0 256M 0
	expect stats/advice_followed -eq 0
	expect stats/advice_cost -ge 1500
	compare top "$(recactl top -n 1 -i 0.1)" has "the model's advice is overruled"
	compare JSON "$(recactl info -c data --json)" has '"advice_followed": 0'
	compare metrics "$(recactl info --prometheus)" has 'reca_advice_followed{cache="data"} 0'
	set_knobs zero_stats=1
	mark hdd
	blkio $dev block 4K stride 8M shuffle read 256M 256M 0
	expect_io hdd read_sectors -le $((32 * 64 * 8))
	expect stats/overruled -ge 31
	end_job $adviser
	expect stats/advice_cost -eq 0
}

@test "tap: data stays whole under hints that steer, and the cache stops under them" {
	disks 64M 4M
	create wb rnn auto
	advise steer 4 8
	torture run $dev $state 1 1500
	expect stats/advised -ge 1000
	torture check $dev $state
	recactl stop -c data
	wait $adviser
}

@test "tap: the class's policy stands in for an adviser that is slow, wrong, stopped or gone" {
	local mood at=0
	create_full
	for mood in slow nonsense stopped gone; do
		advise "${mood/@(stopped|gone)/ignore}"
		blkio $dev block 4K stride 64K read $((at++ * 64))M 1M 0
		[[ $mood != stopped ]] || kill -STOP $adviser
		[[ $mood != gone ]] || end_job $adviser
		set_knobs zero_stats=1
		blkio $dev block 4K stride 64K shuffle write $((at++ * 64))M 64M 1
		expect stats/unadvised -ge 768
		expect stats/ssd_written_bytes -ge $((2 * M))
		case $mood in
		slow) expect stats/late_hints -ge 700 ;;
		nonsense) expect stats/bad_hints -ge 1000 ;;
		stopped) kill -CONT $adviser ;;
		gone) expect stats/advised -eq 0 ;;
		esac
		[[ $mood == gone ]] || end_job $adviser
	done
}
