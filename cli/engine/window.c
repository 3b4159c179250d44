// SPDX-License-Identifier: GPL-2.0
#include "window.h"

#define READ_BLOCKS	64

static struct window *window_of(struct reca_replay *r)
{
	return container_of(r, struct window, replay);
}

static u32 stretch_blocks(const struct window *w)
{
	return le32_to_cpu(w->super.journal_blocks) / WINDOW_STRETCHES + 1;
}

static u64 stretch_start(const struct window *w, u32 stretch)
{
	return min(le64_to_cpu(w->super.journal_tail) + (u64)stretch * stretch_blocks(w),
		   le64_to_cpu(w->super.journal_head));
}

static int read_ssd(struct reca_replay *r, const struct reca_transfer *t)
{
	struct window *w = window_of(r);
	struct reca_transfer own = *t;

	own.dev = w->source;
	return reca_io_sync(w->engine->env, NULL, &own);
}

static void note_stretch(struct reca_replay *r, u32 number, struct reca_stored stored)
{
	struct window *w = window_of(r);
	u32 block = r->sequence - le64_to_cpu(w->super.journal_tail);
	struct window_stretch *s = &w->stretches[block / stretch_blocks(w)];

	s->first = s->end ? min(s->first, number) : number;
	s->end = max(s->end, number + 1);
}

static void fill_slot(struct reca_replay *r, u32 number, struct reca_stored stored)
{
	struct window *w = window_of(r);

	if (!w->has_clean && !(stored.entry & (RECA_STORED_DIRTY | RECA_STORED_BAD)))
		stored.entry = 0;
	if (number - w->first < w->count)
		w->slots[number - w->first] = (struct window_slot){
			.entry = stored.entry,
			.sum = stored.entry ? stored.sum : RECA_NO_SUM,
		};
}

static void fill_segment(struct reca_replay *r, const struct reca_disk_summary *summary)
{
	u32 first = le32_to_cpu(summary->segment) * RECA_SEGMENT_SLOTS;

	for (u32 i = 0; i < RECA_SEGMENT_SLOTS; i++)
		fill_slot(r, first + i, (struct reca_stored){
			le64_to_cpu(summary->entries[i]), le32_to_cpu(summary->sums[i])
		});
}

static void aim_at(struct window *w, const struct reca_disk_super *sb)
{
	w->super = *sb;
	w->source = window_source(w->engine->set);
	w->loaded = false;
	w->replay.apply = note_stretch;
	memset(w->stretches, 0, sizeof(w->stretches));
}

static int note_disk(struct reca_replay *r, u32 index, const struct reca_disk_super *block)
{
	u32 first = le16_to_cpu(block->first_range);
	struct window *w = window_of(r);

	if (!block->state)
		return 0;
	/* The uuid says whose data is written where, so two disks cannot share one. */
	for (u32 disk = 0; disk < RECA_RANGES; disk++)
		if (w->disks[disk] && !memcmp(w->disks[disk]->uuid, block->uuid, RECA_UUID_SIZE))
			return -EUCLEAN;
	w->disks[first] = reca_env_alloc(w->engine->env, sizeof(*block));
	if (!w->disks[first])
		return -ENOMEM;
	*w->disks[first] = *block;
	memset(w->owners + first, (int)first, le16_to_cpu(block->nr_ranges));
	return 0;
}

int window_open(struct window *w, struct reca_engine *engine, const struct reca_disk_super *sb,
		size_t bytes)
{
	int error;

	w->engine = engine;
	/* A tiered volume has no clean pages, and the audit must see any that claims to be one. */
	w->has_clean = reca_super_has_clean(sb) || reca_super_has(sb, RECA_INCOMPAT_TIER);
	w->room = RECA_SEGMENT_SLOTS * clamp_t(u64, bytes / sizeof(*w->slots) / RECA_SEGMENT_SLOTS,
					       1, reca_segments(le32_to_cpu(sb->nr_slots)));
	w->slots = reca_env_alloc(engine->env, w->room * sizeof(*w->slots));
	w->replay = (struct reca_replay){
		.sb = &w->super,
		.buf = reca_buf_alloc(engine->env, READ_BLOCKS),
		.buf_blocks = READ_BLOCKS,
		.read = read_ssd,
		.apply_summary = fill_segment,
		.ranges = reca_super_has(sb, RECA_INCOMPAT_POOL) ? w->ranges : NULL,
	};
	if (!w->slots || !w->replay.buf)
		return reca_fail(w->why, -ENOMEM, "out of memory");
	aim_at(w, sb);
	error = (window_is_pool(w) ? reca_replay_table(&w->replay, note_disk, w->why) : 0) ?:
		reca_replay_all(&w->replay, w->why);
	w->super.journal_head = cpu_to_le64(w->replay.sequence);
	return error;
}

void window_close(struct window *w)
{
	for (u32 disk = 0; disk < RECA_RANGES; disk++)
		reca_env_free(w->engine->env, w->disks[disk], sizeof(*w->disks[disk]));
	reca_buf_free(w->engine->env, w->replay.buf);
	reca_env_free(w->engine->env, w->slots, w->room * sizeof(*w->slots));
}

int window_follow(struct window *w)
{
	aim_at(w, w->engine->set->meta.super.block);
	return reca_replay_range(&w->replay, le64_to_cpu(w->super.journal_tail),
				 le64_to_cpu(w->super.journal_head), w->why);
}

static bool in_view(const struct window *w, u32 stretch)
{
	return stretch < WINDOW_STRETCHES && w->stretches[stretch].end > w->first &&
	       w->stretches[stretch].first < w->first + w->count;
}

int window_show(struct window *w, u32 number)
{
	u32 first = number - number % w->room;
	int error;

	if (w->loaded && w->first == first)
		return 0;
	w->first = first;
	w->count = min(w->room, le32_to_cpu(w->super.nr_slots) - first);
	w->replay.apply = fill_slot;
	memset(w->slots, 0, w->count * sizeof(*w->slots));
	error = reca_replay_summaries(&w->replay, first / RECA_SEGMENT_SLOTS,
				      reca_segments(first + w->count), w->why);
	for (u32 from = 0, to; from < WINDOW_STRETCHES && !error; from = to + 1) {
		for (to = from; in_view(w, to); to++)
			;
		if (to > from)
			error = reca_replay_range(&w->replay, stretch_start(w, from),
						  stretch_start(w, to), w->why);
	}
	w->loaded = !error;
	return error;
}

int window_sweep(struct window *w, int (*visit)(struct window *w, void *arg), void *arg)
{
	int error = 0;

	for (u32 first = 0; first < le32_to_cpu(w->super.nr_slots) && !error; first += w->count)
		error = window_show(w, first) ?: visit(w, arg);
	return error;
}
