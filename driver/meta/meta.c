// SPDX-License-Identifier: GPL-2.0
#include "meta.h"

u64 reca_meta_bytes(const struct reca_disk_super *sb)
{
	u32 nr_slots = le32_to_cpu(sb->nr_slots);

	return reca_map_bytes(nr_slots) + 2ULL * reca_bitset_bytes(nr_slots) +
	       reca_journal_bytes(nr_slots);
}

int reca_meta_init(struct reca_meta *meta, struct reca_ssd *ssd, const struct reca_disk_super *sb)
{
	__le32 hashed = reca_super_has(sb, RECA_INCOMPAT_TIER) ? sb->ssd_blocks : sb->nr_slots;

	meta->map = reca_map_new(ssd->env, le32_to_cpu(sb->nr_slots), le32_to_cpu(hashed),
				 pages_to_sectors(le64_to_cpu(sb->first_slot_block)), NULL);
	if (!meta->map)
		return -ENOMEM;
	return reca_ledger_init(&meta->ledger, ssd->env, meta->map) ?:
	       reca_super_init(&meta->super, ssd->env, sb) ?:
	       reca_journal_init(&meta->journal, ssd, &meta->ledger, &meta->super);
}

void reca_meta_exit(struct reca_meta *meta, struct reca_env *env)
{
	reca_buf_free(env, meta->journal.buf);
	reca_buf_free(env, meta->super.buf);
	reca_ledger_exit(&meta->ledger);
	reca_map_free(meta->map);
	memset(meta, 0, sizeof(*meta));
}

struct loader {
	struct reca_replay replay;
	struct reca_meta *meta;
};

static int read_journal(struct reca_replay *r, const struct reca_transfer *t)
{
	struct reca_ssd *ssd = container_of(r, struct loader, replay)->meta->journal.ssd;

	return reca_io_sync(ssd->env, ssd, t);
}

static void apply_to_map(struct reca_replay *r, const struct reca_disk_record *record)
{
	struct reca_map *map = container_of(r, struct loader, replay)->meta->map;

	for (u32 i = 0; i < le16_to_cpu(record->count); i++)
		reca_map_restore(map, to_slot(le32_to_cpu(record->slot) + i),
				 to_page(le64_to_cpu(record->page) + i), record->valid, record->dirty);
}

int reca_meta_replay(struct reca_meta *meta, char *why)
{
	struct reca_journal *j = &meta->journal;
	struct loader loader = {
		.replay = { .sb = meta->super.block, .read = read_journal, .apply = apply_to_map,
			    .buf = j->buf, .buf_blocks = reca_journal_buf_blocks(j),
			    .sequence = j->head },
		.meta = meta,
	};
	/* A superblock that has never been written has no journal. */
	int error = meta->super.block->state ? reca_replay_all(&loader.replay, why) : 0;

	if (error)
		return error;
	j->head = loader.replay.sequence;
	if (reca_map_build(meta->map))
		return reca_fail(why, -EUCLEAN, "the journal is damaged: it maps a page twice");
	reca_ledger_build(&meta->ledger);
	return 0;
}

/*
 * A start that was cut short may have left a superblock that points where our
 * checkpoint will go. Even a torn one must go first: a second tear can complete it.
 */
static int erase_unfinished_super(struct reca_meta *meta)
{
	struct reca_ssd *ssd = meta->journal.ssd;
	struct reca_buf *buf = meta->journal.buf;
	struct reca_transfer t;

	/* Only the read SSD can be behind. */
	if (READ_ONCE(ssd->members) == (BIT(RECA_SSD) | BIT(RECA_READ_SSD)))
		reca_super_make_way(&meta->super, ssd->env, RECA_READ_SSD, buf);
	reca_for_each_ssd(dev) {
		if ((READ_ONCE(ssd->members) & BIT(dev)) &&
		    reca_super_unfinished(&meta->super, ssd->env, dev, buf)) {
			t = reca_super_next_erase(&meta->super, buf);
			return reca_io_sync(ssd->env, ssd, &t);
		}
	}
	return 0;
}

int reca_meta_open(struct reca_meta *meta, sector_t disk_sectors)
{
	struct reca_disk_super *sb = meta->super.block;
	int error = sb->state ? erase_unfinished_super(meta) : 0;

	sb->disk_sectors = cpu_to_le64(disk_sectors);
	sb->nr_samples = 0;
	memset(sb->samples, 0, sizeof(sb->samples));
	/* Slots are about to be reused, so a crash must not bring the saved clean pages back. */
	if (!error && (RECA_RULE(start_withdraws_clean) || !reca_super_closed(sb)))
		error = reca_journal_checkpoint(&meta->journal, RECA_SUPER_OPEN);
	return error;
}

void reca_meta_drop_clean(struct reca_meta *meta)
{
	u64 bytes = (u64)reca_map_drop_clean(meta->map) * RECA_PAGE_BYTES;

	reca_env_count(meta->journal.ssd->env, RECA_STAT_EVICTED_BYTES, bytes);
}
