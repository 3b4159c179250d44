#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
load common

@test "create refuses what is no block device, and records nothing" {
	touch image
	refuses 1 'absent: No such file' create -c host-a -d absent -s image
	refuses 1 'image is not a block device' create -c host-a -d image -s image
	[[ -z $(ls -A "$RECA_CONFIG_DIR") ]]
}

@test "create refuses a name in use, even with --force" {
	record host-a
	refuses 1 "'host-a' already exists" create -c host-a -d disk -s ssd --force
}

@test "every command refuses an unknown cache" {
	for command in clean delete start stop detach resize info; do
		refuses 1 "no cache named 'host-a'" "$command" -c host-a
	done
	refuses 1 "no cache named 'host-a'" delete -c host-a --force
	refuses 1 "no cache named 'host-a'" edit -c host-a -m wb
	refuses 1 "no cache named 'host-a'" attach -c host-a -s ssd
}

@test "info shows stopped caches in order, aligned, with human sizes" {
	record host-10 'line_size = 131072'
	record host-9 'ssd_path = /absent/ssd'
	touch "$RECA_CONFIG_DIR"/{README,'host-9 (copy).conf'}
	recactl info >table
	[[ $(awk '/^host-/ { printf "%s ", $1 }' table) == 'host-9 host-10 ' ]]
	[[ $(awk '/^(NAME|host-)/ { print match($0, /STATE|stopped/) }' table | uniq | wc -l) == 1 ]]
	grep '^host-10 .* 128 KiB' table
	recactl info -c host-9 | grep -x 'ssd  */absent/ssd'
}

@test "the JSON of a stopped cache has every field" {
	record host-a 'write_policy = wb'
	[[ $(field host-a 'keys_unsorted | join(" ")') == \
		'name state device disk ssd uuid cache_bytes workload_class settings active features stats switches streams' ]]
	[[ $(field host-a '[.state, .device, .disk, .stats]') == '["stopped",null,"/absent/disk",{}]' ]]
	[[ $(field host-a .settings) == \
		'{"write_policy":"wb","eviction_policy":"auto","line_size":"auto"}' ]]
}

@test "edit changes only what it is given" {
	record host-a 'eviction_policy = fifo'
	recactl edit --cache host-a --mode WriteBack --line-size 128k
	[[ $(field host-a '[.settings[]]') == '["wb","fifo","131072"]' ]]
	[[ $(ls -A "$RECA_CONFIG_DIR") == host-a.conf ]]
}

@test "edit with one bad value changes nothing" {
	record host-a
	cp "$RECA_CONFIG_DIR/host-a.conf" before
	refuses 2 'bad line_size' edit -c host-a -m wb -b 5K
	cmp before "$RECA_CONFIG_DIR/host-a.conf"
}

@test "edits at the same time lose no change" {
	for _ in {1..10}; do
		record host-a
		printf '%s\n' -mwb -plru -b8K | xargs -P 3 -n 1 recactl edit -c host-a
		[[ $(field host-a '[.settings[]]') == '["wb","lru","8192"]' ]]
	done
}

@test "a broken record is named by line, hides no other, and goes only by force" {
	record host-a 'line_size = big'
	record host-b
	run -1 recactl info
	[[ $output == *'host-a.conf:5: bad line_size'*host-b* ]]
	refuses 1 'host-a.conf:5' delete -c host-a
	recactl delete -c host-a --force
	[[ $(ls "$RECA_CONFIG_DIR") == host-b.conf ]]
}

@test "a stopped cache can be stopped again, but not resized or attached to" {
	record host-a
	recactl stop -c host-a
	refuses 1 'is stopped' resize -c host-a
	refuses 1 'is stopped' attach -c host-a -s ssd
}

@test "start without the disk names it, and the way out" {
	record host-a 'detached = yes'
	refuses 1 '(serial:no-such-disk) is missing' start -c host-a
	grep -- '-d DISK' stderr
}

@test "a stopped cache with no SSD is cleaned and deleted quietly" {
	record host-a 'detached = yes'
	run -0 recactl clean -c host-a
	[[ -z $output ]]
	run -0 recactl delete -c host-a
	[[ -z $output && -z $(ls -A "$RECA_CONFIG_DIR") ]]
}
