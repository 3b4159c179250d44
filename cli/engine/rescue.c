// SPDX-License-Identifier: GPL-2.0
/*
 * The engine's own store keeps the superblocks, the labels and the witnesses.
 * It is never attached, and its map holds only samples of the real one, for the
 * witnesses. A flush writes three checkpoints, whose records come from windows:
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

static int load_store(struct rescue *r, struct reca_cache *cache, const struct reca_disk_super *sb,
		      const struct reca_members *members, char *why)
{
	u32 ram_pages = members->pair ? RECA_MIN_RAM_BYTES / RECA_PAGE_BYTES : 0;
	struct reca_disk_super blank = *sb;
	int error;

	blank.state = 0;
	blank.nr_slots = cpu_to_le32(min_t(u32, le32_to_cpu(sb->nr_slots), SAMPLE_SLOTS));
	blank.header.incompat &= ~cpu_to_le32(RECA_INCOMPAT_TIER);
	error = reca_store_load(&r->store, cache, &blank, ram_pages, members, why);
	if (!error)
		*r->store->super.block = *sb;
	return error;
}

int rescue_load(struct rescue *r, struct reca_cache *cache, const struct reca_disk_super *sb,
		const struct reca_members *members, char *why)
{
	/* One half is the window. The other serves the audit, and then the sorting. */
	size_t half = budget_bytes() / 2;
	int error = load_store(r, cache, sb, members, why);

	if (error)
		return error;
	error = window_open(&r->window, r->store, sb, half) ?:
		audit_map(&r->audit, &r->window, half);
	if (error)
		return reca_fail(why, error, "%s", r->window.why);
	r->store->journal.head = le64_to_cpu(r->window.super.journal_head);
	r->store->ledger.nr_dirty = r->audit.nr_dirty;
	return 0;
}

void rescue_free(struct rescue *r)
{
	if (r->window.store)
		window_close(&r->window);
	reca_store_free(r->store);
	memset(r, 0, sizeof(*r));
}

/* Samples are clean, so they vanish if the engine decides to drop the clean pages. */
static void set_sample(struct rescue *r, u32 number, u64 page, u8 valid)
{
	struct reca_map *map = &r->store->map;

	reca_slot_set_page(&map->slots[number], page);
	map->slots[number].valid = valid;
	map->nr_free = map->nr_slots - number - 1;
}

static bool has_samples(const struct rescue *r)
{
	return r->store->map.slots[0].valid;
}

static u8 kept_sectors(const struct rescue *r, struct window_slot slot)
{
	return r->warm ? slot.valid : slot.dirty;
}

static void take_samples(struct rescue *r, const struct window *w)
{
	u64 total = r->warm ? r->audit.nr_valid : r->audit.nr_dirty;
	u64 stride = DIV_ROUND_UP(total, r->store->map.nr_slots);

	for (u32 i = 0; i < w->count && stride; i++) {
		u8 kept = kept_sectors(r, w->slots[i]);

		if (kept && r->nr_kept < total && r->nr_kept++ % stride == 0)
			set_sample(r, (r->nr_kept - 1) / stride, w->slots[i].page, kept);
	}
}

static int append(struct window *w, u32 index, u8 valid, u8 dirty)
{
	struct reca_slot slot = { .dirty = dirty };

	if (!valid)
		return 0;
	reca_slot_set_page(&slot, w->slots[index].page);
	return reca_journal_append(&w->store->journal, w->first + index, &slot, valid);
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

/* Before the disk is written, or after a cut the witnesses would take us for another writer. */
static int open_store(struct rescue *r, char *why)
{
	struct reca_journal *j = &r->store->journal;
	struct window *w = &r->window;
	int error;

	j->source = w;
	j->append_map = opening_map;
	error = reca_store_open(r->store, why);
	if (error)
		return error;
	/* Only the old journal has the clean pages. It serves while no checkpoint can overwrite it. */
	r->warm = has_samples(r) && le32_to_cpu(w->super.state) == RECA_SUPER_CLOSED &&
		  reca_journal_can_checkpoint(&w->super, j->head);
	reca_store_drop_clean(r->store);
	return r->warm ? 0 : window_follow(w);
}

static int write_back(struct rescue *r, char *why)
{
	struct reca_journal *j = &r->store->journal;
	u64 left = r->audit.nr_dirty;
	int error;

	j->append_map = unsaved_map;
	error = reca_journal_checkpoint(j, RECA_SUPER_OPEN);
	if (!error)
		left = r->salvage.nr_left;
	r->store->ledger.nr_dirty = left;
	if (!error && !left)
		return 0;
	return reca_fail(why, error ?: -EIO, "I/O errors on the %s; %llu KiB are still dirty",
			 r->salvage.disk_failed ? "disk" : "SSD", left * (RECA_PAGE_BYTES >> 10));
}

/* The data is safe whether or not this works. */
static void close_store(struct rescue *r, const u64 *landmarks, u32 nr_landmarks)
{
	struct reca_pair *pair = r->store->pair;

	/* Only now, or after a cut the read SSD would pass for having dirty data that it lacks. */
	if (pair && pair->resync.due) {
		pair->resync.due = false;
		if (reca_pair_open(pair))
			return;
	}
	/* The disk got the read SSD's copy of some page, and the write SSD's may differ. */
	if (r->salvage.ssd_failed)
		reca_store_drop_clean(r->store);
	r->store->journal.append_map = closing_map;
	reca_store_close(r->store, landmarks, nr_landmarks);
}

/* The driver knew where the partitions start; keep watching those places. */
static u32 find_landmarks(const struct reca_disk_super *sb, u64 *landmarks)
{
	u32 count = 0;

	for (u32 i = 1; i < le32_to_cpu(sb->nr_witnesses); i++)
		if (le32_to_cpu(sb->witnesses[i].sectors) > RECA_PAGE_SECTORS)
			landmarks[count++] = le64_to_cpu(sb->witnesses[i].sector);
	return count;
}

int rescue_flush(struct rescue *r, bool keep_dirty, char *why)
{
	u64 landmarks[RECA_MAX_WITNESSES];
	u32 nr_landmarks = find_landmarks(&r->window.super, landmarks);
	int error;

	/* The highest page is all that it takes to notice a disk that has shrunk. */
	set_sample(r, 0, r->audit.last.page, r->audit.last.valid);
	error = reca_store_match_disk(r->store, keep_dirty, why) ?:
		open_store(r, why) ?:
		write_back(r, why);
	if (!error)
		close_store(r, landmarks, nr_landmarks);
	else if (*r->window.why)
		reca_fail(why, error, "%s", r->window.why);
	return error;
}
