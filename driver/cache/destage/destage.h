/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The destager goes over the disk from start to end, a region at a time.
 * Regions are taken in batches: their sectors are written, the disk is flushed
 * once, the pages are marked clean, and a commit frees their slots.
 *
 * A write to the SSD never waits for a destage. It takes the mark off its
 * pages, which then stay dirty.
 */
#ifndef RECA_DESTAGE_H
#define RECA_DESTAGE_H

#include "meta/claim.h"
#include "pace.h"
#include "route.h"

#define RECA_BATCH_REGIONS	128

enum reca_destage_state {
	RECA_DESTAGE_FREE,
	RECA_DESTAGE_READING,
	RECA_DESTAGE_WRITING,
	RECA_DESTAGE_DONE,
};

/* The destaging of one region. */
struct reca_destage {
	struct reca_destager *destager;
	struct reca_io io;
	struct reca_claim claim;
	enum reca_destage_state state;
	struct reca_buf *buf;
	struct reca_span span;
	u32 pages;		/* that were dirty when it began */
	sector_t at, step_end;	/* reading the SSD */
	u32 step_pages;
	bool failed;		/* some of it, at least */
	bool written;		/* some of it, at least */
	struct reca_page_set marked;
	u8 dirty[RECA_REGION_PAGES];
};

struct reca_destager {
	struct reca_env *env;
	struct reca_map *map;
	struct reca_journal *journal;
	struct reca_pace pace;
	struct reca_work work;
	struct reca_timer timer;
	bool stopping, stopped;

	/* These belong to the work, or while a batch is closing to its steps. */
	struct reca_route route;
	struct reca_destage destages[RECA_MAX_DESTAGES];
	struct reca_buf *spare;		/* for when there is no memory */
	bool spare_taken;

	bool closing;
	struct reca_io io;
	struct reca_span batch[RECA_BATCH_REGIONS];
	u32 batch_regions;
	u32 batch_pages;
	u32 batch_cleaned;
	u32 batch_failures;
};

size_t reca_destage_bytes(u32 nr_slots);
/* It starts stopped. After a failure too, the caller exits it. */
int reca_destage_init(struct reca_destager *d, struct reca_journal *journal, struct reca_disk *disk,
		      const struct reca_pace_knobs *knobs, struct reca_cleaning *cleaning);
void reca_destage_exit(struct reca_destager *d);
void reca_destage_resume(struct reca_destager *d);

/* Has it look at how things stand. Any context will do. */
static inline void reca_destage_kick(struct reca_destager *d)
{
	reca_work_queue(d->env, &d->work);
}

/* Waits for what is in flight. */
void reca_destage_stop(struct reca_destager *d);

/*
 * For the destager, from job.c: writes @region's dirty sectors to the
 * disk, and kicks it at each change of state. False if there is nothing to do.
 */
bool reca_destage_region(struct reca_destager *d, struct reca_destage *job, u32 region,
			 bool gently);

#define RECA_SPARE_PAGES	32

#endif
