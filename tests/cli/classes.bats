#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
load common

data=$BATS_TEST_DIRNAME/../../data/classes.conf

@test "without the module, the built-in classes are listed" {
	[[ ! -d /sys/module/reca ]] || skip 'the module is loaded'
	[[ $(recactl classes | wc -l) == 6 ]]
	[[ $(recactl classes --dump) == "$(recactl classes check "$data" --dump)" ]]
}

@test "a file is shown as a table and as JSON" {
	printf '%s\n' '[mine]' line_size=32k write_policy=ro eviction_policy=fifo \
		centroid.metadata=2.5 centroid.random_read=90 weight.read=3 >mine.conf
	recactl classes check mine.conf |
		grep -Ex 'mine +ro +fifo +32 KiB +90% random_read, 2.5% metadata'
	[[ $(recactl classes check mine.conf --json |
		jq -c '.classes[] | [.line_size, .centroid.metadata, .weights.read]') == '[32768,25,3]' ]]
}

@test "the keys for admission are optional, and a file without them keeps its write policy" {
	printf '%s\n' '[old]' line_size=4k write_policy=wt eviction_policy=lru '[new]' line_size=4k \
		write_policy=wt eviction_policy=lru 'read_admission = Second' write_around=auto >mine.conf
	[[ $(recactl classes check mine.conf --json | jq -c '[.classes[] | .read_admission, .write_around]') == \
		'["auto","never","second","auto"]' ]]
}

@test "a file saved on Windows, in capitals, reads the same" {
	{ printf '\xef\xbb\xbf'; sed 's/ = /\t=\t/; s/$/\r/; s/.*/\U&/' "$data"; } >windows.conf
	recactl classes check windows.conf --dump | cmp - <(recactl classes check "$data" --dump)
}

@test "a bad file is refused before the module is asked" {
	printf '[mine]\nline_size = 5K\n' >bad.conf
	refuses 1 "bad.conf:2: bad line_size '5K'" classes load bad.conf
	iconv -t UTF-16 "$data" >wide.conf
	refuses 1 'wide.conf: the file is in UTF-16' classes load wide.conf
	refuses 1 'absent: No such file' classes load absent
	refuses 1 'limit of 1 MiB' classes check /dev/zero
}

@test "a wrong action is bad usage" {
	refuses 2 'needs a FILE' classes load
	refuses 2 "expected load, check or learn, not 'drop'" classes drop x
	refuses 2 "unexpected argument 'b'" classes check a b
}
