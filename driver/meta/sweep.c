// SPDX-License-Identifier: GPL-2.0
/* Writes summaries, so that the records before them can go. */
#include "journal.h"

/*
 * A start takes about as long over a record as over a slot, so it gets a quarter as many at most.
 */
#define SLOTS_PER_RECORD	4
#define MIN_RECORDS		BIT(18)

static u32 ring_blocks(const struct reca_journal *j)
{
	return le32_to_cpu(j->super->block->journal_blocks);
}

int reca_sweep_summarise(struct reca_journal *j, u32 segment, struct reca_disk_summary *summary)
{
	struct reca_map *map = j->ledger->map;
	u32 first = segment * RECA_SEGMENT_SLOTS;

	for (u32 i = 0; i < RECA_SEGMENT_SLOTS && first + i < reca_map_size(map); i++) {
		u8 state = reca_map_entry(map, to_slot(first + i)).flags;
		struct reca_stored stored = { .entry = state & RECA_ENTRY_BAD ? RECA_STORED_BAD :
										0 };
		struct reca_region region;
		unsigned long flags;
		reca_page_t page;

		if ((state & (RECA_ENTRY_LOGGED | RECA_ENTRY_SAVED)) &&
		    reca_map_lock_slot(map, to_slot(first + i), &page, &region, &flags)) {
			stored = reca_map_recorded(&region, page, to_slot(first + i));
			reca_region_unlock(&region, flags);
		}
		summary->entries[i] = cpu_to_le64(stored.entry);
		summary->sums[i] = cpu_to_le32(stored.sum);
	}
	reca_env_yield();
	return 0;
}

static int add_summary(struct reca_journal *j, u32 segment)
{
	struct reca_disk_summary *summary = reca_buf_block(j->buf, j->sweep.count);
	int error;

	memset(summary, 0, sizeof(*summary));
	error = j->summarise(j, segment, summary);
	summary->generation = cpu_to_le64(j->super->generation);
	summary->segment = cpu_to_le32(segment);
	reca_block_seal_salted(summary, RECA_SUMMARY_MAGIC, le32_to_cpu(j->super->block->salt));
	j->sweep.segments[j->sweep.count++] = segment;
	return error;
}

static bool batch_full(const struct reca_journal *j)
{
	return j->sweep.count == min_t(u32, j->buf_blocks, RECA_SWEEP_BATCH);
}

/* Summaries have no gaps, so those before the last segment that is touched are written too. */
static u32 extent_of(struct reca_journal *j)
{
	u32 end = le32_to_cpu(j->super->block->nr_summaries), next;

	while ((next = reca_bitset_next(&j->sweep.touched, end)) != RECA_BITSET_END)
		for (; end <= next; end++)
			reca_bitset_add(&j->sweep.touched, end);
	return end;
}

static bool should_start(struct reca_journal *j)
{
	u64 used = j->head - j->tail + j->round_blocks;

	return used > ring_blocks(j) - ring_blocks(j) / 4 ||
	       j->sweep.records >
		       max_t(u32, reca_map_size(j->ledger->map) / SLOTS_PER_RECORD, MIN_RECORDS);
}

static void start(struct reca_journal *j, bool whole)
{
	struct reca_sweep *sweep = &j->sweep;

	sweep->start = j->head;
	sweep->room = ring_blocks(j) - (j->head - j->tail);
	sweep->records = 0;
	sweep->next = 0;
	sweep->end = extent_of(j);
	for (u32 segment = 0; whole && segment < sweep->end; segment++)
		reca_bitset_add(&sweep->touched, segment);
	WRITE_ONCE(sweep->running, true);
}

bool reca_sweep_due(struct reca_journal *j)
{
	struct reca_sweep *sweep = &j->sweep;
	bool ahead = xchg(&sweep->ahead, false);
	u32 half;

	if (!sweep->running && READ_ONCE(sweep->forced)) {
		start(j, true);
		/* Pairs with the acquire in forced_sweep_over(). */
		smp_store_release(&sweep->forced, false);
	} else if (!sweep->running && should_start(j)) {
		start(j, false);
	}
	if (!sweep->running)
		return false;
	/* Records may take half of the room at once, and the rest as the sweep gets on. */
	half = sweep->room / 2;
	return ahead || (RECA_RULE(records_wait_for_sweep) && j->next_changed != RECA_NO_SLOT &&
			 j->head + j->round_blocks - sweep->start >
				 half + div_u64((u64)half * sweep->next, sweep->end ?: 1));
}

bool reca_sweep_gather(struct reca_journal *j)
{
	struct reca_sweep *sweep = &j->sweep;

	for (sweep->count = 0; !batch_full(j) && sweep->next < sweep->end; sweep->next++) {
		sweep->next = min(reca_bitset_next(&sweep->touched, sweep->next), sweep->end);
		if (sweep->next == sweep->end)
			break;
		reca_bitset_remove(&sweep->touched, sweep->next);
		add_summary(j, sweep->next);
	}
	sweep->copies_due = sweep->count ? RECA_SUMMARY_COPIES : 0;
	return sweep->count;
}

/* The summaries from the @index-th on that lie in a row. */
static struct reca_transfer next_write(const struct reca_journal *j, u32 copy, u32 index)
{
	const u32 *segments = j->sweep.segments + index;
	struct reca_transfer t;
	u32 count = 1;

	while (index + count < j->sweep.count && segments[count] == *segments + count)
		count++;
	t = reca_summary_transfer(j->super->block, copy, *segments, count);
	t.op = RECA_WRITE;
	/* One copy is durable before the other is written, so a crash tears only one. */
	t.flags = RECA_RULE(summaries_written_in_turn) ? RECA_FUA : 0;
	t.buf = j->buf;
	t.offset = pages_to_sectors(index);
	return t;
}

void reca_sweep_write(struct reca_journal *j, struct reca_io *io)
{
	struct reca_transfer t;

	for (u32 i = 0; i < j->sweep.count; i += sectors_to_pages(t.sectors)) {
		t = next_write(j, RECA_SUMMARY_COPIES - j->sweep.copies_due, i);
		reca_io_submit(io, &t);
	}
}

static int write_batch_sync(struct reca_journal *j, u32 copies)
{
	struct reca_transfer t;
	int error = 0;

	for (u32 copy = 0; copy < copies; copy++) {
		for (u32 i = 0; i < j->sweep.count && !error; i += sectors_to_pages(t.sectors)) {
			t = next_write(j, copy, i);
			error = reca_io_sync(j->io.env, j->ssd, &t);
		}
	}
	return error;
}

int reca_sweep_all(struct reca_journal *j, u32 copies)
{
	struct reca_disk_super *sb = j->super->block;
	u32 end = j->source ? reca_segments(le32_to_cpu(sb->nr_slots)) : extent_of(j), segment = 0;
	int error = 0;

	WRITE_ONCE(j->sweep.running, false);
	while (segment < end && !error) {
		for (j->sweep.count = 0; segment < end && !batch_full(j) && !error; segment++)
			error = add_summary(j, segment);
		error = error ?: write_batch_sync(j, copies);
	}
	if (error)
		return error;
	while ((segment = reca_bitset_next(&j->sweep.touched, 0)) != RECA_BITSET_END)
		reca_bitset_remove(&j->sweep.touched, segment);
	sb->nr_summaries = cpu_to_le32(end);
	j->sweep.records = 0;
	j->tail = j->head;
	return 0;
}

static bool forced_sweep_over(struct reca_sweep *sweep)
{
	/* Pairs with the release in reca_sweep_due(). */
	return !smp_load_acquire(&sweep->forced) && !READ_ONCE(sweep->running);
}

bool reca_journal_scrub(struct reca_journal *j, struct reca_walk *walk, u64 units, int *error)
{
	/* A sweep that is under way ends first. */
	walk->end = units +
		    2 * (reca_segments(reca_map_size(j->ledger->map)) / RECA_SWEEP_BATCH + 2);
	if (walk->cursor < units)
		return false;
	if (walk->cursor++ == units)
		WRITE_ONCE(j->sweep.forced, true);
	WRITE_ONCE(j->sweep.ahead, true);
	*error = reca_journal_sync(j);
	if (forced_sweep_over(&j->sweep))
		walk->cursor = walk->end;
	return true;
}

int reca_journal_rewrite(struct reca_journal *j)
{
	int error = 0;

	WRITE_ONCE(j->sweep.forced, true);
	while (!error && !forced_sweep_over(&j->sweep)) {
		WRITE_ONCE(j->sweep.ahead, true);
		error = reca_journal_sync(j);
	}
	/* The commit that ends a sweep moves the tail. */
	return error ?: reca_journal_sync(j);
}
