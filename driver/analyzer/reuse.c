// SPDX-License-Identifier: GPL-2.0
#include "reuse.h"

#define MIN_SPREAD	8
/* A refused page evicts nothing, but the watches would never end if it took no time at all. */
#define REFUSED_TICKS	1
#define ADMITTED_TICKS	2
#define MIN_WATCHED	128
#define MAX_WATCHED	1024

/* A watch lasts while the whole cache is replaced, and the sample is thin enough for that. */
void reca_reuse_init(struct reca_reuse *reuse, u32 nr_slots)
{
	reuse->spread = max_t(u32, nr_slots / RECA_REUSE_WATCHES, MIN_SPREAD);
	reuse->lifetime = ADMITTED_TICKS * (nr_slots / reuse->spread);
}

static bool is_live(const struct reca_reuse *reuse, const struct reca_reuse_watch *watch)
{
	return watch->odds && watch->until - reuse->clock <= reuse->lifetime;
}

void reca_reuse_offer(struct reca_reuse *reuse, const struct reca_candidate *candidate,
		      struct reca_reuse_odds *odds)
{
	struct reca_reuse_watch *watch = reca_reuse_watch_of(reuse, candidate->page);

	if (!watch)
		return;
	reuse->clock += candidate->admitted ? ADMITTED_TICKS : REFUSED_TICKS;
	if (is_live(reuse, watch))
		return;
	WRITE_ONCE(watch->page, candidate->page);
	WRITE_ONCE(watch->odds, odds);
	watch->reach = min_t(u32, candidate->reach, U16_MAX);
	watch->until = reuse->clock + reuse->lifetime;
	/* The counts are halved now and then, so that they follow the workload. */
	if (++odds->watched >= MAX_WATCHED) {
		odds->watched /= 2;
		odds->reused /= 2;
		odds->read /= 2;
	}
}

/* Only its first page gets the credit, so a read counts once however long it is. */
void reca_reuse_note_read(struct reca_reuse *reuse, u64 first, u32 pages)
{
	struct reca_reuse_watch *watch = reca_reuse_watch_of(reuse, first);
	struct reca_reuse_odds *odds;

	if (!reca_reuse_watching(reuse, first))
		return;
	odds = watch->odds;
	if (is_live(reuse, watch) && pages <= watch->reach) {
		odds->reused += odds->reused < odds->watched;
		odds->read = min_t(u32, odds->read + pages, odds->watched);
	}
	WRITE_ONCE(watch->odds, NULL);
}

void reca_reuse_note_write(struct reca_reuse *reuse, u64 page)
{
	if (reca_reuse_watching(reuse, page))
		WRITE_ONCE(reca_reuse_watch_of(reuse, page)->odds, NULL);
}

bool reca_reuse_known(const struct reca_reuse_odds *odds)
{
	return odds->watched >= MIN_WATCHED;
}
