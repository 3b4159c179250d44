// SPDX-License-Identifier: GPL-2.0
#include "table.h"

#define for_each_share(share, meta)								\
	for (struct reca_share **at = (meta)->shares, *share; at < (meta)->shares + RECA_RANGES; at++)	\
		for (share = *at; share && share->listed; share = NULL)

static u32 table_size(const struct reca_meta *meta)
{
	return le32_to_cpu(meta->super.block->nr_descriptors);
}

static u32 ranges_for(sector_t sectors)
{
	return reca_range_of(reca_page_of(sectors - 1)) + 1;
}

static void assign_ranges(struct reca_meta *meta, const struct reca_disk_super *block,
			  struct reca_share *owner)
{
	for (u32 i = 0; i < le16_to_cpu(block->nr_ranges); i++)
		/* Pairs with the acquire in reca_slot_share(). */
		smp_store_release(&meta->ledger.shares[le16_to_cpu(block->first_range) + i], owner);
}

static void set_listed(struct reca_meta *meta, struct reca_share *share, bool listed)
{
	unsigned long flags;

	spin_lock_irqsave(&meta->ledger.lock, flags);
	share->listed = listed;
	spin_unlock_irqrestore(&meta->ledger.lock, flags);
}

static void take_block(struct reca_meta *meta, struct reca_share *share,
		       const struct reca_disk_super *block)
{
	*share->block = *block;
	share->base = pages_to_sectors(le16_to_cpu(block->first_range) * RECA_RANGE_PAGES);
	if (block->state)
		assign_ranges(meta, block, share);
	set_listed(meta, share, block->state);
}

static struct reca_share *share_at(struct reca_meta *meta, u32 index)
{
	struct reca_share *share = meta->shares[index] ?:
					   reca_env_alloc(meta->ledger.env, sizeof(*share));

	if (!share || meta->shares[index])
		return share;
	share->block = reca_env_alloc(meta->ledger.env, sizeof(*share->block));
	if (!share->block) {
		reca_env_free(meta->ledger.env, share, sizeof(*share));
		return NULL;
	}
	reca_share_init(share, index);
	/* Pairs with the acquire in reca_set_describe(). */
	smp_store_release(&meta->shares[index], share);
	return share;
}

void reca_table_exit(struct reca_meta *meta)
{
	for (u32 i = 0; i < RECA_RANGES; i++) {
		if (!meta->shares[i])
			continue;
		reca_env_free(meta->ledger.env, meta->shares[i]->block,
			      sizeof(struct reca_disk_super));
		if (meta->shares[i] != &meta->ledger.lone)
			reca_env_free(meta->ledger.env, meta->shares[i], sizeof(struct reca_share));
	}
}

static int found_descriptor(struct reca_replay *r, u32 index, const struct reca_disk_super *block)
{
	struct reca_share *share = share_at(r->owner, index);

	if (share)
		take_block(r->owner, share, block);
	return share ? 0 : -ENOMEM;
}

int reca_table_load(struct reca_meta *meta, struct reca_replay *r, char *why)
{
	reca_ledger_make_shared(&meta->ledger);
	return reca_replay_table(r, found_descriptor, why);
}

/* What is rewritten is what was read, so a copy that was whole cannot be torn. */
int reca_table_write(struct reca_meta *meta)
{
	int error = 0;

	for (u32 i = 0; i < table_size(meta) && !error; i++)
		error = reca_descriptor_write(meta->super.block, meta->journal.ssd, i,
					      meta->shares[i] &&
							      meta->shares[i]->block->generation ?
						      meta->shares[i]->block :
						      NULL);
	return error;
}

/* After a failure there is no telling which of the two states a crash would leave. */
static int store(struct reca_meta *meta, struct reca_share *share)
{
	int error;

	share->block->generation = cpu_to_le64(le64_to_cpu(share->block->generation) + 1);
	error = reca_descriptor_write(meta->super.block, meta->journal.ssd, share->index,
				      share->block);
	if (error)
		reca_ssd_retire(meta->journal.ssd);
	return error;
}

static void copy_identity(struct reca_disk_super *to, const struct reca_disk_super *from,
			  sector_t disk_sectors)
{
	memcpy(to->uuid, from->uuid, sizeof(to->uuid));
	memcpy(to->name, from->name, sizeof(to->name));
	memcpy(to->disk_id, from->disk_id, sizeof(to->disk_id));
	to->header.version = cpu_to_le32(RECA_FORMAT_VERSION);
	to->disk_sector_size = from->disk_sector_size;
	to->data_start = from->data_start;
	to->disk_sectors = cpu_to_le64(disk_sectors);
	to->nr_ranges = cpu_to_le16(ranges_for(disk_sectors));
	to->state = cpu_to_le32(RECA_SUPER_OPEN);
}

int reca_table_found(struct reca_meta *meta, sector_t disk_sectors, char *why)
{
	struct reca_disk_super *sb = meta->super.block, *block;
	struct reca_share *share = &meta->ledger.lone;
	int error;

	if (table_size(meta) < 2)
		return reca_fail(why, -ENOSPC, "the SSD is too small to be shared");
	block = reca_map_widen(meta->map, RECA_MAX_DISK_PAGES) ?
			NULL :
			reca_env_alloc(meta->ledger.env, sizeof(*block));
	if (!block)
		return reca_fail(why, -ENOMEM,
				 "a pool takes %u MiB more RAM, which could not be had",
				 (reca_map_size(meta->map) >> 20) + 1);
	copy_identity(block, sb, disk_sectors);
	block->generation = cpu_to_le64(1);
	block->options = sb->options;
	share->block = block;
	WRITE_ONCE(meta->journal.disk_unflushed, false);
	meta->shares[0] = share;
	reca_ledger_make_shared(&meta->ledger);
	assign_ranges(meta, block, share);
	set_listed(meta, share, true);
	reca_ledger_count_shares(&meta->ledger);

	error = RECA_RULE(table_before_pool) ? reca_table_write(meta) : 0;
	sb->header.incompat |= cpu_to_le32(RECA_INCOMPAT_POOL);
	sb->options = cpu_to_le32(RECA_OPTION_KEEPS_CLEAN);
	error = error ?: reca_meta_write_supers(meta, RECA_SUPER_OPEN);
	if (!error)
		return 0;
	reca_ssd_retire(meta->journal.ssd);
	return reca_fail(why, error, "cannot write to the SSD");
}

struct reca_share *reca_table_find(struct reca_meta *meta, const u8 *uuid)
{
	for_each_share(share, meta)
		if (!memcmp(share->block->uuid, uuid, RECA_UUID_SIZE))
			return share;
	return NULL;
}

u32 reca_table_count(const struct reca_meta *meta, bool only_in_use)
{
	u32 count = 0;

	for (u32 i = 0; i < RECA_RANGES; i++) {
		/* Pairs with the release in assign_ranges(). */
		const struct reca_share *share = smp_load_acquire(&meta->ledger.shares[i]);

		count += share != &meta->ledger.nobody &&
			 (!i || share != READ_ONCE(meta->ledger.shares[i - 1])) &&
			 (!only_in_use || READ_ONCE(share->in_use));
	}
	return count;
}

static bool is_free(const struct reca_meta *meta, u32 range)
{
	return meta->ledger.shares[range] == &meta->ledger.nobody;
}

/* The middle of the longest gap, so that this disk and the one before it can both grow. */
static int place_ranges(const struct reca_meta *meta, u32 count)
{
	u32 longest = 0, end = 0;

	for (u32 range = 0, length = 0; range < RECA_RANGES; range++) {
		length = is_free(meta, range) ? length + 1 : 0;
		if (length > longest) {
			longest = length;
			end = range + 1;
		}
	}
	if (longest < count)
		return -ENOSPC;
	return end - longest + (end == longest ? 0 : (longest - count + 1) / 2);
}

/* Has every block that is gathered from now on bear a higher generation than any before. */
static int next_generation(struct reca_meta *meta, __le64 *generation)
{
	/* A superblock that is on its way counts too. */
	u64 next = READ_ONCE(meta->super.generation) + 1;
	int error = 0;

	while (!error && READ_ONCE(meta->super.generation) < next) {
		WRITE_ONCE(meta->journal.super_wanted, true);
		error = reca_journal_sync(&meta->journal);
	}
	*generation = cpu_to_le64(next);
	return error;
}

int reca_table_add(struct reca_meta *meta, const struct reca_disk_super *identity,
		   sector_t disk_sectors, struct reca_share **added, char *why)
{
	int first = place_ranges(meta, ranges_for(disk_sectors));
	struct reca_disk_super *block;
	struct reca_share *share;
	__le64 generation;
	u32 index = 0;

	if (reca_ssd_retired(meta->journal.ssd))
		return reca_fail(why, -EIO, "the pool's SSD has failed");
	while (index < table_size(meta) && meta->shares[index] &&
	       (meta->shares[index]->listed || meta->shares[index]->in_use))
		index++;
	if (index == table_size(meta))
		return reca_fail(why, -ENOSPC,
				 "the pool is full: an SSD of its size takes %u disks",
				 table_size(meta));
	if (first < 0)
		return reca_fail(
			why, -ENOSPC,
			"the pool is full: its disks have 4 PiB in all, in steps of 16 TiB");
	share = share_at(meta, index);
	if (!share)
		return reca_fail(why, -ENOMEM, "out of memory");
	block = share->block;
	generation = block->generation;
	memset(block, 0, sizeof(*block));
	block->generation = generation;
	share->clean_dropped = false;
	/* The journal may still speak of a disk that had these ranges. */
	if (RECA_RULE(new_disk_has_new_generation) && next_generation(meta, &block->born))
		return reca_fail(why, -EIO, "cannot write to the SSD");
	copy_identity(block, identity, disk_sectors);
	block->first_range = cpu_to_le16(first);
	take_block(meta, share, block);
	*added = share;
	return 0;
}

int reca_table_grow(struct reca_meta *meta, struct reca_share *share, sector_t disk_sectors)
{
	struct reca_disk_super *block = share->block;
	u32 first = le16_to_cpu(block->first_range), count = ranges_for(disk_sectors);
	int error;

	if (count <= le16_to_cpu(block->nr_ranges))
		return 0;
	for (u32 range = first + le16_to_cpu(block->nr_ranges); range < first + count; range++)
		if (range == RECA_RANGES || !is_free(meta, range))
			return -ENOSPC;
	/*
	 * One generation cannot serve both its old ranges and the new, so no block may speak of
	 * those.
	 */
	error = reca_journal_rewrite(&meta->journal);
	if (error)
		return error;
	block->nr_ranges = cpu_to_le16(count);
	assign_ranges(meta, block, share);
	return store(meta, share);
}

/* A task of the mirror's may have a claim on a page. */
static void drop_pages(struct reca_meta *meta, struct reca_share *share, bool dirty_too)
{
	u32 pages;

	if (!dirty_too && reca_share_slots(&meta->ledger, share) <= reca_share_nr_dirty(share))
		return;
	while (!reca_ledger_drop_share(&meta->ledger, share, dirty_too, &pages))
		reca_journal_sync(&meta->journal);
}

int reca_share_free(struct reca_meta *meta, struct reca_share *share)
{
	set_listed(meta, share, false);
	share->block->state = 0;
	return store(meta, share);
}

int reca_table_remove(struct reca_meta *meta, struct reca_share *share)
{
	int error = reca_share_free(meta, share);

	/* Until that is durable, a crash could bring its slots back with other data in them. */
	if (error)
		return error;
	WRITE_ONCE(share->keeps_clean, false);
	drop_pages(meta, share, true);
	/* The slots that were freeing are free after this. */
	error = reca_journal_sync(&meta->journal);
	if (!error)
		assign_ranges(meta, share->block, &meta->ledger.nobody);
	return error;
}

static int store_open(struct reca_meta *meta, struct reca_share *share, bool keeps_clean)
{
	struct reca_disk_super *block = share->block;

	block->header.compat = 0;
	block->state = cpu_to_le32(RECA_SUPER_OPEN);
	block->options = cpu_to_le32(keeps_clean ? RECA_OPTION_KEEPS_CLEAN : 0);
	block->nr_samples = 0;
	memset(block->samples, 0, sizeof(block->samples));
	WRITE_ONCE(share->keeps_clean, keeps_clean);
	return store(meta, share);
}

/*
 * The descriptor voids the records of the clean pages first, so that no record has to be written
 * for each.
 */
int reca_share_drop_clean(struct reca_meta *meta, struct reca_share *share)
{
	int error = RECA_RULE(descriptor_voids_clean) ? store_open(meta, share, false) : 0;

	if (!error)
		drop_pages(meta, share, false);
	return error;
}

int reca_share_open(struct reca_meta *meta, struct reca_share *share, sector_t disk_sectors,
		    bool keeps_clean)
{
	struct reca_disk_super *block = share->block;
	int error = 0;

	if (share->clean_dropped)
		error = reca_share_drop_clean(meta, share) ?:
				RECA_RULE(share_stays_dropped) ?
				next_generation(meta, &block->clean_from) :
				0;
	if (error)
		return error;
	share->clean_dropped = false;
	block->disk_sectors = cpu_to_le64(disk_sectors);
	return store_open(meta, share, keeps_clean);
}

int reca_share_close(struct reca_meta *meta, struct reca_share *share)
{
	share->block->state = cpu_to_le32(RECA_SUPER_CLOSED);
	share->block->header.compat = cpu_to_le32(share->closing_compat);
	return store(meta, share);
}
