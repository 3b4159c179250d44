// SPDX-License-Identifier: GPL-2.0
/* Pages move one at a time. The kernel's page cache joins them into long transfers. */
#include "salvage.h"

/* Pages between two flushes of the disk. A batch that fails is tried again in so many parts. */
#define BATCH_PAGES	4096
#define PARTS		16
/* After so many pages in a row, failed batches are not split: a dead disk would take hours. */
#define MAX_FAILURES	256

static bool has_dirty_data(const struct reca_mirror *mirror, enum reca_dev dev)
{
	if (!mirror)
		return dev == RECA_SSD;
	return !mirror->members[dev].dropped && !mirror->members[dev].joining;
}

static bool read_slot(struct salvage *s, u32 index)
{
	struct reca_engine *engine = s->window->engine;
	struct reca_transfer t = {
		.op = RECA_READ,
		.sector = reca_map_sector(engine->meta.map, to_slot(s->window->first + index)),
		.sectors = RECA_PAGE_SECTORS,
		.buf = s->page,
	};

	reca_for_each_ssd(dev) {
		if (!has_dirty_data(engine->mirror, dev))
			continue;
		t.dev = dev;
		if (!reca_io_sync(engine->env, NULL, &t))
			return true;
		s->ssd_failed = true;
	}
	return false;
}

static int write_sectors(struct salvage *s, u64 page, u32 mask)
{
	struct reca_transfer t = { .dev = RECA_DISK, .op = RECA_WRITE, .buf = s->page };
	int error = 0;

	while (mask && !error) {
		t.offset = __ffs(mask);
		t.sectors = __ffs(~(mask >> t.offset));
		t.sector = pages_to_sectors(page) + t.offset;
		error = reca_io_sync(s->window->engine->env, NULL, &t);
		mask &= ~0U << (t.offset + t.sectors);
	}
	return error;
}

static int write_batch(struct salvage *s, const u32 *order, u32 count)
{
	struct window_slot *slots = s->window->slots;
	int error = 0;

	for (u32 i = 0; i < count && !error; i++) {
		struct window_slot *slot = &slots[order[i]];

		slot->unreadable = slot->unreadable || !read_slot(s, order[i]);
		if (!slot->unreadable)
			error = write_sectors(s, slot->page, slot->dirty);
	}
	/* Before a page counts as clean, or a power cut would take its only durable copy. */
	if (reca_io_sync_flush(s->window->engine->env, NULL, RECA_DISK) || error)
		return -EIO;
	for (u32 i = 0; i < count; i++)
		if (!slots[order[i]].unreadable)
			slots[order[i]].dirty = 0;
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
	u64 first = slots[*(const u32 *)a].page, second = slots[*(const u32 *)b].page;

	return (first > second) - (first < second);
}

static void write_window(struct salvage *s, u32 *order)
{
	struct window *w = s->window;
	u32 count = 0;

	for (u32 i = 0; i < w->count; i++)
		if (w->slots[i].dirty)
			order[count++] = i;
	qsort_r(order, count, sizeof(*order), by_page, w->slots);
	write_in_order(s, order, count);
	for (u32 i = 0; i < count; i++)
		s->nr_left += !!w->slots[order[i]].dirty;
}

int salvage_window(struct salvage *s, struct window *w)
{
	struct reca_env *env = w->engine->env;
	u32 *order = reca_env_alloc(env, w->count * sizeof(*order));
	int error = 0;

	s->window = w;
	s->page = reca_buf_alloc(env, 1);
	w->loaded = false;
	if (order && s->page)
		write_window(s, order);
	else
		error = reca_fail(w->why, -ENOMEM, "out of memory");
	reca_buf_free(env, s->page);
	reca_env_free(env, order, w->count * sizeof(*order));
	return error;
}
