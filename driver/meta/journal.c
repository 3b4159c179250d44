// SPDX-License-Identifier: GPL-2.0
/* The ring and its records, and checkpoints. commit.c writes it while the cache runs. */
#include "journal.h"

#define SWEEP_RATIO		3
#define MAX_ROUND_BLOCKS	16

static int append_map(struct reca_journal *j, bool with_clean);

/* The whole map at its most fragmented. */
static u32 map_blocks(u32 nr_slots)
{
	return nr_slots / RECA_BLOCK_RECORDS + 1;
}

static u32 round_blocks(u32 nr_slots)
{
	return clamp_t(u32, map_blocks(nr_slots) / 8, 1, MAX_ROUND_BLOCKS);
}

static u32 buf_blocks(u32 nr_slots)
{
	return (1 + SWEEP_RATIO) * round_blocks(nr_slots);
}

/* The most that goes into the ring from the start of a sweep to its end. */
static u32 sweep_blocks(u32 nr_slots)
{
	return map_blocks(nr_slots) + map_blocks(nr_slots) / SWEEP_RATIO + buf_blocks(nr_slots);
}

/* Two sweeps, the round that sets off the second, and the checkpoint after a crash. */
u32 reca_journal_min_blocks(u32 nr_slots)
{
	return 2 * sweep_blocks(nr_slots) + buf_blocks(nr_slots) + map_blocks(nr_slots);
}

size_t reca_journal_bytes(u32 nr_slots)
{
	return (size_t)buf_blocks(nr_slots) * RECA_BLOCK_SIZE;
}

u32 reca_journal_buf_blocks(const struct reca_journal *j)
{
	return buf_blocks(reca_map_size(j->ledger->map));
}

int reca_journal_init(struct reca_journal *j, struct reca_ssd *ssd, struct reca_ledger *ledger,
		      struct reca_super *super)
{
	const struct reca_disk_super *sb = super->block;

	j->ssd = ssd;
	j->ledger = ledger;
	j->super = super;
	j->append_map = append_map;
	j->round_blocks = round_blocks(reca_map_size(ledger->map));
	j->ring_blocks = le32_to_cpu(sb->journal_blocks);
	j->rings = reca_super_rings(sb);
	j->epoch = le64_to_cpu(sb->epoch);
	j->tail = le64_to_cpu(sb->journal_tail);
	j->head = le64_to_cpu(sb->journal_head);
	reca_lock_init(&j->lock, RECA_LOCK_JOURNAL);
	INIT_LIST_HEAD(&j->waiting);
	INIT_LIST_HEAD(&j->served);
	reca_io_init(&j->io, ssd->env, ssd, NULL);
	j->buf = reca_buf_alloc(ssd->env, reca_journal_buf_blocks(j));
	return j->buf ? 0 : -ENOMEM;
}

struct reca_transfer reca_journal_transfer(const struct reca_disk_super *sb, u32 ring, u64 sequence,
					   u32 blocks)
{
	u32 ring_blocks = le32_to_cpu(sb->journal_blocks), at;

	div_u64_rem(sequence, ring_blocks, &at);
	return (struct reca_transfer){
		.dev = RECA_SSD,
		.op = RECA_READ,
		.sector = pages_to_sectors(RECA_JOURNAL_START + (u64)ring * ring_blocks + at),
		.sectors = min(blocks, ring_blocks - at) * RECA_PAGE_SECTORS,
	};
}

struct reca_transfer reca_journal_write(const struct reca_journal *j, u32 ring, u32 done)
{
	struct reca_transfer t = reca_journal_transfer(j->super->block, ring, j->head + done,
						       j->nr_blocks - done);

	t.op = RECA_WRITE;
	t.buf = j->buf;
	t.offset = done * RECA_PAGE_SECTORS;
	return t;
}

static struct reca_disk_journal *last_block(const struct reca_journal *j)
{
	return j->nr_blocks ? reca_buf_block(j->buf, j->nr_blocks - 1) : NULL;
}

static bool has_room(const struct reca_journal *j, u32 blocks)
{
	return j->nr_blocks < blocks || le32_to_cpu(last_block(j)->nr_records) < RECA_BLOCK_RECORDS;
}

static bool extend_record(struct reca_disk_record *r, u32 number, u64 page, u8 valid, u8 dirty)
{
	u32 count = le16_to_cpu(r->count);

	if (count == U16_MAX || le32_to_cpu(r->slot) + count != number || r->valid != valid ||
	    r->dirty != dirty || (valid && le64_to_cpu(r->page) + count != page))
		return false;
	r->count = cpu_to_le16(count + 1);
	return true;
}

static void add_record(struct reca_journal *j, reca_page_t mapped, struct reca_entry entry)
{
	struct reca_disk_journal *block = last_block(j);
	u32 used = block ? le32_to_cpu(block->nr_records) : 0, number = from_slot(entry.slot);
	u64 page = entry.valid ? from_page(mapped) : 0;

	if (block && extend_record(&block->records[used - 1], number, page, entry.valid, entry.dirty))
		return;
	if (!block || used == RECA_BLOCK_RECORDS) {
		block = reca_buf_block(j->buf, j->nr_blocks++);
		memset(block, 0, sizeof(*block));
		used = 0;
	}
	block->records[used] = (struct reca_disk_record){
		.page = cpu_to_le64(page),
		.slot = cpu_to_le32(number),
		.count = cpu_to_le16(1),
		.valid = entry.valid,
		.dirty = entry.dirty,
	};
	block->nr_records = cpu_to_le32(used + 1);
}

static void seal_blocks(struct reca_journal *j)
{
	for (u32 i = 0; i < j->nr_blocks; i++) {
		struct reca_disk_journal *block = reca_buf_block(j->buf, i);

		block->epoch = cpu_to_le64(j->epoch);
		block->sequence = cpu_to_le64(j->head + i);
		block->durable = cpu_to_le64(j->head);
		reca_block_seal(block, RECA_JOURNAL_MAGIC, 0);
	}
}

static void record_slot(struct reca_journal *j, reca_slot_t slot, bool sweep)
{
	struct reca_map *map = j->ledger->map;
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;

	if (!reca_map_lock_slot(map, slot, &region, &flags))
		return;
	entry = reca_map_entry(map, slot);
	entry.valid = entry.dirty;
	if (sweep ? entry.dirty : reca_entry_held(entry)) {
		add_record(j, reca_map_page(map, slot), entry);
		/* The record may land at any time, and the slot is held until one frees it durably. */
		reca_ledger_set_logged(j->ledger, &region, entry,
				       RECA_RULE(held_until_record_durable) || entry.dirty);
	}
	reca_region_unlock(&region, flags);
}

/* The longest rounds give the sweep a block more than its share. That pays for its head start. */
static u32 round_change_blocks(const struct reca_journal *j)
{
	return j->round_blocks - j->round_blocks / MAX_ROUND_BLOCKS;
}

static u32 round_sweep_blocks(const struct reca_journal *j)
{
	return reca_journal_buf_blocks(j) - round_change_blocks(j);
}

/* What a sweep may have used of the ring by this slot: the records at their most, and changes. */
static u64 blocks_earned(const struct reca_journal *j, u32 slots)
{
	return div_u64((u64)slots * reca_journal_buf_blocks(j), round_sweep_blocks(j) * RECA_BLOCK_RECORDS);
}

static void record_changes(struct reca_journal *j)
{
	for (u32 blocks = j->nr_blocks + round_change_blocks(j); has_room(j, blocks);
	     j->next_changed = reca_next_slot(j->next_changed)) {
		j->next_changed = reca_ledger_take_changed(j->ledger, j->next_changed);
		if (j->next_changed == RECA_NO_SLOT)
			return;
		record_slot(j, j->next_changed, false);
	}
}

/* Would the sweep still end in time, after this round? */
static bool sweep_on_time(const struct reca_journal *j)
{
	return j->head + j->nr_blocks + round_change_blocks(j) <=
	       j->sweep_due + blocks_earned(j, from_slot(j->next_swept));
}

/* Long runs make few records, so it is the slots visited that bound a round. */
static void record_sweep(struct reca_journal *j, bool ahead)
{
	for (u32 left = round_sweep_blocks(j) * RECA_BLOCK_RECORDS;
	     left && (ahead || !sweep_on_time(j)); left--) {
		j->next_swept = reca_ledger_next_dirty(j->ledger, j->next_swept);
		if (j->next_swept == RECA_NO_SLOT)
			return;
		record_slot(j, j->next_swept, true);
		j->next_swept = reca_next_slot(j->next_swept);
	}
}

static void start_sweep_if_due(struct reca_journal *j)
{
	u32 nr_slots = reca_map_size(j->ledger->map), blocks = sweep_blocks(nr_slots);
	u64 needed;

	if (j->sweeping || j->head - j->tail < blocks)
		return;
	needed = blocks_earned(j, nr_slots) + reca_journal_buf_blocks(j);
	WRITE_ONCE(j->sweeping, true);
	j->sweep_start = j->head;
	j->sweep_due = j->head + (blocks > needed ? blocks - needed : 0);
	j->next_swept = 0;
}

/* The sweep goes first and frees nothing, so a record that frees a slot is the last word on it. */
void reca_journal_gather_round(struct reca_journal *j)
{
	bool ahead = xchg(&j->sweep_ahead, false);

	start_sweep_if_due(j);
	if (j->sweeping)
		record_sweep(j, ahead);
	record_changes(j);
	seal_blocks(j);
}

/* The slots of a durable record that maps nothing may be reused. */
static void release_slots(struct reca_ledger *ledger, const struct reca_disk_record *r)
{
	struct reca_region region;
	unsigned long flags;

	for (u32 i = 0; i < le16_to_cpu(r->count); i++) {
		reca_slot_t slot = to_slot(le32_to_cpu(r->slot) + i);

		if (!reca_map_lock_slot(ledger->map, slot, &region, &flags))
			continue;
		reca_ledger_set_logged(ledger, &region, reca_map_entry(ledger->map, slot), false);
		reca_region_unlock(&region, flags);
	}
}

void reca_journal_round_durable(struct reca_journal *j)
{
	for (u32 i = 0; i < j->nr_blocks; i++) {
		const struct reca_disk_journal *block = reca_buf_block(j->buf, i);

		for (u32 k = 0; k < le32_to_cpu(block->nr_records); k++)
			if (!block->records[k].valid)
				release_slots(j->ledger, &block->records[k]);
		reca_env_yield();
	}
	j->head += j->nr_blocks;
	j->nr_blocks = 0;
}

static int write_buffer_sync(struct reca_journal *j)
{
	struct reca_transfer t;
	int error = 0;

	seal_blocks(j);
	for (u32 ring = 0; ring < j->rings; ring++) {
		for (u32 done = 0; done < j->nr_blocks && !error;
		     done += sectors_to_pages(t.sectors)) {
			t = reca_journal_write(j, ring, done);
			error = reca_io_sync(j->io.env, j->ssd, &t);
		}
	}
	j->head += j->nr_blocks;
	j->nr_blocks = 0;
	return error;
}

int reca_journal_append(struct reca_journal *j, reca_page_t page, struct reca_entry entry)
{
	if (!entry.valid)
		return 0;
	add_record(j, page, entry);
	return has_room(j, reca_journal_buf_blocks(j)) ? 0 : write_buffer_sync(j);
}

static int append_map(struct reca_journal *j, bool with_clean)
{
	const struct reca_map *map = j->ledger->map;

	reca_for_each_slot(slot, reca_map_size(map)) {
		struct reca_entry entry = reca_map_entry(map, slot);
		int error;

		entry.valid = with_clean ? entry.valid : entry.dirty;
		error = reca_journal_append(j, reca_map_page(map, slot), entry);
		if (error)
			return error;
	}
	return 0;
}

bool reca_journal_can_checkpoint(const struct reca_disk_super *sb, u64 head)
{
	return head - le64_to_cpu(sb->journal_tail) + map_blocks(le32_to_cpu(sb->nr_slots)) <=
	       le32_to_cpu(sb->journal_blocks);
}

/*
 * The new journal lies after the old, which counts until the superblock says
 * otherwise. Its epoch is new, or blocks left by a torn round could pass for its own.
 */
int reca_journal_checkpoint(struct reca_journal *j, u32 state)
{
	struct reca_disk_super *sb = j->super->block;
	int error;

	if (RECA_RULE(checkpoint_has_new_epoch))
		j->epoch = reca_env_random(j->io.env);
	j->tail = j->head;
	WRITE_ONCE(j->sweeping, false);
	j->nr_blocks = 0;	/* a round may have failed */
	error = j->append_map(j, state == RECA_SUPER_CLOSED) ?: write_buffer_sync(j);
	/* The map and its data must be durable before the superblock points at them. */
	if (!error && RECA_RULE(checkpoint_before_super))
		error = reca_io_sync_flush(j->io.env, j->ssd, RECA_SSD);

	sb->state = cpu_to_le32(state);
	sb->epoch = cpu_to_le64(j->epoch);
	sb->journal_tail = cpu_to_le64(j->tail);
	sb->journal_head = cpu_to_le64(j->head);
	for (int copy = 0; copy < RECA_SUPER_COPIES && !error; copy++) {
		struct reca_transfer t = reca_super_next_write(j->super);

		error = reca_io_sync(j->io.env, j->ssd, &t);
		reca_super_written(j->super);
	}
	return error;
}
