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
	int error = reca_io_sync(w->engine->env, &w->engine->ssd, t);

	/* Until its head is known, the two SSDs of a pair may not have the same journal. */
	if (error == -RECA_EOTHER && w->checked)
		error = reca_io_sync(w->engine->env, &w->engine->ssd, t);
	return error;
}

static void note_stretch(struct reca_replay *r, const struct reca_disk_record *record)
{
	struct window *w = window_of(r);
	u32 block = r->sequence - le64_to_cpu(w->super.journal_tail);
	struct window_stretch *s = &w->stretches[block / stretch_blocks(w)];
	u32 first = le32_to_cpu(record->slot);

	s->first = s->end ? min(s->first, first) : first;
	s->end = max(s->end, first + le16_to_cpu(record->count));
}

static void fill_slots(struct reca_replay *r, const struct reca_disk_record *record)
{
	struct window *w = window_of(r);
	u32 first = le32_to_cpu(record->slot);
	u32 end = min(first + le16_to_cpu(record->count), w->first + w->count);

	for (u32 number = max(first, w->first); number < end; number++)
		w->slots[number - w->first] = (struct window_slot){
			.page = le64_to_cpu(record->page) + (number - first),
			.valid = record->valid,
			.dirty = record->dirty,
		};
}

static void aim_at(struct window *w, const struct reca_disk_super *sb)
{
	w->super = *sb;
	w->loaded = false;
	w->replay.apply = note_stretch;
	memset(w->stretches, 0, sizeof(w->stretches));
}

int window_open(struct window *w, struct reca_engine *engine, const struct reca_disk_super *sb,
		size_t bytes)
{
	int error;

	w->engine = engine;
	w->room = clamp_t(u64, bytes / sizeof(*w->slots), WINDOW_MIN_SLOTS,
			  le32_to_cpu(sb->nr_slots));
	w->slots = reca_env_alloc(engine->env, w->room * sizeof(*w->slots));
	w->replay = (struct reca_replay){
		.sb = &w->super,
		.buf = reca_buf_alloc(engine->env, READ_BLOCKS),
		.buf_blocks = READ_BLOCKS,
		.read = read_ssd,
	};
	if (!w->slots || !w->replay.buf)
		return reca_fail(w->why, -ENOMEM, "out of memory");
	aim_at(w, sb);
	error = reca_replay_all(&w->replay, w->why);
	w->super.journal_head = cpu_to_le64(w->replay.sequence);
	w->checked = !error;
	return error;
}

void window_close(struct window *w)
{
	reca_buf_free(w->engine->env, w->replay.buf);
	reca_env_free(w->engine->env, w->slots, w->room * sizeof(*w->slots));
}

int window_follow(struct window *w)
{
	aim_at(w, w->engine->meta.super.block);
	return reca_replay_range(&w->replay, le64_to_cpu(w->super.journal_tail),
				 le64_to_cpu(w->super.journal_head), w->why);
}

static bool in_view(const struct window *w, u32 stretch)
{
	return stretch < WINDOW_STRETCHES && w->stretches[stretch].end > w->first &&
	       w->stretches[stretch].first < w->first + w->count;
}

static int load(struct window *w, u32 first)
{
	int error = 0;

	if (w->loaded && w->first == first)
		return 0;
	w->first = first;
	w->count = min(w->room, le32_to_cpu(w->super.nr_slots) - first);
	w->replay.apply = fill_slots;
	memset(w->slots, 0, w->count * sizeof(*w->slots));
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
		error = load(w, first) ?: visit(w, arg);
	return error;
}
