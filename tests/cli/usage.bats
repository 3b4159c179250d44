#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
load common

@test "--version names the release" {
	[[ $(recactl --version) =~ ^recactl\ [0-9]+\.[0-9]+\.[0-9]+$ ]]
}

@test "every command is listed, and has help with an example" {
	for command in create edit clean delete start stop detach attach resize tier info top advise \
		classes record simulate tenant warm pin unpin scrub check boot ensure adopt health; do
		recactl --help | grep "^  $command "
		recactl "$command" --help >help
		grep "^Usage: recactl $command " help
		sed '1,/^Examples:/d' help | grep "recactl $command"
		recactl help "$command" | cmp - help
	done
}

@test "enable and disable are start and stop" {
	[[ $(recactl enable -h) == "$(recactl start -h)" ]]
	[[ $(recactl disable -h) == "$(recactl stop -h)" ]]
}

@test "a missing or unknown command is bad usage" {
	refuses 2 'Usage: recactl COMMAND'
	refuses 2 "unknown command 'make'" make
	refuses 2 "expected a command, not the option '-c'" -c data info
}

@test "a wrong option is named" {
	refuses 2 "unknown option '--colour'" info --colour
	refuses 2 "unknown option '-x'" info -x
	refuses 2 'stop does not take --ssd' stop -c a -s ssd
	refuses 2 '-c needs a value' info -c
	refuses 2 '--cache needs a value' info -c ''
	refuses 2 '--json takes no value' info --json=yes
	refuses 2 '--disk is given twice' create -c a -d one -d two
	refuses 2 "unexpected argument 'data'" info data
	refuses 2 'exclude each other' start -c a --keep-dirty --discard-dirty
	refuses 2 'need --flush-to' check -s ssd --force
}

@test "a missing option is named" {
	for command in create edit clean delete start stop detach attach resize tier record; do
		refuses 2 "$command needs --cache" "$command"
	done
	refuses 2 'needs --disk' create -c a -s ssd
	refuses 2 'needs --ssd' create -c a -d disk
	refuses 2 'needs --ssd' check
	refuses 2 'nothing to change' edit -c a
	refuses 2 'attach needs --ssd SSD (-s), or --read-ssd' attach -c a
	refuses 2 'record needs --output' record -c a
}

@test "a name cannot escape into a path, a rule or JSON" {
	for name in ../a a/b .a -a 'a b' 'a"b' 'a$' $'a\nb' café "$(printf '%064d' 0)"; do
		refuses 2 'bad cache name' create -c "$name" -d disk -s ssd
	done
	[[ ! -e $RECA_RUN_DIR ]]
}

@test "a bad value is refused with the choices" {
	refuses 2 'auto, auto-wb, wb, wt, ro, none' create -c a -d disk -s ssd -m fast
	refuses 2 'lru, fifo' create -c a -d disk -s ssd --policy best
	for size in 0 2K 12K 2M -4K 4KK 99999999999999999999999; do
		refuses 2 'a power of two from 4K to 1M' create -c a -d disk -s ssd -b "$size"
	done
}

@test "the options of RAM and a second SSD are refused where they mean nothing" {
	local create=(create -c a -d disk -s ssd)
	refuses 2 '--ram-policy needs --ram' "${create[@]}" --ram-policy ef
	refuses 2 '--ram-policy needs --ram' "${create[@]}" --ram-policy ef --ram 0
	refuses 2 '--flush needs --read-ssd' "${create[@]}" --ram 2M --flush both
	refuses 2 'two SSDs need some RAM' "${create[@]}" --read-ssd second --ram 0
	refuses 2 'it takes adaptive, ef, wed' "${create[@]}" --ram 2M --ram-policy auto
	refuses 2 'it takes one, both' "${create[@]}" --read-ssd second --flush 2
	for size in 1 2047K 1025G 1% -2M; do
		refuses 2 "bad --ram '$size': it takes 0, or 2M to 1T" "${create[@]}" --ram "$size"
	done
	[[ ! -e $RECA_RUN_DIR ]]
}

@test "tier takes one action, and only that action's options" {
	refuses 2 'expected create, adopt, migrate or replace' tier -c a
	refuses 2 'expected create, adopt, migrate or replace' tier grow -c a
	refuses 2 "unexpected argument 'migrate'" tier create migrate -c a
	refuses 2 'tier create needs --disk and --ssd' tier create -c a -d disk
	refuses 2 'tier adopt needs --disk and --ssd' tier adopt -c a -s ssd
	refuses 2 'tier adopt takes only' tier adopt -c a -d disk -s ssd -b 4K
	refuses 2 'either --disk or --ssd' tier replace -c a
	refuses 2 'either --disk or --ssd' tier replace -c a -d x -s y
	refuses 2 'tier migrate takes only --cache' tier migrate -c a --force
	refuses 2 'tier does not take --ram' tier create -c a -d disk -s ssd --ram 2M
	refuses 2 'tier does not take --line-size' tier create -c a -d disk -s ssd --line-size 4K
	for size in auto 0 2K 12K 8M; do
		refuses 2 "bad --block-size '$size'" tier create -c a -d disk -s ssd -b "$size"
	done
	[[ ! -e $RECA_RUN_DIR ]]
}

@test "record refuses a bad limit or a stopped cache, and leaves no file" {
	record host-a
	refuses 2 "bad --seconds '0'" record -c host-a -o trace --seconds 0
	refuses 2 "bad --requests 'all'" record -c host-a -o trace --requests all
	refuses 1 'it is not running' record -c host-a -o trace
	[[ ! -e trace ]]
}

@test "scrub takes one cache or all, and fails for one that it cannot read" {
	refuses 2 'scrub needs --cache NAME (-c), or --all' scrub
	refuses 2 'exclude each other' scrub -c a --all
	refuses 1 "no cache named 'host-a'" scrub -c host-a
	record host-a
	refuses 1 'is missing' scrub -c host-a
}

@test "boot cold is recorded, and takes only a cache's name" {
	record host-a
	recactl boot cold host-a
	grep -x 'must_start_cold = yes' "$RECA_CONFIG_DIR/host-a.conf"
	refuses 2 'bad cache name' boot cold ../a
}

@test "output that cannot be written is a failure" {
	run -1 bash -c 'recactl --help >/dev/full'
	[[ $output == *'No space left'* ]]
}
