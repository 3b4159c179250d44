// SPDX-License-Identifier: GPL-2.0
/*
 * The engine keeps the superblocks, the labels and the disk's fingerprint. It
 * never runs, and its map holds only samples of the real one, for that
 * fingerprint. Summaries come from windows. A flush has three steps:
 *
 *	1. open the cache, as at any start, which brings version 1 up to date;
 *	2. write back each window, and then its summaries;
 *	3. if nothing is left dirty, close the cache.
 *
 * In a pool they are taken for one disk, whose descriptor member.c keeps.
 *
 * After a cut in the second, the journal may make a page dirty again. Its slot still has it.
 */
#include "budget.h"
#include "parts.h"
#include "rescue.h"

/* Enough for the journal to get its largest buffer. */
#define SMALL_SLOTS	32768
/* Of these the fingerprint takes every eighth. */
#define SAMPLES		63

static int load_small(struct reca_engine *engine, struct reca_set *set,
		      const struct reca_disk_super *sb, const struct reca_members *members,
		      char *why)
{
	u32 ram_pages = members->pair ? RECA_MIN_RAM_BYTES / RECA_PAGE_BYTES : 0;
	struct reca_disk_super blank = *sb;
	int error;

	blank.state = 0;
	blank.nr_slots = cpu_to_le32(min_t(u32, le32_to_cpu(sb->nr_slots), SMALL_SLOTS));
	blank.header.incompat &= ~cpu_to_le32(RECA_INCOMPAT_TIER | RECA_INCOMPAT_POOL);
	error = reca_engine_load(engine, set, &blank, ram_pages, members, why);
	if (!error)
		*engine->set->meta.super.block = *sb;
	return error;
}

/* Tells the engine what it would have found in the real map. */
static void brief_engine(struct rescue *r)
{
	struct reca_meta *meta = &r->engine->set->meta;

	meta->journal.head = le64_to_cpu(r->window.super.journal_head);
	meta->ledger.nr_dirty = r->audit.all.nr_dirty;
	meta->ledger.lone.nr_dirty = r->audit.all.nr_dirty;
	meta->tally.nr_clean = r->audit.all.nr_valid - r->audit.all.nr_dirty;
	meta->tally.end = r->audit.all.end;
	meta->clean_dropped = !r->window.has_clean;
	meta->copies_differ = r->window.replay.copies_differ;
}

int rescue_load(struct rescue *r, struct reca_engine *engine, struct reca_set *set,
		const struct reca_disk_super *sb, const struct reca_members *members, u32 present,
		char *why)
{
	/* One half is the window. The other serves the audit, and then the sorting. */
	size_t half = budget_bytes() / 2;
	int error = load_small(engine, set, sb, members, why);

	if (error)
		return error;
	*r = (struct rescue){ .engine = engine };
	error = window_open(&r->window, engine, sb, half) ?:
			audit_map(&r->audit, &r->window, half) ?:
			reader_open(&r->reader, &r->window, members, present);
	if (error) {
		window_close(&r->window);
		reca_engine_unload(engine, RECA_PHASE_DETACHED);
		return reca_fail(why, error, "%s", r->window.why);
	}
	brief_engine(r);
	return 0;
}

/* The ledger is not told, so no record speaks of a sample. */
static void add_sample(struct reca_map *map, reca_page_t page)
{
	struct reca_region region;
	unsigned long flags;

	if (!reca_freelist_reserve(reca_map_freelist(map), 1))
		return;
	reca_map_locate(map, page, &region);
	reca_region_lock(&region, flags);
	reca_map_set_valid(&region, reca_map_add(&region, page, 0, 0), RECA_WHOLE_PAGE);
	reca_region_unlock(&region, flags);
}

static const struct audit_count *chosen_count(const struct rescue *r)
{
	return &r->audit.disks[r->window.chosen];
}

static void take_samples(struct rescue *r)
{
	const struct window *w = &r->window;
	u64 total = w->has_clean && !r->member.cold ? chosen_count(r)->nr_valid :
						      chosen_count(r)->nr_dirty;
	struct reca_map *map = r->engine->set->meta.map;

	for (u32 i = 0; i < w->count; i++) {
		if (!slot_is_chosen(w, w->slots[i]))
			continue;
		if (r->nr_kept++ * SAMPLES % total < SAMPLES &&
		    !reca_map_widen(map, slot_page(w->slots[i]) + 1))
			add_sample(map, to_page(slot_page(w->slots[i])));
	}
}

static int summarise(struct reca_journal *j, u32 segment, struct reca_disk_summary *summary)
{
	struct window *w = &((struct rescue *)j->source)->window;
	int error = window_show(w, segment * RECA_SEGMENT_SLOTS);
	u32 first = segment * RECA_SEGMENT_SLOTS - w->first;

	for (u32 i = 0; i < RECA_SEGMENT_SLOTS && first + i < w->count && !error; i++) {
		summary->entries[i] = cpu_to_le64(w->slots[first + i].entry);
		summary->sums[i] = cpu_to_le32(w->slots[first + i].sum);
	}
	return error;
}

/* Segments come in order, so the first of a window writes back all of it. */
static int salvage_and_summarise(struct reca_journal *j, u32 segment,
				 struct reca_disk_summary *summary)
{
	struct rescue *r = j->source;
	u32 first = segment * RECA_SEGMENT_SLOTS;
	int error = window_show(&r->window, first);

	if (!error && first == r->window.first) {
		take_samples(r);
		error = salvage_window(&r->salvage, &r->window);
	}
	return error ?: summarise(j, segment, summary);
}

/* Before the disk is written, or after a cut the fingerprint would take us for another writer. */
static int open_cache(struct rescue *r, char *why)
{
	struct reca_meta *meta = &r->engine->set->meta;
	__le64 clean_from = meta->super.block->clean_from;
	bool old = reca_super_is_old(meta->super.block);
	int error;

	meta->journal.source = r;
	meta->journal.summarise = summarise;
	error = window_is_pool(&r->window) ? reca_set_open(r->engine->set, NULL, true, why) :
					     reca_engine_open(r->engine, why);
	if (error)
		return error;
	if (meta->super.block->clean_from != (old ? 0 : clean_from))
		r->window.has_clean = false;
	return window_follow(&r->window);
}

/* An SSD that cannot take a summary must not keep the later windows' data from the disk. */
static void salvage_rest(struct rescue *r)
{
	struct window *w = &r->window;

	while (w->loaded && w->first + w->count < le32_to_cpu(w->super.nr_slots))
		if (window_show(w, w->first + w->count) || salvage_window(&r->salvage, w))
			return;
}

static int write_back(struct rescue *r, char *why)
{
	struct reca_meta *meta = &r->engine->set->meta;
	u64 left = chosen_count(r)->nr_dirty;
	int error;

	r->salvage.reader = &r->reader;
	meta->journal.summarise = salvage_and_summarise;
	/* The second call writes the superblocks, which empties the journal. */
	error = reca_sweep_all(&meta->journal, RECA_SUMMARY_COPIES) ?:
			reca_meta_write_supers(meta, RECA_SUPER_OPEN);
	if (error)
		salvage_rest(r);
	else
		left = r->salvage.nr_left;
	meta->ledger.nr_dirty -= chosen_count(r)->nr_dirty - left;
	meta->ledger.lone.nr_dirty = left;
	if (!error && !left)
		return 0;
	return reca_fail(why, error ?: -EIO, "I/O errors on the %s; %llu KiB are still dirty",
			 r->salvage.disk_failed ? "disk" : "SSD", left * (RECA_PAGE_BYTES >> 10));
}

/* Only once no disk has dirty data, or the read SSD would pass for having some that it lacks. */
static int rejoin_read_ssd(struct reca_set *set)
{
	if (!set->mirror || !set->mirror->stale || set->meta.ledger.nr_dirty)
		return 0;
	set->mirror->stale = false;
	return reca_mirror_open(set->mirror);
}

/* The data is safe whether or not this works. */
static void close_cache(struct rescue *r, const struct reca_headers *headers)
{
	if (rejoin_read_ssd(r->engine->set))
		return;
	if (!window_is_pool(&r->window))
		reca_engine_close(r->engine, headers);
	else if (!member_close(&r->member, headers))
		reca_meta_close(&r->engine->set->meta);
}

/* The driver knew where the partitions start; keep watching those places. */
static u32 find_headers(const struct reca_disk_super *sb, u64 *headers)
{
	u32 count = 0;

	for (u32 i = 1; i < le32_to_cpu(sb->nr_samples); i++)
		if (le32_to_cpu(sb->samples[i].sectors) > RECA_PAGE_SECTORS)
			headers[count++] = le64_to_cpu(sb->samples[i].sector);
	return count;
}

static int open_lone(struct rescue *r, char *why)
{
	return reca_engine_check(r->engine, why) ?: open_cache(r, why);
}

static int open_member(struct rescue *r, char *why)
{
	return member_find(&r->member, &r->window, why) ?:
		       member_check(&r->member, chosen_count(r), why) ?:
		       open_cache(r, why) ?:
									member_open(&r->member, why);
}

int rescue_flush(struct rescue *r, bool keep_dirty, char *why)
{
	const struct window *w = &r->window;
	sector_t sectors[RECA_MAX_SAMPLES];
	struct reca_headers headers = {
		sectors, .count = find_headers(w->disks[w->chosen] ?: &w->super, sectors)
	};
	int error;

	r->engine->start_flags = keep_dirty ? RECA_F_KEEP_DIRTY : 0;
	error = (window_is_pool(w) ? open_member : open_lone)(r, why) ?: write_back(r, why);
	if (!error)
		close_cache(r, &headers);
	else if (*r->window.why)
		reca_fail(why, error, "%s", r->window.why);
	return error;
}

int rescue_leave(struct rescue *r, char *why)
{
	struct reca_set *set = r->engine->set;
	int error = member_find(&r->member, &r->window, why) ?:
			    open_cache(r, why) ?:
							       member_free(&r->member, why);

	if (error)
		return *r->window.why ? reca_fail(why, error, "%s", r->window.why) : error;
	set->meta.ledger.nr_dirty -= chosen_count(r)->nr_dirty;
	/* The disk is out whether or not this works. */
	if (!rejoin_read_ssd(set))
		reca_meta_close(&set->meta);
	return 0;
}
