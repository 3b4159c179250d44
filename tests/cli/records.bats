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
	fields=(name type state device disk ssd ssd_state read_ssd read_ssd_state uuid cache_bytes
		ram_bytes workload_class settings active features tier stats switches streams)
	[[ $(field host-a 'keys_unsorted | join(" ")') == "${fields[*]}" ]]
	[[ $(field host-a '[.state, .device, .disk, .stats]') == '["stopped",null,"/absent/disk",{}]' ]]
	[[ $(field host-a '[.type, .read_ssd, .ram_bytes, .tier]') == '["cache",null,null,{}]' ]]
	[[ $(field host-a .settings) == \
		'{"write_policy":"wb","eviction_policy":"auto","line_size":"auto"}' ]]
}

@test "edit changes only what it is given" {
	record host-a 'eviction_policy = fifo'
	recactl edit --cache host-a --mode WriteBack --line-size 128k
	[[ $(field host-a '[.settings[]]') == '["wb","fifo","131072"]' ]]
	[[ $(ls -A "$RECA_CONFIG_DIR") == host-a.conf ]]
}

@test "edit changes a pair's RAM and knobs, but does not take its RAM away" {
	record host-a 'ssds = both' 'read_ssd_path = /absent/second' 'ram = 64M'
	recactl edit -c host-a --ram 1G --ram-policy WED --flush both
	refuses 1 'two SSDs, which need some RAM' edit -c host-a --ram 0 --flush one
	[[ $(field host-a '[.read_ssd, .ram_bytes, .settings.ram_policy, .settings.flush]') == \
		'["/absent/second",1073741824,"wed","both"]' ]]
	grep -x 'ssds = both' "$RECA_CONFIG_DIR/host-a.conf"

	record host-b 'ram = 64M'
	recactl edit -c host-b --ram 0
	[[ $(field host-b .ram_bytes) == null ]]
}

@test "a tiered volume is refused what only a cache can do, and is deleted only by force" {
	record host-a 'tiered = yes'
	cp "$RECA_CONFIG_DIR/host-a.conf" before
	[[ $(field host-a '[.type, .settings]') == '["tier",{}]' ]]
	refuses 1 'tiered volume' clean -c host-a
	refuses 1 'tiered volume' edit -c host-a -m wb
	refuses 1 'tiered volume' detach -c host-a --force
	refuses 1 'tiered volume' attach -c host-a -s ssd
	refuses 1 'destroys all its data' delete -c host-a
	refuses 1 'is stopped' tier migrate -c host-a
	refuses 1 'already exists' tier create -c host-a -d disk -s ssd --force
	cmp before "$RECA_CONFIG_DIR/host-a.conf"
	recactl delete -c host-a --force
	[[ -z $(ls -A "$RECA_CONFIG_DIR") ]]
}

@test "a tiered volume whose record is broken is still not taken for a cache" {
	record host-a 'colour = red' 'tiered = yes'
	refuses 1 'tiered volume' detach -c host-a --force
	refuses 1 'destroys all its data' delete -c host-a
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
