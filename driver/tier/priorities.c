// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps priorities over a restart, in the free part of the journal's first ring. They are only
 * advice, so an error just ends the list, and the next records overwrite it.
 */
#include "tier.h"

/* Of blocks on the disk. */
#define MAX_OTHERS	65536

struct list {
	struct reca_tier *tier;
	const struct reca_disk_super *sb;	/* whose ring it lies in */
	/* of the first block in the buffer, and the first that is not free */
	u64 sequence, end;
	u32 count;		/* of entries in the buffer */
};

static struct reca_journal *journal_of(struct reca_tier *tier)
{
	return &tier->meta->journal;
}

static struct list list_of(struct reca_tier *tier, const struct reca_disk_super *sb)
{
	struct reca_journal *j = journal_of(tier);

	return (struct list){ tier, sb, j->head, .end = j->tail + le32_to_cpu(sb->journal_blocks) };
}

static struct reca_transfer next_transfer(struct list *list, enum reca_op op)
{
	struct reca_journal *j = journal_of(list->tier);
	struct reca_transfer t = reca_ring_transfer(list->sb, 0, list->sequence,
						    min_t(u64, j->buf_blocks,
							  list->end - list->sequence));

	t.op = op;
	t.buf = j->buf;
	return t;
}

static void write_blocks(struct list *list)
{
	struct reca_journal *j = journal_of(list->tier);
	struct reca_transfer t = next_transfer(list, RECA_WRITE);
	u32 blocks = DIV_ROUND_UP(list->count, RECA_BLOCK_PRIORITIES);

	for (u32 i = 0; i < blocks; i++) {
		struct reca_disk_heat *block = reca_buf_block(j->buf, i);

		block->epoch = j->super->block->epoch;
		block->sequence = cpu_to_le64(list->sequence + i);
		reca_block_seal_salted(block, RECA_HEAT_MAGIC, le32_to_cpu(j->super->block->salt));
	}
	t.sectors = pages_to_sectors(blocks);
	t.flags = RECA_FUA;
	list->sequence = reca_io_sync(j->io.env, NULL, &t) ? list->end : list->sequence + blocks;
	list->count = 0;
}

static void append(struct list *list, u64 block, u32 priority)
{
	struct reca_disk_heat *to = reca_buf_block(journal_of(list->tier)->buf,
						   list->count / RECA_BLOCK_PRIORITIES);

	if (list->count % RECA_BLOCK_PRIORITIES == 0)
		memset(to, 0, sizeof(*to));
	to->entries[list->count++ % RECA_BLOCK_PRIORITIES] = cpu_to_le64(block << RECA_HEAT_BITS |
									 priority);
	if (list->count ==
	    sectors_to_pages(next_transfer(list, RECA_WRITE).sectors) * RECA_BLOCK_PRIORITIES)
		write_blocks(list);
}

static void append_all(struct list *list, bool on_ssd, u32 most)
{
	struct reca_tier *tier = list->tier;

	for (u32 i = 0; i < tier->heat.nr_entries && most && list->sequence < list->end; i++) {
		u64 block;
		u32 priority = reca_heat_entry(&tier->heat, i, &block);

		if (i % 4096 == 0)
			reca_env_yield();
		if (!priority || block >= tier->blocks ||
		    reca_on_ssd(reca_place_of(tier, block)) != on_ssd)
			continue;
		append(list, block, priority);
		most--;
	}
}

void reca_priorities_save(struct reca_tier *tier)
{
	struct list list = list_of(tier, tier->meta->super.block);

	reca_heat_drain(&tier->heat, &tier->knobs->heat);
	append_all(&list, true, U32_MAX);
	append_all(&list, false, MAX_OTHERS);
	if (list.count)
		write_blocks(&list);
}

static bool take_block(struct list *list, struct reca_disk_heat *block)
{
	const struct reca_disk_super *sb = list->tier->meta->super.block;

	if (reca_block_check_salted(block, RECA_HEAT_MAGIC, le32_to_cpu(sb->salt)) ||
	    block->epoch != sb->epoch || le64_to_cpu(block->sequence) != list->sequence)
		return false;
	for (u32 i = 0; i < RECA_BLOCK_PRIORITIES && block->entries[i]; i++)
		reca_heat_add(&list->tier->heat, le64_to_cpu(block->entries[i]) >> RECA_HEAT_BITS,
			      le64_to_cpu(block->entries[i]) & (BIT(RECA_HEAT_BITS) - 1));
	list->sequence++;
	return true;
}

bool reca_priorities_load(struct reca_tier *tier, const struct reca_disk_super *stored)
{
	struct reca_journal *j = journal_of(tier);
	bool goes_on = reca_super_closed(stored) && !reca_super_is_old(stored);
	struct list list = list_of(tier, stored);

	while (goes_on && list.sequence < list.end) {
		struct reca_transfer t = next_transfer(&list, RECA_READ);

		goes_on = !reca_io_sync(j->io.env, NULL, &t);
		for (u32 i = 0; goes_on && i < sectors_to_pages(t.sectors); i++)
			goes_on = take_block(&list, reca_buf_block(j->buf, i));
	}
	return list.sequence > j->head;
}
