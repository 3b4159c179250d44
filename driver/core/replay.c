// SPDX-License-Identifier: GPL-2.0
/* Reads the journal back into the map. Nothing from the SSD is used before it is checked. */
#include "store.h"

struct reader {
	struct reca_journal *j;
	u32 ring;
	u64 first, end;		/* the sequence numbers in the buffer */
};

/* Sets @block to NULL if the ring has something else in that place. */
static int read_ring(struct reader *r, u64 sequence, struct reca_disk_journal **block, char *why)
{
	struct reca_journal *j = r->j;
	struct reca_disk_journal *b;

	*block = NULL;
	if (sequence < r->first || sequence >= r->end) {
		struct reca_transfer t = reca_journal_transfer(j, RECA_READ, r->ring, sequence,
							       reca_journal_buf_blocks(j));
		int error = reca_store_sync(j->store, &t);

		r->end = 0;
		if (error)
			return reca_fail(why, error, "cannot read the journal from the SSD");
		r->first = sequence;
		r->end = sequence + reca_page_of(t.sectors);
	}
	b = reca_buf_block(j->buf, sequence - r->first);
	if (le64_to_cpu(b->epoch) != j->epoch || le64_to_cpu(b->sequence) != sequence)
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
static int read_block(struct reader *r, u64 sequence, struct reca_disk_journal **block, char *why)
{
	int error = read_ring(r, sequence, block, why), second;

	if (*block || r->j->rings == 1 || error == -EPROTONOSUPPORT)
		return error;
	*r = (struct reader){ .j = r->j, .ring = !r->ring };
	second = read_ring(r, sequence, block, why);
	if (second == -EPROTONOSUPPORT || (error && second))
		return second;
	*why = '\0';
	return 0;
}

static bool is_closed(const struct reca_store *store)
{
	return le32_to_cpu(store->super.block->state) == RECA_SUPER_CLOSED;
}

/* Has the mask each of the disk's sectors whole, or not at all? */
static bool whole_sectors(const struct reca_store *store, u32 mask)
{
	u32 bits = le32_to_cpu(store->super.block->disk_sector_size) >> SECTOR_SHIFT;

	for (u32 whole = BIT(bits) - 1; mask; mask >>= bits)
		if ((mask & whole) && (mask & whole) != whole)
			return false;
	return true;
}

static bool apply_record(struct reca_store *store, const struct reca_disk_record *r)
{
	struct reca_map *map = &store->map;
	u32 first = le32_to_cpu(r->slot), count = le16_to_cpu(r->count);
	u64 page = le64_to_cpu(r->page);

	if (!count || (u64)first + count > map->nr_slots || page > RECA_MAX_DISK_PAGES - count ||
	    (r->dirty & ~r->valid) || (!is_closed(store) && r->valid != r->dirty) ||
	    !whole_sectors(store, r->valid) || !whole_sectors(store, r->dirty))
		return false;
	for (u32 i = 0; i < count; i++) {
		struct reca_slot *slot = &map->slots[first + i];

		reca_slot_set_page(slot, page + i);
		slot->valid = r->valid;
		slot->dirty = r->dirty;
	}
	return true;
}

static bool apply_block(struct reca_store *store, const struct reca_disk_journal *block)
{
	u32 count = le32_to_cpu(block->nr_records);

	if (count > RECA_BLOCK_RECORDS)
		return false;
	for (u32 i = 0; i < count; i++)
		if (!apply_record(store, &block->records[i]))
			return false;
	reca_env_yield();
	return true;
}

static int damaged(char *why, u64 sequence)
{
	return reca_fail(why, -EUCLEAN, "the journal is damaged at block %llu", sequence);
}

/* A power cut tears only the last round. A later one shows that the gap at @end is damage. */
static int check_torn(struct reca_journal *j, u32 ring, u64 end, char *why)
{
	struct reader r = { .j = j, .ring = ring };
	struct reca_disk_journal *block;

	for (u64 sequence = end + 1; sequence < j->tail + j->ring_blocks; sequence++) {
		int error = read_ring(&r, sequence, &block, why);

		if (error && (j->rings == 1 || error == -EPROTONOSUPPORT))
			return error;
		if (error)
			*why = '\0';
		if (block && le64_to_cpu(block->durable) > end)
			return damaged(why, end);
	}
	return 0;
}

static int read_journal(struct reca_store *store, char *why)
{
	struct reca_journal *j = &store->journal;
	bool closed = is_closed(store);
	u64 sequence, limit = closed ? j->head : j->tail + j->ring_blocks;
	struct reader r = { .j = j };

	for (sequence = j->tail; sequence < limit; sequence++) {
		struct reca_disk_journal *block;
		int error = read_block(&r, sequence, &block, why);

		if (error)
			return error;
		if (!block)
			break;
		if (!apply_block(store, block))
			return damaged(why, sequence);
	}
	if (sequence < j->head || !reca_journal_can_checkpoint(j, sequence))
		return damaged(why, sequence);
	j->head = sequence;
	for (u32 ring = 0; ring < j->rings && !closed; ring++) {
		int error = check_torn(j, ring, sequence, why);

		if (error)
			return error;
	}
	return 0;
}

int reca_store_replay(struct reca_store *store, char *why)
{
	/* A superblock that has never been written has no journal. */
	int error = store->super.block->state ? read_journal(store, why) : 0;

	if (error)
		return error;
	if (reca_map_build(&store->map))
		return reca_fail(why, -EUCLEAN, "the journal is damaged: it maps a page twice");
	reca_ledger_build(&store->ledger);
	return store->tier ? reca_tier_build(store->tier, why) : 0;
}
