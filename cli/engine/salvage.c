// SPDX-License-Identifier: GPL-2.0
/* Pages move one at a time. The kernel's page cache joins them into long transfers. */
#include "salvage.h"

/* Pages between two flushes of the disk. A batch that fails is tried again in so many parts. */
#define BATCH_PAGES	4096
#define PARTS		16
/* After so many pages in a row, failed batches are not split: a dead disk would take hours. */
#define MAX_FAILURES	256

static void read_slot(struct salvage *s, u32 index)
{
	struct window *w = s->window;
	struct window_slot *slot = &w->slots[index];
	enum reca_dev dev = reader_find_copy(s->reader, reader_page_of(w, index));

	slot->unreadable = dev == RECA_DISK;
	slot->spare_copy = dev != w->source;
}

static int write_sectors(struct salvage *s, struct window_slot slot)
{
	struct reca_transfer t = { .dev = RECA_DISK, .op = RECA_WRITE, .buf = s->reader->buf };
	int error = 0;

	for (u32 mask = slot_sectors(slot);
	     !error && (t.sectors = reca_mask_take_run(&mask, &t.offset));) {
		t.sector = pages_to_sectors(slot_disk_page(s->window, slot)) + t.offset;
		error = reca_io_sync(s->window->engine->env, NULL, &t);
	}
	return error;
}

/* A clean page is read from one SSD, so it does not stay if that has a bad copy. */
static void mark_saved(struct window_slot *slot)
{
	if (slot->spare_copy)
		*slot = (struct window_slot){};
	else
		slot->entry &= ~RECA_STORED_DIRTY;
}

static int write_batch(struct salvage *s, const u32 *order, u32 count)
{
	struct window_slot *slots = s->window->slots;
	int error = 0;

	for (u32 i = 0; i < count && !error; i++) {
		if (!slots[order[i]].unreadable)
			read_slot(s, order[i]);
		if (!slots[order[i]].unreadable)
			error = write_sectors(s, slots[order[i]]);
	}
	/* Before a page counts as clean, or a power cut would take its only durable copy. */
	if (reca_io_sync_flush(s->window->engine->env, NULL, RECA_DISK) || error)
		return -EIO;
	for (u32 i = 0; i < count; i++)
		if (!slots[order[i]].unreadable)
			mark_saved(&slots[order[i]]);
	return 0;
}

/* A flush does not say which write failed, so ever smaller batches close in on the bad sectors. */
static void write_in_order(struct salvage *s, const u32 *order, u32 count)
{
	u32 step = BATCH_PAGES;

	for (u32 at = 0; at < count;) {
		if (!write_batch(s, order + at, min(step, count - at))) {
			s->failures = 0;
		} else if (step > 1 && s->failures < MAX_FAILURES) {
			step /= PARTS;
			continue;
		} else {
			s->failures++;
			s->disk_failed = true;
		}
		at += step;
		while (step < BATCH_PAGES && at % (step * PARTS) == 0)
			step *= PARTS;
	}
}

static int by_page(const void *a, const void *b, void *arg)
{
	const struct window_slot *slots = arg;
	u64 first = slot_page(slots[*(const u32 *)a]), second = slot_page(slots[*(const u32 *)b]);

	return (first > second) - (first < second);
}

static void write_window(struct salvage *s, u32 *order)
{
	struct window *w = s->window;
	u32 count = 0;

	for (u32 i = 0; i < w->count; i++)
		if (slot_is_dirty(w->slots[i]) && slot_is_chosen(w, w->slots[i]))
			order[count++] = i;
	qsort_r(order, count, sizeof(*order), by_page, w->slots);
	write_in_order(s, order, count);
	for (u32 i = 0; i < count; i++)
		s->nr_left += slot_is_dirty(w->slots[order[i]]);
}

int salvage_window(struct salvage *s, struct window *w)
{
	struct reca_env *env = w->engine->env;
	u32 *order = reca_env_alloc(env, w->count * sizeof(*order));

	if (!order)
		return reca_fail(w->why, -ENOMEM, "out of memory");
	s->window = w;
	write_window(s, order);
	reca_env_free(env, order, w->count * sizeof(*order));
	return 0;
}
