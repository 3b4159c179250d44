// SPDX-License-Identifier: GPL-2.0
/*
 * The engine's own ways to join and leave commit to the journal. A commit may start a
 * sweep, which would summarise the rescue's small map. So nothing here makes one.
 */
#include "member.h"

static int read_table(struct reca_replay *r, const struct reca_transfer *t)
{
	struct reca_set *set = container_of(r->owner, struct reca_set, meta);
	struct reca_transfer own = *t;

	own.dev = window_source(set);
	return reca_io_sync(set->env, NULL, &own);
}

int member_find(struct member *m, struct window *w, char *why)
{
	struct reca_meta *meta = &w->engine->set->meta;
	struct reca_replay replay = w->replay;
	int error;

	replay.read = read_table;
	replay.owner = meta;
	error = reca_table_load(meta, &replay, why);
	meta->table_differs = replay.table_differs;
	*m = (struct member){ w, meta, .share = meta->ledger.shares[w->chosen] };
	if (error || m->share->block)
		return error;
	return reca_fail(why, -EIO, "the SSD gave two different tables of disks");
}

int member_check(struct member *m, const struct audit_count *count, char *why)
{
	const struct reca_disk_super *block = m->share->block;
	struct reca_engine *engine = m->window->engine;
	struct reca_disk *disk = &engine->disk;
	int error;

	if (disk->sector_size != le32_to_cpu(block->disk_sector_size))
		return reca_fail(why, -EMEDIUMTYPE,
				 "the disk has %u-byte sectors, but this cache was made for %u",
				 disk->sector_size, le32_to_cpu(block->disk_sector_size));
	if (disk->sectors < count->end)
		return reca_fail_shrunk(why, disk->sectors, count->end);
	/*
	 * A descriptor that speaks of more than its ranges is damaged. The next start adds ranges.
	 */
	disk->sectors = min_t(u64, disk->sectors,
			      pages_to_sectors(le16_to_cpu(block->nr_ranges) * RECA_RANGE_PAGES));
	m->share->nr_dirty = count->nr_dirty;
	atomic_set(&m->share->nr_slots, (int)min_t(u64, count->nr_valid, INT_MAX));
	error = reca_fingerprint_check(m->meta, m->share, disk, engine->start_flags, why);
	m->cold = m->share->clean_dropped || !reca_super_has_clean(block);
	m->share->clean_dropped = false;
	return error;
}

int member_open(struct member *m, char *why)
{
	struct reca_disk_super *block = m->share->block;
	struct window *w = m->window;

	/* No block bears this generation yet, as the superblocks have only just been written. */
	if (m->cold)
		block->clean_from = cpu_to_le64(m->meta->super.generation);
	for (u32 i = 0; i < le16_to_cpu(block->nr_ranges); i++)
		w->ranges[w->chosen + i].clean_from = le64_to_cpu(block->clean_from);
	if (reca_share_open(m->meta, m->share, w->engine->disk.sectors, false))
		return reca_fail(why, -EIO, "cannot write to the SSD");
	return 0;
}

int member_close(struct member *m, const struct reca_headers *headers)
{
	struct reca_engine *engine = m->window->engine;

	/* Without the flush, a power cut could leave the disk behind the fingerprint. */
	return reca_io_sync_flush(engine->env, NULL, RECA_DISK) ?:
	       reca_fingerprint_take(m->meta, m->share, &engine->disk, headers) ?:
	       reca_share_close(m->meta, m->share);
}

/* No replay believes an entry in a range that has no disk, so the map can stay as it is. */
int member_free(struct member *m, char *why)
{
	return reca_share_free(m->meta, m->share) ?
		       reca_fail(why, -EIO, "cannot write to the SSD") :
		       0;
}
