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
#include "choices.h"
#include "fetch.h"
#include "plan.h"

struct reca_prefetcher {
	struct reca_pool *pool;
	struct reca_disk *disk;
	struct reca_admission *admission;
	struct reca_buffer buffer;
	struct reca_choices *choices;	/* NULL until a hint has come */

	spinlock_t lock;	/* protects the statistics */
	struct reca_locality locality;
};

void reca_prefetch_init(struct reca_prefetcher *pf, struct reca_admission *admission);

/*
 * For a read that missed, one that used prefetched pages, one of pinned pages, and one that is
 * bypassed.
 */
void reca_prefetch_miss(struct reca_prefetcher *pf, struct reca_request *req,
			const struct reca_plan *plan);
void reca_prefetch_hit(struct reca_prefetcher *pf, struct reca_request *req,
		       const struct reca_plan *plan);
void reca_prefetch_pinned(struct reca_prefetcher *pf, struct reca_request *req,
			  const struct reca_plan *plan);
void reca_prefetch_scan(struct reca_prefetcher *pf, struct reca_request *req,
			const struct reca_plan *plan);

/* Finishes a fetch that was left to a hint. May sleep. */
void reca_prefetch_extend(struct reca_prefetcher *pf, const struct reca_choice *choice, u32 pages,
			  enum reca_keep keep);

/* What a seek is taken to cost. */
u32 reca_prefetch_seek_pages(const struct reca_disk *disk);

static inline struct reca_choices *reca_prefetch_choices(struct reca_prefetcher *pf)
{
	/* Pairs with the exchange in hints.c. */
	return smp_load_acquire(&pf->choices);
}

#endif
