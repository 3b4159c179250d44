// SPDX-License-Identifier: GPL-2.0
/* The records of a round. commit.c writes them. */
#include "journal.h"

/* A page's live slot, one that it has left, and the one that was asked for. */
#define MAX_GROUP	3

static u32 buf_blocks(u32 nr_slots)
{
	return max(reca_round_blocks(nr_slots),
		   min_t(u32, reca_segments(nr_slots), RECA_SWEEP_BATCH));
}

static size_t releases_bytes(u32 round_blocks)
{
	return (size_t)round_blocks * RECA_BLOCK_RECORDS;
}

size_t reca_journal_bytes(u32 nr_slots)
{
	return (size_t)buf_blocks(nr_slots) * RECA_BLOCK_SIZE +
	       releases_bytes(reca_round_blocks(nr_slots)) +
	       reca_bitset_bytes(reca_segments(nr_slots));
}

int reca_journal_init(struct reca_journal *j, struct reca_ssd *ssd, struct reca_ledger *ledger,
		      struct reca_super *super)
{
	const struct reca_disk_super *sb = super->block;
	u32 nr_slots = reca_map_size(ledger->map);

	j->ssd = ssd;
	j->ledger = ledger;
	j->super = super;
	j->summarise = reca_sweep_summarise;
	j->round_blocks = reca_round_blocks(nr_slots);
	j->buf_blocks = buf_blocks(nr_slots);
	j->tail = le64_to_cpu(sb->journal_tail);
	j->head = le64_to_cpu(sb->journal_head);
	reca_lock_init(&j->lock, RECA_LOCK_JOURNAL);
	INIT_LIST_HEAD(&j->waiting);
	INIT_LIST_HEAD(&j->served);
	reca_io_init(&j->io, ssd->env, ssd, NULL);
	j->buf = reca_buf_alloc(ssd->env, j->buf_blocks);
	j->releases = reca_env_alloc(ssd->env, releases_bytes(j->round_blocks));
	return j->buf && j->releases ?
		       reca_bitset_init(&j->sweep.touched, ssd->env, reca_segments(nr_slots)) :
		       -ENOMEM;
}

void reca_journal_exit(struct reca_journal *j, struct reca_env *env)
{
	reca_bitset_exit(&j->sweep.touched, env);
	reca_env_free(env, j->releases, releases_bytes(j->round_blocks));
	reca_buf_free(env, j->buf);
}

static struct reca_disk_journal *block_at(const struct reca_journal *j, u32 index)
{
	return reca_buf_block(j->buf, index);
}

/* A page's records share a block, so that a torn round has all of them or none. */
static bool make_room_for_group(struct reca_journal *j)
{
	if (j->nr_blocks && le32_to_cpu(block_at(j, j->nr_blocks - 1)->nr_records) + MAX_GROUP <=
				    RECA_BLOCK_RECORDS)
		return true;
	if (j->nr_blocks == j->round_blocks)
		return false;
	memset(block_at(j, j->nr_blocks++), 0, RECA_BLOCK_SIZE);
	return true;
}

static void add_record(struct reca_journal *j, reca_slot_t slot, u64 entry, u8 releases)
{
	struct reca_disk_journal *block = block_at(j, j->nr_blocks - 1);
	u32 used = le32_to_cpu(block->nr_records);

	block->records[used] = (struct reca_disk_record){
		.entry = cpu_to_le64(entry),
		.slot = cpu_to_le32(from_slot(slot)),
		.sum = cpu_to_le32(entry ? reca_map_sum(j->ledger->map, slot) : 0),
	};
	block->nr_records = cpu_to_le32(used + 1);
	j->releases[(j->nr_blocks - 1) * RECA_BLOCK_RECORDS + used] = releases;
	reca_bitset_add(&j->sweep.touched, from_slot(slot) / RECA_SEGMENT_SLOTS);
	j->sweep.records++;
}

/* A clean page is saved only if the disk durably has the same, and no write to it is on its way. */
static bool savable(struct reca_journal *j, const struct reca_region *region, reca_page_t page,
		    struct reca_entry entry)
{
	struct reca_ledger *ledger = j->ledger;

	if (!reca_entry_mapped(entry) || !entry.valid)
		return false;
	if (!(RECA_RULE(unsaved_page_waits) &&
	      reca_marks_has(&ledger->unsaved, from_slot(entry.slot))) &&
	    !atomic_read(&reca_share_of(ledger, region)->unsavable) && !reca_ssd_retired(j->ssd) &&
	    entry.health < RECA_DAMAGED &&
	    !(RECA_RULE(written_page_not_saved) &&
	      reca_page_claimed(region, page, RECA_CLAIMS_WRITING, NULL)))
		return true;
	reca_ledger_note_unsaved(ledger, entry.slot);
	return false;
}

static void record_slot(struct reca_journal *j, struct reca_ledger_changes *changes,
			reca_page_t page, struct reca_entry entry)
{
	const struct reca_region *region = changes->region;
	bool saved = !entry.dirty && savable(j, region, page, entry);
	u8 now = entry.dirty ? RECA_ENTRY_LOGGED : saved ? RECA_ENTRY_SAVED : 0;
	u8 ended = entry.flags & (RECA_ENTRY_LOGGED | RECA_ENTRY_SAVED) & ~now;
	/* The record may land at any time, and the last one holds until it durably has. */
	u8 later = RECA_RULE(held_until_record_durable) ? reca_ledger_binding(j->ledger, ended) : 0;
	u64 stored = now ? reca_stored_entry(from_page(page), entry.valid, entry.dirty) : 0;

	if (entry.dirty && entry.health == RECA_LOST)
		stored |= RECA_STORED_LOST;
	add_record(j, entry.slot, stored, later | (entry.flags & RECA_ENTRY_FREEING));
	reca_map_note_recorded(region, entry.slot);
	reca_map_set_flag(region, entry.slot, RECA_ENTRY_SAVED, (now | later) & RECA_ENTRY_SAVED);
	reca_ledger_set_logged(changes, entry, (now | later) & RECA_ENTRY_LOGGED);
	if (saved && reca_ledger_binds_saved(j->ledger) && RECA_RULE(saved_page_is_flushed))
		reca_journal_note_write(j);
}

/* A page that has moved leaves its old slot and enters the new one in one go. */
static void record_others(struct reca_journal *j, struct reca_ledger_changes *changes,
			  reca_page_t page, reca_slot_t first)
{
	reca_slot_t slot = RECA_NO_SLOT;

	while ((slot = reca_map_next_of(changes->region, page, slot)) != RECA_NO_SLOT) {
		struct reca_entry entry = reca_map_get(changes->region, slot);

		if (slot != first &&
		    (reca_entry_mapped(entry) || reca_ledger_binding(j->ledger, entry.flags)) &&
		    reca_ledger_take_if_changed(j->ledger, slot))
			record_slot(j, changes, page, entry);
	}
}

static void record_change(struct reca_journal *j, reca_slot_t slot)
{
	struct reca_map *map = j->ledger->map;
	struct reca_ledger_changes changes;
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;

	if (!reca_map_lock_slot(map, slot, &page, &region, &flags)) {
		add_record(j, slot,
			   reca_map_entry(map, slot).flags & RECA_ENTRY_BAD ? RECA_STORED_BAD : 0,
			   0);
		return;
	}
	reca_ledger_begin(&changes, j->ledger, &region);
	record_slot(j, &changes, page, reca_map_get(&region, slot));
	if (!reca_super_has(j->super->block, RECA_INCOMPAT_TIER) && RECA_RULE(move_is_one_block))
		record_others(j, &changes, page, slot);
	reca_ledger_end(&changes);
	reca_region_unlock(&region, flags);
}

static void seal_blocks(struct reca_journal *j)
{
	for (u32 i = 0; i < j->nr_blocks; i++) {
		struct reca_disk_journal *block = block_at(j, i);

		block->epoch = j->super->block->epoch;
		block->sequence = cpu_to_le64(j->head + i);
		block->durable = cpu_to_le64(j->head);
		block->generation = cpu_to_le64(j->super->generation);
		reca_block_seal_salted(block, RECA_JOURNAL_MAGIC,
				       le32_to_cpu(j->super->block->salt));
	}
}

void reca_journal_gather_round(struct reca_journal *j)
{
	for (; make_room_for_group(j); j->next_changed = reca_next_slot(j->next_changed)) {
		j->next_changed = reca_ledger_take_changed(j->ledger, j->next_changed);
		if (j->next_changed == RECA_NO_SLOT)
			break;
		record_change(j, j->next_changed);
	}
	j->nr_blocks -= !block_at(j, j->nr_blocks - 1)->nr_records;
	seal_blocks(j);
}

static void release_slot(struct reca_ledger *ledger, reca_slot_t slot, u8 ended)
{
	struct reca_ledger_changes changes;
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;

	if (!reca_map_lock_slot(ledger->map, slot, &page, &region, &flags))
		return;
	reca_ledger_begin(&changes, ledger, &region);
	reca_map_set_flag(&region, slot, ended & RECA_ENTRY_SAVED, false);
	if (ended & RECA_ENTRY_LOGGED)
		reca_ledger_set_logged(&changes, reca_map_get(&region, slot), false);
	reca_ledger_release(&changes, page, slot);
	reca_ledger_end(&changes);
	reca_region_unlock(&region, flags);
}

#define for_each_record(j, i, k)			\
	for (u32 i = 0; i < (j)->nr_blocks; i++)	\
		for (u32 k = 0; k < le32_to_cpu(block_at(j, i)->nr_records); k++)

void reca_journal_round_durable(struct reca_journal *j)
{
	for_each_record(j, i, k) {
		u8 ended = j->releases[i * RECA_BLOCK_RECORDS + k];

		if (ended)
			release_slot(j->ledger,
				     to_slot(le32_to_cpu(block_at(j, i)->records[k].slot)), ended);
		if (!k)
			reca_env_yield();
	}
	j->head += j->nr_blocks;
	j->nr_blocks = 0;
}

static void lose_slot(struct reca_ledger *ledger, reca_slot_t slot)
{
	struct reca_ledger_changes changes;
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;
	reca_page_t page;

	if (!reca_map_lock_slot(ledger->map, slot, &page, &region, &flags))
		return;
	entry = reca_map_get(&region, slot);
	reca_ledger_begin(&changes, ledger, &region);
	if (entry.dirty && entry.health != RECA_LOST) {
		reca_map_set_flag(&region, slot, RECA_ENTRY_DESTAGING, false);
		reca_ledger_set_health(&changes, entry, RECA_LOST);
		reca_ledger_report(ledger, ledger->env, RECA_FAULT_LOST, page);
	}
	reca_ledger_end(&changes);
	reca_region_unlock(&region, flags);
}

/* Those are the slots of this round, and those that have changed since. */
void reca_journal_assess_loss(struct reca_journal *j)
{
	for_each_record(j, i, k) {
		struct reca_disk_record *r = &block_at(j, i)->records[k];
		u64 entry = le64_to_cpu(r->entry);

		if (entry & RECA_STORED_DIRTY) {
			r->entry = cpu_to_le64(entry | RECA_STORED_LOST);
			lose_slot(j->ledger, to_slot(le32_to_cpu(r->slot)));
		} else if (reca_stored_valid(entry)) {
			r->entry = 0;
			j->releases[i * RECA_BLOCK_RECORDS + k] |= RECA_ENTRY_SAVED;
		}
	}
	seal_blocks(j);
	for (u32 n = 0; (n = reca_bitset_next(&j->ledger->changed, n)) != RECA_BITSET_END;
	     n = from_slot(reca_next_slot(to_slot(n))))
		lose_slot(j->ledger, to_slot(n));
}
