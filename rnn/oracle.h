/* SPDX-License-Identifier: GPL-2.0 */
/* The teacher, which knows the future: what to fetch, what to keep, and for how long. */
#ifndef RNN_ORACLE_H
#define RNN_ORACLE_H

#include "foresight.h"

/*
 * Gives a verdict for each of @count events, of which it knows nothing beyond the
 * last. The caller frees them. Returns NULL once it has said why not.
 */
u8 *oracle_label(const struct reca_event *events, size_t count, u64 cache_pages);

/* The same, but whole hints. */
struct reca_hint *oracle_advise(const struct reca_event *events, size_t count, u64 cache_pages);

/* On the simulator's default disk, at the driver's default price of wear. */
struct prices oracle_prices(void);

#endif
