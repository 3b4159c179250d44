#!/usr/bin/env bats
# SPDX-License-Identifier: GPL-2.0
load common

@test "check refuses what is no device or image" {
	mkfifo pipe
	refuses 1 'cannot open absent' check -s absent
	refuses 1 'neither a block device nor an image' check -s .
	refuses 1 'neither a block device nor an image' check -s pipe
}

@test "an image that holds no cache is refused, and nothing is written" {
	truncate -s 8M ssd disk zeros
	refuses 1 'recactl: ssd: ' check -s ssd --json
	refuses 1 'recactl: ssd: ' check -s ssd --flush-to disk
	cmp ssd zeros
	cmp disk zeros
}

@test "an image is not flushed onto itself" {
	truncate -s 8M ssd
	ln ssd disk
	refuses 1 'the same file' check -s ssd --flush-to disk
}
