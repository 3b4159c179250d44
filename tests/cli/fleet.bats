#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
# ensure, adopt, health and the summary of info, as far as they go with no device.
load common

@test "ensure and adopt refuse bad usage, and touch nothing" {
	refuses 2 'ensure needs --cache' ensure --absent
	refuses 2 'needs --disk HDD (-d), or --absent' ensure -c a -s ssd
	refuses 2 'needs --ssd SSD (-s), or --share' ensure -c a -d disk
	refuses 2 '--absent takes no devices' ensure -c a --absent -d disk
	refuses 2 'exclude each other' ensure -c a -d disk -s ssd --share b
	refuses 2 "another cache than 'a'" ensure -c a -d disk --share a
	refuses 2 '--flush needs --read-ssd' ensure -c a -d disk -s ssd --flush both
	refuses 2 'holds for the whole pool' ensure -c a -d disk --share b --set trim=0
	refuses 2 'create does not take --dry-run' create -c a -d disk -s ssd --dry-run
	refuses 2 'adopt needs --ssd' adopt -d disk
	refuses 2 'exclude each other' adopt -d disk -s ssd --keep-dirty --discard-dirty
	refuses 1 'disk: No such file' adopt -d disk -s ssd
	[[ ! -e $RECA_RUN_DIR ]]
}

@test "ensure --absent says what it would do, and keeps a tiered volume" {
	[[ $(recactl ensure -c host-a --absent) == unchanged ]]
	record host-a
	[[ $(recactl ensure -c host-a --absent --dry-run) == changed ]]
	[[ $(recactl ensure -c host-a --absent --dry-run --json | jq -c .) == '{"steps":["delete"],"changed":true}' ]]
	[[ -e $RECA_CONFIG_DIR/host-a.conf ]]
	record host-a 'tiered = yes'
	refuses 1 'needs --force' ensure -c host-a --absent --dry-run
}

@test "health is unknown without a cache, and tells one that was stopped from one that never started" {
	run -3 recactl health -c host-a
	[[ $output == *"RECA UNKNOWN - there is no cache named 'host-a'" ]]
	refuses 3 "unknown option '--colour'" health --colour
	record host-a
	run -2 recactl health -c host-a
	[[ $output == 'RECA CRITICAL - host-a: stopped: it has not started' ]]
	mkdir "$RECA_RUN_DIR"
	touch "$RECA_RUN_DIR/host-a.stopped"
	run -1 recactl health -c host-a --json
	[[ $(jq -c '[.status, .caches[0].state]' <<<"$output") == '["WARNING","stopped"]' ]]
	record host-a 'a|b = 1'
	run -1 --separate-stderr recactl health -c host-a
	[[ $output == *'its record is broken'* && $output != *'|'* ]]
}

@test "info -c leaves out what is not in use, and --verbose has it" {
	record host-a 'write_policy = wb' 'ssd_write_limit = 1G' 'trim = 1'
	recactl info -c host-a >summary
	grep -x 'mode  *wb' summary
	grep -x 'ssd_write_limit  *1 GiB' summary
	grep '^dirty  *unknown' summary
	run -1 grep -E 'trim|read_ssd|uuid' summary
	recactl info -c host-a -v | grep -x 'settings/trim  *1'
	refuses 2 'exclude each other' info -v --json
	record host-a 'disk_complete = yes'
	[[ $(field host-a .stats.dirty_bytes) == 0 ]]
}
