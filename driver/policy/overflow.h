/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether what leaves RAM is dropped or written to the SSD (Salkhordeh et al.,
 * "An Efficient Hybrid I/O Caching Architecture Using Heterogeneous SSDs").
 * The caller locks.
 */
#ifndef RECA_OVERFLOW_H
#define RECA_OVERFLOW_H

#include "history.h"

enum reca_ram_policy { RECA_RAM_ADAPTIVE, RECA_RAM_EF, RECA_RAM_WED, RECA_NR_RAM_POLICIES };

extern const char *const reca_ram_policy_names[RECA_NR_RAM_POLICIES];

struct reca_overflow_knobs {
	u32 policy;
	/* Percent of a window's reads. The paper has them as Tmin, Tmax, Thdd and Tread. */
	u32 ghost_hits, ram_hits, disk_reads, cache_hits;
};

/* What served a request. */
enum reca_source {
	RECA_SOURCE_RAM,
	RECA_SOURCE_SSD,
	RECA_SOURCE_DISK,
	RECA_SOURCE_WRITE,
	RECA_NR_SOURCES
};

/* It starts as zeroes, but for the first two fields. */
struct reca_overflow {
	u32 ram_pages;
	struct reca_history ghosts;	/* as many as RAM has pages */

	u32 pages;			/* requested in this window */
	u32 counts[RECA_NR_SOURCES], ghost_hits;

	bool ram_too_small;
	bool inserting;
	u32 windows_to_wait;
};

void reca_overflow_request(struct reca_overflow *o, const struct reca_overflow_knobs *knobs,
			   enum reca_source source, u64 page, u32 pages);
void reca_overflow_evicted(struct reca_overflow *o, u64 page);

/* Needs no lock. */
bool reca_overflow_spills(const struct reca_overflow *o, const struct reca_overflow_knobs *knobs);

#endif
