// SPDX-License-Identifier: GPL-2.0
/* Loads pages that no request has asked for. */
#include "volume.h"

#define CHUNK_PAGES	1024
#define STEP_PAGES	(8 * CHUNK_PAGES)
/* A page may be in another fill, or being written, or find no slot until a commit. */
#define MAX_PASSES	3

struct warming {
	struct reca_waiter waiter;
	struct reca_volume *volume;
	struct reca_plan plan;
	struct reca_span spans[RECA_MAX_EXTENTS];	/* of one chunk, in the pool's space */
	u32 count;
};

/* Takes a chunk's worth from the walk's extents, and returns its pages. */
static u32 take_chunk(struct warming *w, struct reca_walk *walk)
{
	const struct reca_disk *disk = w->volume->target.disk;
	u64 before = 0;
	u32 pages = 0;

	w->count = 0;
	for (u32 i = 0; i < walk->count && pages < CHUNK_PAGES;
	     before += walk->extents[i++].sectors) {
		sector_t start = walk->extents[i].sector + walk->cursor - before;
		sector_t end = walk->extents[i].sector + walk->extents[i].sectors;

		if (start >= end)
			continue;
		end = min(end, reca_sector_of(page_plus(reca_page_of(start), CHUNK_PAGES - pages)));
		walk->cursor += end - start;
		pages += reca_pages_in(start, end);
		w->spans[w->count++] = (struct reca_span){
			disk->base + round_down(start, RECA_PAGE_SECTORS),
			disk->base +
				min(round_up(end, RECA_PAGE_SECTORS), READ_ONCE(disk->sectors)),
		};
	}
	return pages;
}

static void fetch_chunk(struct warming *w)
{
	struct reca_pool *pool = w->volume->pool;
	struct reca_fetch fetch = {
		pool, &pool->bottom, &w->volume->prefetcher.buffer, NULL, &w->plan,
		.keep = RECA_KEEP_ALL,
		.score = reca_score(READ_ONCE(pool->evictor.state.clock), 2 * RECA_WEIGHT_UNIT),
		.waiter = &w->waiter.io,
	};

	reca_io_begin(&w->waiter.io, reca_waiter_wake, 0);
	for (u32 i = 0; i < w->count; i++) {
		fetch.start = w->spans[i].start;
		fetch.end = w->spans[i].end;
		reca_fetch_to_ssd(&fetch);
	}
	reca_io_end(&w->waiter.io);
	reca_waiter_wait(&w->waiter);
}

static bool on_ssd(struct reca_map *map, reca_page_t page, struct reca_span span)
{
	struct reca_region region;
	unsigned long flags;
	u8 valid;

	reca_map_locate(map, page, &region);
	reca_region_lock(&region, flags);
	valid = reca_map_lookup(&region, page).valid;
	reca_region_unlock(&region, flags);
	return !(reca_page_mask(page, span.start, span.end) & ~valid);
}

static u32 count_cached(struct warming *w)
{
	u32 cached = 0;

	for (u32 i = 0; i < w->count; i++)
		reca_for_each_page(page, w->spans[i].start, w->spans[i].end)
			cached += on_ssd(w->volume->pool->map, page, w->spans[i]);
	return cached;
}

/* Returns how many of its @pages are cached afterwards. */
static u32 warm_chunk(struct warming *w, u32 pages)
{
	u32 cached = count_cached(w);

	for (int pass = 0; pass < MAX_PASSES && cached < pages; pass++) {
		if (pass) {
			reca_buffer_discard(&w->volume->prefetcher.buffer);
			reca_journal_sync(&w->volume->pool->meta->journal);
		}
		fetch_chunk(w);
		cached = count_cached(w);
	}
	return cached;
}

static int check_extents(const struct reca_disk *disk, struct reca_walk *walk)
{
	sector_t size = READ_ONCE(disk->sectors);

	walk->end = 0;
	if (walk->count > RECA_MAX_EXTENTS)
		return -EINVAL;
	for (u32 i = 0; i < walk->count; i++) {
		if (walk->extents[i].sector > size ||
		    walk->extents[i].sectors > size - walk->extents[i].sector)
			return -ERANGE;
		walk->end += walk->extents[i].sectors;
	}
	return 0;
}

int reca_volume_warm(struct reca_volume *volume, struct reca_walk *walk)
{
	struct reca_env *env = volume->target.env;
	struct reca_ssd *ssd = volume->pool->ssd;
	int error = check_extents(volume->target.disk, walk);
	struct warming *w = error ? NULL : reca_env_alloc(env, sizeof(*w));

	if (!w)
		return error ?: -ENOMEM;
	w->volume = volume;
	reca_io_init(&w->waiter.io, env, NULL, NULL);
	reca_plan_follow(&w->plan, volume, &volume->steering->analyzer.whole.advice);
	for (u32 done = 0, pages; done < STEP_PAGES && walk->cursor < walk->end; done += pages) {
		error = reca_ssd_retired(ssd) ? -EIO : reca_ssd_over_limit(ssd) ? -EDQUOT : 0;
		if (error)
			break;
		pages = take_chunk(w, walk);
		walk->checked_bytes += (u64)warm_chunk(w, pages) * RECA_PAGE_BYTES;
	}
	reca_env_free(env, w, sizeof(*w));
	return error;
}
