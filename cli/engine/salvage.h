/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Writes the chosen disk's dirty sectors in a window to it, in address order, as far as the devices
 * let it.
 */
#ifndef RECA_SALVAGE_H
#define RECA_SALVAGE_H

#include "reader.h"

struct salvage {
	u64 nr_left;		/* pages that are still dirty */
	bool disk_failed;	/* for some of those; the rest could not be read */
	u32 failures;		/* pages in a row that the disk has refused */
	struct window *window;
	struct reader *reader;
};

/* A slot stops being dirty once its data is durable on the disk. Fails only for memory. */
int salvage_window(struct salvage *s, struct window *w);

#endif
