/* SPDX-License-Identifier: GPL-2.0 */
/* The teacher: a cache that knows the future, and keeps the pages of most benefit. */
#ifndef RNN_ORACLE_H
#define RNN_ORACLE_H

#include "events.h"

/*
 * Gives a verdict for each of @count events, of which it knows nothing beyond the
 * last. The caller frees them. Returns NULL once it has said why not.
 */
u8 *oracle_label(const struct reca_event *events, size_t count, u64 cache_pages);

#endif
