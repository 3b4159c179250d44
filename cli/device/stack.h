/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where the bytes of one block device lie on another below it, through partitions and linear LVs.
 */
#ifndef RECACTL_STACK_H
#define RECACTL_STACK_H

#include "blockdev.h"

struct stack_piece {
	uint64_t start, bytes;		/* on the top device */
	uint64_t base_offset;
};

/* What lies on other devices is in no piece. The caller frees @pieces. */
struct stack {
	struct stack_piece *pieces;
	size_t count;
};

/* @base is a kernel name. Fails, with the cause in @why, if anything else lies between the two. */
bool stack_follow(const struct blockdev *top, const char *base, struct stack *stack,
		  char why[REASON_SIZE]);

#endif
