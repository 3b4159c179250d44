/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A fill fetches some pages from the disk into a buffer, gives the reads that
 * wait for them their data, and then installs them on the SSD.
 *
 * Fills are optional. When memory is short or too many are under way, there is
 * none, and the read goes to the disk by itself. Nor does a write wait for a
 * fetch: it spoils the pages that it changes, and those are not used.
 */
#ifndef RECA_FILL_H
#define RECA_FILL_H

#include "request.h"

struct reca_fill;

/* Starts fills for what is missing of the lines that @req touches. */
void reca_fill_lines(struct reca_request *req, u32 score);

/* These three need the shard's lock. */

/* The fill that has @sector, if any. Cuts @sectors down to what it can supply. */
struct reca_fill *reca_fill_find(const struct reca_region *region, u64 sector, u32 *sectors);

/* False: the data is still to come, and the fill will copy it and resume the read. */
bool reca_fill_get_or_wait(struct reca_fill *fill, struct reca_request *req, u32 sectors);

void reca_fills_spoil(const struct reca_region *region, u64 start, u64 end);

void reca_fill_copy_and_put(struct reca_fill *fill, struct reca_request *req, u32 sectors);

#endif
