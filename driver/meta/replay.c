// SPDX-License-Identifier: GPL-2.0
/* Reads the journal, of either version. */
#include "replay.h"

/*
 * A gap is damage if a later round shows it to be. That is looked for until so many blocks are not
 * ours.
 */
#define LOOK_AHEAD	256

static int fill_buffer(struct reca_replay *r, u64 sequence)
{
	for (;;) {
		bool singly = sequence < r->singly_until;
		struct reca_transfer t = reca_ring_transfer(r->sb, r->ring, sequence,
							    singly ? 1 : r->buf_blocks);
		int error;

		t.buf = r->buf;
		error = r->read(r, &t);
		r->first = sequence;
		r->end = error ? 0 : sequence + sectors_to_pages(t.sectors);
		if (!error || singly)
			return error;
		/* The bad sector may be one that nothing uses. */
		r->singly_until = sequence + sectors_to_pages(t.sectors);
	}
}

/*
 * Each start has an epoch of its own, or blocks left by a torn round could pass for the next one's.
 */
static bool is_ours(const struct reca_disk_super *sb, const struct reca_disk_journal *b,
		    u64 sequence)
{
	return le64_to_cpu(b->sequence) == sequence &&
	       (b->epoch == sb->epoch ||
		(!reca_super_is_old(sb) && sequence < le64_to_cpu(sb->journal_head)));
}

/* Sets @block to NULL if the ring has something else in that place. -EIO: it cannot be read. */
static int read_ring(struct reca_replay *r, u64 sequence, struct reca_disk_journal **block)
{
	struct reca_disk_journal *b;
	int error;

	*block = NULL;
	if ((sequence < r->first || sequence >= r->end) && fill_buffer(r, sequence))
		return -EIO;
	b = reca_buf_block(r->buf, sequence - r->first);
	if (!is_ours(r->sb, b, sequence))
		return 0;
	error = reca_super_is_old(r->sb) ? reca_block_check(b, RECA_JOURNAL_MAGIC) :
		reca_block_check_salted(b, RECA_JOURNAL_MAGIC, le32_to_cpu(r->sb->salt));
	if (!error)
		*block = b;
	return error == -EPROTONOSUPPORT ? error : 0;
}

static void use_ring(struct reca_replay *r, u32 ring)
{
	r->ring = ring;
	r->end = 0;
	r->singly_until = 0;
}

/* What one ring lacks, or cannot read, the other may have. */
static int read_block(struct reca_replay *r, struct reca_disk_journal **block)
{
	int error = read_ring(r, r->sequence, block), second;

	if (*block || reca_super_rings(r->sb) == 1 || error == -EPROTONOSUPPORT)
		return error;
	use_ring(r, !r->ring);
	second = read_ring(r, r->sequence, block);
	return second == -EPROTONOSUPPORT || error ? second : 0;
}

/* A page of version 1 that has dirty sectors keeps only those. */
static bool apply_run(struct reca_replay *r, const struct reca_disk_run *run)
{
	u32 count = le16_to_cpu(run->count), size = le32_to_cpu(r->sb->disk_sector_size);
	u64 page = le64_to_cpu(run->page);

	if (!count || (u64)le32_to_cpu(run->slot) + count > le32_to_cpu(r->sb->nr_slots) ||
	    page > RECA_MAX_DISK_PAGES - count || (run->dirty & ~run->valid) ||
	    (!reca_super_closed(r->sb) && run->valid != run->dirty) ||
	    !reca_stored_makes_sense(reca_stored_entry(0, run->valid, false), size) ||
	    !reca_stored_makes_sense(reca_stored_entry(0, run->dirty, true), size))
		return false;
	for (u32 i = 0; i < count; i++)
		r->apply(r, le32_to_cpu(run->slot) + i, (struct reca_stored){
			.entry = reca_stored_entry(page + i, run->dirty ?: run->valid, run->dirty)
		});
	return true;
}

static bool apply_record(struct reca_replay *r, const struct reca_disk_record *record,
			 u64 generation)
{
	struct reca_stored stored = { le64_to_cpu(record->entry), le32_to_cpu(record->sum) };

	if (le32_to_cpu(record->slot) >= le32_to_cpu(r->sb->nr_slots))
		return false;
	r->apply(r, le32_to_cpu(record->slot), reca_stored_since(r, generation, stored));
	return true;
}

static bool apply_block(struct reca_replay *r, const struct reca_disk_journal *block)
{
	u32 count = le32_to_cpu(block->nr_records);

	if (count > RECA_BLOCK_RECORDS)
		return false;
	for (u32 i = 0; i < count; i++)
		if (reca_super_is_old(r->sb) ? !apply_run(r, &block->runs[i]) :
		    !apply_record(r, &block->records[i], le64_to_cpu(block->generation)))
			return false;
	reca_env_yield();
	return true;
}

static int explain(char *why, int error, u64 sequence)
{
	if (error == -EPROTONOSUPPORT)
		return reca_fail(why, error, "a newer release of reca wrote the journal");
	if (error == -EIO)
		return reca_fail(why, error, "cannot read the journal from the SSD");
	return reca_fail(why, -EUCLEAN, "the journal is damaged at block %llu", sequence);
}

/* One block that cannot be read is like one that is torn, but not if the next cannot be either. */
static bool ssd_gone(struct reca_replay *r)
{
	struct reca_disk_journal *block;

	return read_ring(r, r->sequence + 1, &block) == -EIO;
}

/* Stops at the first gap, which is damage if it comes before @needed. */
static int apply_blocks(struct reca_replay *r, u64 from, u64 needed, u64 limit, char *why)
{
	use_ring(r, 0);
	for (r->sequence = from; r->sequence < limit; r->sequence++) {
		struct reca_disk_journal *block;
		int error = read_block(r, &block);

		if (error != -EPROTONOSUPPORT && !block && r->sequence >= needed &&
		    !(error && ssd_gone(r)))
			return 0;
		if (error || !block || !apply_block(r, block))
			return explain(why, error, r->sequence);
	}
	return 0;
}

int reca_replay_range(struct reca_replay *r, u64 from, u64 to, char *why)
{
	return apply_blocks(r, from, to, to, why);
}

/* A power cut tears only the last round. A later one shows that the gap is damage. */
static int check_torn(struct reca_replay *r, u32 ring, u64 limit, char *why)
{
	struct reca_disk_journal *block;
	u64 last = r->sequence;

	use_ring(r, ring);
	for (u64 sequence = last + 1; sequence < min(limit, last + LOOK_AHEAD); sequence++) {
		int error = read_ring(r, sequence, &block);

		if (error == -EPROTONOSUPPORT ||
		    (block && le64_to_cpu(block->durable) > r->sequence))
			return explain(why, error, r->sequence);
		if (block || error)
			last = sequence;
	}
	return 0;
}

static bool ring_is_whole(struct reca_replay *r, u32 ring)
{
	struct reca_disk_journal *block;

	use_ring(r, ring);
	for (u64 sequence = le64_to_cpu(r->sb->journal_tail); sequence < r->sequence; sequence++)
		if (read_ring(r, sequence, &block) || !block)
			return false;
	return true;
}

int reca_replay_all(struct reca_replay *r, char *why)
{
	const struct reca_disk_super *sb = r->sb;
	u64 tail = le64_to_cpu(sb->journal_tail), head = le64_to_cpu(sb->journal_head);
	u64 limit = reca_super_closed(sb) ? head : tail + le32_to_cpu(sb->journal_blocks);
	int error = apply_blocks(r, tail, head, limit, why);

	if (!error && reca_super_is_old(sb) && !reca_area_can_migrate(sb, r->sequence))
		return explain(why, 0, r->sequence);
	for (u32 ring = 0; ring < reca_super_rings(sb) && !error; ring++)
		error = check_torn(r, ring, limit, why);
	r->rings_differ = !error && reca_super_rings(sb) > 1 &&
			  !(ring_is_whole(r, 0) && ring_is_whole(r, 1));
	return error;
}
