/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Decides what reaches the SSD. It measures what each workload's pages earn there, and
 * sets that against the price of wear and of room. While there is room, all is admitted.
 */
#ifndef RECA_ADMISSION_H
#define RECA_ADMISSION_H

#include "analyzer/analyzer.h"
#include "analyzer/yield.h"
#include "fill.h"
#include "plan.h"

struct reca_account {
	u16 generation;		/* of the workload that it is for */
	struct reca_yield yield;
};

struct reca_admission {
	struct reca_pool *pool;
	struct reca_stake *stake;
	struct reca_disk *disk;
	struct reca_analyzer *analyzer;
	bool filling;		/* it has no lock */
	struct reca_reuse reuse;

	spinlock_t lock;	/* protects the rest, and changes to the watches */
	struct reca_account accounts[RECA_WORKLOADS];
};

void reca_admission_init(struct reca_admission *adm, struct reca_pool *pool,
			 struct reca_stake *stake, struct reca_disk *disk,
			 struct reca_analyzer *analyzer);

void reca_admission_end_watch(struct reca_admission *adm, const struct reca_access *access);

/* For every read. Few take a lock. */
static inline void reca_admission_note_read(struct reca_admission *adm,
					    const struct reca_access *access)
{
	if (unlikely(reca_reuse_watching(&adm->reuse, access->page)))
		reca_admission_end_watch(adm, access);
}

/* For a read that needed the disk, now if it @missed, or else when its pages were prefetched. */
void reca_admission_note_fetch(struct reca_admission *adm, const struct reca_plan *plan,
			       bool missed);

/*
 * For every write; a @hit is one whose pages have slots. If what the workload's writes earn has
 * crossed their price, the analyzer is told. The disk is @behind if it has no time to destage.
 */
void reca_admission_note_write(struct reca_admission *adm, const struct reca_plan *plan, bool hit,
			       bool behind);

/* Is the plan's admission of reads left to what they earn, rather than settled beforehand? */
bool reca_admission_weighs(struct reca_admission *adm, const struct reca_plan *plan);
/* Does it, with no setting that limits the answer? Only then may advice answer instead. */
bool reca_admission_open(struct reca_admission *adm, const struct reca_plan *plan);

/* Which of the pages that are fetched under this plan are to go to the SSD. */
enum reca_keep reca_admission_keep(struct reca_admission *adm, const struct reca_plan *plan);

/* The fill's pages have had their chance to be used: marks those that are admitted. */
void reca_admission_settle(struct reca_admission *adm, struct reca_fill *fill);

void reca_admission_stats(struct reca_admission *adm, const struct reca_plan *plan,
			  struct reca_status *status);

#endif
