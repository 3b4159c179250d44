// SPDX-License-Identifier: GPL-2.0
/* Reads the journal back. Nothing from the SSD is used before it is checked. */
#include "journal.h"

/* Sets @block to NULL if the ring has something else in that place. */
static int read_ring(struct reca_replay *r, u64 sequence, struct reca_disk_journal **block, char *why)
{
	struct reca_disk_journal *b;

	*block = NULL;
	if (sequence < r->first || sequence >= r->end) {
		struct reca_transfer t = reca_journal_transfer(r->sb, r->ring, sequence,
							       r->buf_blocks);
		int error;

		t.buf = r->buf;
		error = r->read(r, &t);
		r->end = 0;
		if (error)
			return reca_fail(why, error, "cannot read the journal from the SSD");
		r->first = sequence;
		r->end = sequence + sectors_to_pages(t.sectors);
	}
	b = reca_buf_block(r->buf, sequence - r->first);
	if (b->epoch != r->sb->epoch || le64_to_cpu(b->sequence) != sequence)
		return 0;
	switch (reca_block_check(b, RECA_JOURNAL_MAGIC)) {
	case -EPROTONOSUPPORT:
		return reca_fail(why, -EPROTONOSUPPORT, "a newer release of reca wrote the journal");
	case 0:
		*block = b;
	}
	return 0;
}

/* What one ring lacks, or cannot read, the other may have. */
static int read_block(struct reca_replay *r, struct reca_disk_journal **block, char *why)
{
	int error = read_ring(r, r->sequence, block, why), second;

	if (*block || reca_super_rings(r->sb) == 1 || error == -EPROTONOSUPPORT)
		return error;
	r->ring = !r->ring;
	r->end = 0;
	second = read_ring(r, r->sequence, block, why);
	if (second == -EPROTONOSUPPORT || (error && second))
		return second;
	*why = '\0';
	return 0;
}

/* Has the mask each of the disk's sectors whole, or not at all? */
static bool whole_sectors(const struct reca_disk_super *sb, u32 mask)
{
	u32 bits = le32_to_cpu(sb->disk_sector_size) >> SECTOR_SHIFT;

	for (u32 whole = BIT(bits) - 1; mask && bits > 1; mask >>= bits)
		if ((mask & whole) && (mask & whole) != whole)
			return false;
	return true;
}

static bool record_valid(const struct reca_disk_super *sb, const struct reca_disk_record *r)
{
	u32 count = le16_to_cpu(r->count);

	return count && (u64)le32_to_cpu(r->slot) + count <= le32_to_cpu(sb->nr_slots) &&
	       le64_to_cpu(r->page) <= RECA_MAX_DISK_PAGES - count && !(r->dirty & ~r->valid) &&
	       (reca_super_closed(sb) || r->valid == r->dirty) &&
	       whole_sectors(sb, r->valid) && whole_sectors(sb, r->dirty);
}

static bool apply_block(struct reca_replay *r, const struct reca_disk_journal *block)
{
	u32 count = le32_to_cpu(block->nr_records);

	if (count > RECA_BLOCK_RECORDS)
		return false;
	for (u32 i = 0; i < count; i++) {
		if (!record_valid(r->sb, &block->records[i]))
			return false;
		r->apply(r, &block->records[i]);
	}
	reca_env_yield();
	return true;
}

static int damaged(char *why, u64 sequence)
{
	return reca_fail(why, -EUCLEAN, "the journal is damaged at block %llu", sequence);
}

/* Stops at the first gap, which is damage if it comes before @needed. */
static int apply_blocks(struct reca_replay *r, u64 from, u64 needed, u64 limit, char *why)
{
	r->ring = 0;
	r->end = 0;
	for (r->sequence = from; r->sequence < limit; r->sequence++) {
		struct reca_disk_journal *block;
		int error = read_block(r, &block, why);

		if (error)
			return error;
		if (!block)
			break;
		if (!apply_block(r, block))
			return damaged(why, r->sequence);
	}
	return r->sequence < needed ? damaged(why, r->sequence) : 0;
}

int reca_replay_range(struct reca_replay *r, u64 from, u64 to, char *why)
{
	return apply_blocks(r, from, to, to, why);
}

/* A power cut tears only the last round. A later one shows that the gap is damage. */
static int check_torn(struct reca_replay *r, u32 ring, u64 limit, char *why)
{
	struct reca_disk_journal *block;

	r->ring = ring;
	r->end = 0;
	for (u64 sequence = r->sequence + 1; sequence < limit; sequence++) {
		int error = read_ring(r, sequence, &block, why);

		if (error && (reca_super_rings(r->sb) == 1 || error == -EPROTONOSUPPORT))
			return error;
		if (error)
			*why = '\0';
		if (block && le64_to_cpu(block->durable) > r->sequence)
			return damaged(why, r->sequence);
	}
	return 0;
}

int reca_replay_all(struct reca_replay *r, char *why)
{
	const struct reca_disk_super *sb = r->sb;
	u64 tail = le64_to_cpu(sb->journal_tail), head = le64_to_cpu(sb->journal_head);
	u64 limit = reca_super_closed(sb) ? head : tail + le32_to_cpu(sb->journal_blocks);
	int error = apply_blocks(r, tail, head, limit, why);

	if (!error && !reca_journal_can_checkpoint(sb, r->sequence))
		return damaged(why, r->sequence);
	for (u32 ring = 0; ring < reca_super_rings(sb) && !error; ring++)
		error = check_torn(r, ring, limit, why);
	return error;
}
