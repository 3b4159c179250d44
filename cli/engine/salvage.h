/* SPDX-License-Identifier: GPL-2.0 */
/* Writes the dirty sectors of a window to the disk, in address order, as far as the devices let it. */
#ifndef RECA_SALVAGE_H
#define RECA_SALVAGE_H

#include "window.h"

struct salvage {
	u64 nr_left;		/* pages that are still dirty */
	bool disk_failed;	/* for some of those; the rest could not be read */
	bool ssd_failed;	/* a read, even if the other SSD made up for it */
	u32 failures;		/* pages in a row that the disk has refused */
	struct window *window;
	struct reca_buf *page;
};

/* A slot's dirty mask is cleared once its data is durable on the disk. Fails only for memory. */
int salvage_window(struct salvage *s, struct window *w);

#endif
