// SPDX-License-Identifier: GPL-2.0
/*
 * The engine keeps the superblocks, the labels and the disk's fingerprint. It
 * never runs, and its map holds only samples of the real one, for that
 * fingerprint. A flush writes three checkpoints, whose records come from windows:
 *
 *	1. open, with the dirty pages, as at any start;
 *	2. open, with the pages that could not be written back;
 *	3. if there are none, closed, with every page clean.
 *
 * Each counts only once the superblock points at it, so a cut leaves the one before.
 */
#include "budget.h"
#include "rescue.h"

/* Enough for the journal to get its largest buffer. */
#define SAMPLE_SLOTS	32768

static struct rescue *rescue_of(struct window *w)
{
	return container_of(w, struct rescue, window);
}

static int load_small(struct reca_engine *engine, const struct reca_disk_super *sb,
		      const struct reca_members *members, char *why)
{
	u32 ram_pages = members->pair ? RECA_MIN_RAM_BYTES / RECA_PAGE_BYTES : 0;
	struct reca_disk_super blank = *sb;
	int error;

	blank.state = 0;
	blank.nr_slots = cpu_to_le32(min_t(u32, le32_to_cpu(sb->nr_slots), SAMPLE_SLOTS));
	blank.header.incompat &= ~cpu_to_le32(RECA_INCOMPAT_TIER);
	error = reca_engine_load(engine, &blank, ram_pages, members, why);
	if (!error)
		*engine->meta.super.block = *sb;
	return error;
}

int rescue_load(struct rescue *r, struct reca_engine *engine, const struct reca_disk_super *sb,
		const struct reca_members *members, char *why)
{
	/* One half is the window. The other serves the audit, and then the sorting. */
	size_t half = budget_bytes() / 2;
	int error = load_small(engine, sb, members, why);

	if (error)
		return error;
	*r = (struct rescue){ .engine = engine };
	error = window_open(&r->window, engine, sb, half) ?: audit_map(&r->audit, &r->window, half);
	if (error) {
		window_close(&r->window);
		reca_engine_unload(engine, RECA_PHASE_DETACHED);
		return reca_fail(why, error, "%s", r->window.why);
	}
	engine->meta.journal.head = le64_to_cpu(r->window.super.journal_head);
	engine->meta.ledger.nr_dirty = r->audit.nr_dirty;
	return 0;
}

/* Samples are clean, so they vanish if the engine decides to drop the clean pages. */
static void set_sample(struct rescue *r, u32 number, u64 page, u8 valid)
{
	struct reca_map *map = r->engine->meta.map;

	reca_map_restore(map, to_slot(number), to_page(page), valid, 0);
	reca_map_freelist(map)->count = reca_map_size(map) - number - 1;
}

static bool has_samples(const struct rescue *r)
{
	return reca_map_entry(r->engine->meta.map, 0).valid;
}

static u8 kept_sectors(const struct rescue *r, struct window_slot slot)
{
	return r->warm ? slot.valid : slot.dirty;
}

static void take_samples(struct rescue *r, const struct window *w)
{
	u64 total = r->warm ? r->audit.nr_valid : r->audit.nr_dirty;
	u64 stride = DIV_ROUND_UP(total, reca_map_size(r->engine->meta.map));

	for (u32 i = 0; i < w->count && stride; i++) {
		u8 kept = kept_sectors(r, w->slots[i]);

		if (kept && r->nr_kept < total && r->nr_kept++ % stride == 0)
			set_sample(r, (r->nr_kept - 1) / stride, w->slots[i].page, kept);
	}
}

static int append(struct window *w, u32 index, u8 valid, u8 dirty)
{
	struct reca_entry entry = { .slot = to_slot(w->first + index), .valid = valid, .dirty = dirty };

	return reca_journal_append(&w->engine->meta.journal, to_page(w->slots[index].page), entry);
}

static int append_dirty(struct window *w, void *unused)
{
	int error = 0;

	for (u32 i = 0; i < w->count && !error; i++)
		error = append(w, i, w->slots[i].dirty, w->slots[i].dirty);
	return error;
}

static int append_unsaved(struct window *w, void *unused)
{
	take_samples(rescue_of(w), w);
	return salvage_window(&rescue_of(w)->salvage, w) ?: append_dirty(w, NULL);
}

static int append_clean(struct window *w, void *unused)
{
	int error = 0;

	for (u32 i = 0; i < w->count && !error; i++)
		error = append(w, i, kept_sectors(rescue_of(w), w->slots[i]), 0);
	return error;
}

static int opening_map(struct reca_journal *j, bool with_clean)
{
	return window_sweep(j->source, append_dirty, NULL);
}

static int unsaved_map(struct reca_journal *j, bool with_clean)
{
	return window_sweep(j->source, append_unsaved, NULL);
}

static int closing_map(struct reca_journal *j, bool with_clean)
{
	if (!with_clean || !has_samples(rescue_of(j->source)))
		return 0;
	return window_sweep(j->source, append_clean, NULL);
}

/* Before the disk is written, or after a cut the fingerprint would take us for another writer. */
static int open_cache(struct rescue *r, char *why)
{
	struct reca_journal *j = &r->engine->meta.journal;
	struct window *w = &r->window;
	int error;

	j->source = w;
	j->append_map = opening_map;
	error = reca_engine_open(r->engine, why);
	if (error)
		return error;
	/* Only the old journal has the clean pages. It serves while no checkpoint can overwrite it. */
	r->warm = has_samples(r) && le32_to_cpu(w->super.state) == RECA_SUPER_CLOSED &&
		  reca_journal_can_checkpoint(&w->super, j->head);
	reca_meta_drop_clean(&r->engine->meta);
	return r->warm ? 0 : window_follow(w);
}

static int write_back(struct rescue *r, char *why)
{
	struct reca_journal *j = &r->engine->meta.journal;
	u64 left = r->audit.nr_dirty;
	int error;

	j->append_map = unsaved_map;
	error = reca_journal_checkpoint(j, RECA_SUPER_OPEN);
	if (!error)
		left = r->salvage.nr_left;
	r->engine->meta.ledger.nr_dirty = left;
	if (!error && !left)
		return 0;
	return reca_fail(why, error ?: -EIO, "I/O errors on the %s; %llu KiB are still dirty",
			 r->salvage.disk_failed ? "disk" : "SSD", left * (RECA_PAGE_BYTES >> 10));
}

/* The data is safe whether or not this works. */
static void close_cache(struct rescue *r, const struct reca_headers *headers)
{
	struct reca_mirror *mirror = r->engine->mirror;

	/* Only now, or after a cut the read SSD would pass for having dirty data that it lacks. */
	if (mirror && mirror->stale) {
		mirror->stale = false;
		if (reca_mirror_open(mirror))
			return;
	}
	/* The disk got the read SSD's copy of some page, and the write SSD's may differ. */
	if (r->salvage.ssd_failed)
		reca_meta_drop_clean(&r->engine->meta);
	r->engine->meta.journal.append_map = closing_map;
	reca_engine_close(r->engine, headers);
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

int rescue_flush(struct rescue *r, bool keep_dirty, char *why)
{
	sector_t sectors[RECA_MAX_SAMPLES];
	struct reca_headers headers = { sectors, .count = find_headers(&r->window.super, sectors) };
	int error;

	/* The highest page is all that it takes to notice a disk that has shrunk. */
	set_sample(r, 0, r->audit.last.page, r->audit.last.valid);
	error = reca_engine_check(r->engine, keep_dirty ? RECA_F_KEEP_DIRTY : 0, why) ?:
		open_cache(r, why) ?:
		write_back(r, why);
	if (!error)
		close_cache(r, &headers);
	else if (*r->window.why)
		reca_fail(why, error, "%s", r->window.why);
	return error;
}
