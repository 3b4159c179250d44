/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Decides what to fetch for a read. A pinned line size is followed to the
 * letter. Otherwise the class's line is only where it starts: it is corrected
 * by what prefetched pages turn out to earn, and scans are read ahead of.
 * What becomes of the pages afterwards is for admission.h to say.
 */
#ifndef RECA_PREFETCH_H
#define RECA_PREFETCH_H

#include "analyzer/locality.h"
#include "fetch.h"
#include "plan.h"

struct reca_prefetcher {
	struct reca_pool *pool;
	struct reca_disk *disk;
	struct reca_admission *admission;
	struct reca_buffer buffer;

	spinlock_t lock;	/* protects the statistics */
	struct reca_locality locality;
};

void reca_prefetch_init(struct reca_prefetcher *pf, struct reca_admission *admission);

/* For a read that missed, one that used prefetched pages, one of pinned pages, and one that is bypassed. */
void reca_prefetch_miss(struct reca_prefetcher *pf, struct reca_request *req,
			const struct reca_plan *plan);
void reca_prefetch_hit(struct reca_prefetcher *pf, struct reca_request *req,
		       const struct reca_plan *plan);
void reca_prefetch_pinned(struct reca_prefetcher *pf, struct reca_request *req, const struct reca_plan *plan);
void reca_prefetch_scan(struct reca_prefetcher *pf, struct reca_request *req,
			const struct reca_plan *plan);

#endif
