// SPDX-License-Identifier: GPL-2.0
#include "table.h"

/* To read the metadata with. */
#define MAX_READ_BLOCKS	256

static struct reca_map_shape shape_of(const struct reca_disk_super *sb, u64 disk_sectors,
				      bool checksums)
{
	bool tier = reca_super_has(sb, RECA_INCOMPAT_TIER);

	return (struct reca_map_shape){
		.nr_slots = le32_to_cpu(sb->nr_slots),
		.nr_hashed = le32_to_cpu(tier ? sb->ssd_blocks : sb->nr_slots),
		.first_sector = pages_to_sectors(le64_to_cpu(sb->first_slot_block)),
		/* What a volume or a pool takes must not depend on a disk. */
		.nr_pages = tier || reca_super_has(sb, RECA_INCOMPAT_POOL) ? RECA_MAX_DISK_PAGES :
			    sectors_to_pages(disk_sectors) + 1,
		/* A volume keeps its checksums apart, and has its slots' granules there. */
		.has_sums = checksums || tier,
	};
}

u64 reca_meta_bytes(const struct reca_disk_super *sb, u64 disk_sectors, bool checksums)
{
	struct reca_map_shape shape = shape_of(sb, disk_sectors, checksums);

	return reca_map_bytes(&shape) + reca_ledger_bytes(shape.nr_slots) +
	       reca_journal_bytes(shape.nr_slots);
}

static struct reca_meta *meta_of(struct reca_ledger *ledger)
{
	return container_of(ledger, struct reca_meta, ledger);
}

static void want_commit(struct reca_ledger *ledger)
{
	if (!reca_ssd_retired(meta_of(ledger)->journal.ssd))
		reca_journal_kick(&meta_of(ledger)->journal);
}

static bool examine(struct reca_ledger *ledger, reca_slot_t slot)
{
	return reca_examine(&meta_of(ledger)->examiner, slot);
}

int reca_meta_init(struct reca_meta *meta, struct reca_ssd *ssd, const struct reca_disk_super *sb,
		   u64 disk_sectors, bool checksums)
{
	struct reca_map_shape shape = shape_of(sb, disk_sectors, checksums);

	meta->checksums = checksums;
	meta->ledger.hooks = (struct reca_ledger_hooks){ .want_commit = want_commit,
							 .examine = examine };
	meta->map = reca_map_new(ssd->env, &shape);
	if (!meta->map)
		return -ENOMEM;
	if (reca_ledger_init(&meta->ledger, ssd->env, meta->map) ||
	    reca_super_init(&meta->super, ssd->env, sb))
		return -ENOMEM;
	meta->ledger.lone.block = meta->super.block;
	return reca_journal_init(&meta->journal, ssd, &meta->ledger, &meta->super) ?:
	       reca_examiner_init(&meta->examiner, &meta->journal);
}

void reca_meta_exit(struct reca_meta *meta, struct reca_env *env)
{
	reca_buf_free(env, meta->examiner.buf);
	reca_journal_exit(&meta->journal, env);
	reca_table_exit(meta);
	reca_super_exit(&meta->super, env);
	reca_ledger_exit(&meta->ledger);
	reca_map_free(meta->map);
	memset(meta, 0, sizeof(*meta));
}

static int read_metadata(struct reca_replay *r, const struct reca_transfer *t)
{
	struct reca_ssd *ssd = ((struct reca_meta *)r->owner)->journal.ssd;
	struct reca_transfer own = *t;

	/* A bad block must not cost a pair its SSD, and the other's journal may not be the same. */
	own.dev = READ_ONCE(ssd->members) & BIT(RECA_SSD) ? RECA_SSD : RECA_READ_SSD;
	return reca_io_sync(ssd->env, NULL, &own);
}

/* A volume's extras have the entries after its slots, so they move up when its SSD grows. */
static u32 new_slots(const struct reca_replay *r)
{
	const struct reca_meta *meta = r->owner;

	return le32_to_cpu(meta->super.block->ssd_blocks) - le32_to_cpu(r->sb->ssd_blocks);
}

static void apply_record(struct reca_replay *r, u32 slot, struct reca_stored stored)
{
	struct reca_meta *meta = r->owner;

	slot += slot < le32_to_cpu(r->sb->ssd_blocks) ? 0 : new_slots(r);
	reca_map_restore(meta->map, to_slot(slot), stored);
	reca_bitset_add(&meta->journal.sweep.touched, slot / RECA_SEGMENT_SLOTS);
	meta->journal.sweep.records++;
}

static void apply_summary(struct reca_replay *r, const struct reca_disk_summary *summary)
{
	u32 first = le32_to_cpu(summary->segment) * RECA_SEGMENT_SLOTS;

	if (!new_slots(r)) {
		reca_map_restore_summary(((struct reca_meta *)r->owner)->map, summary);
		return;
	}
	for (u32 i = 0; i < RECA_SEGMENT_SLOTS && first + i < le32_to_cpu(r->sb->nr_slots); i++)
		apply_record(r, first + i,
			     (struct reca_stored){ le64_to_cpu(summary->entries[i]),
						   le32_to_cpu(summary->sums[i]) });
}

static u32 read_blocks(const struct reca_disk_super *sb)
{
	return clamp_t(u32, 2 * reca_segments(le32_to_cpu(sb->nr_slots)), 4, MAX_READ_BLOCKS);
}

static int read_map(struct reca_meta *meta, const struct reca_disk_super *sb, char *why)
{
	bool pool = reca_super_has(sb, RECA_INCOMPAT_POOL);
	struct reca_env *env = meta->ledger.env;
	struct reca_replay r = {
		sb,
		reca_buf_alloc(env, read_blocks(sb)),
		read_blocks(sb),
		read_metadata,
		apply_record,
		apply_summary,
		pool ? reca_env_alloc(env, RECA_RANGES * sizeof(*r.ranges)) : NULL,
		.owner = meta,
		.current_shares = meta->current_shares,
	};
	int error = !r.buf || (pool && !r.ranges) ? reca_fail(why, -ENOMEM, "out of memory") :
		    (pool ? reca_table_load(meta, &r, why) : 0) ?:
		    reca_replay_summaries(&r, 0, U32_MAX, why) ?: reca_replay_all(&r, why);

	meta->journal.head = r.sequence;
	meta->copies_differ = r.copies_differ;
	meta->table_differs = r.table_differs;
	/* Fresh summaries leave the rings empty, and so alike. */
	meta->members_differ |= r.rings_differ;
	reca_env_free(env, r.ranges, RECA_RANGES * sizeof(*r.ranges));
	reca_buf_free(env, r.buf);
	return error;
}

int reca_meta_replay(struct reca_meta *meta, const struct reca_disk_super *stored, char *why)
{
	const struct reca_disk_super *sb = meta->super.block;
	/* A superblock that has never been written has no map. */
	int error = sb->state ? read_map(meta, stored, why) : 0;

	if (error)
		return error;
	meta->moves = stored->nr_slots != sb->nr_slots;
	meta->tally.drops_clean |= !reca_super_has_clean(sb) && RECA_RULE(crash_drops_clean);
	meta->clean_dropped = meta->tally.drops_clean;
	error = reca_map_build(meta->map,
			       meta->ledger.shared ? 1 << SECTOR_SHIFT :
						     le32_to_cpu(sb->disk_sector_size),
			       &meta->tally);
	if (error)
		return reca_fail(why, error, error == -ENOMEM ? "out of memory" :
				 "the journal is damaged: it maps a page twice, or has an entry that makes no sense");
	reca_ledger_build(&meta->ledger, &meta->tally);
	return 0;
}

void reca_meta_drop_clean(struct reca_meta *meta)
{
	u32 pages;

	reca_ledger_drop_share(&meta->ledger, NULL, false, &pages);
	meta->clean_dropped = true;
	reca_env_count(meta->ledger.env, RECA_STAT_EVICTED_BYTES, (u64)pages * RECA_PAGE_BYTES);
}

/*
 * A start that was cut short may have left a superblock that points at what we are about
 * to write. Even a torn one must go first: a second tear can complete it.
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

/* A sweep overwrites the first copy on the strength of the second. */
static int mend_summaries(struct reca_meta *meta)
{
	const struct reca_disk_super *sb = meta->super.block;
	struct reca_ssd *ssd = meta->journal.ssd;
	struct reca_buf *buf = reca_buf_alloc(ssd->env, read_blocks(sb));

	if (!buf)
		return -ENOMEM;
	reca_for_each_ssd(dev)
		if ((READ_ONCE(ssd->members) & BIT(dev)) && RECA_RULE(torn_summary_is_mended))
			reca_summaries_mend(sb, ssd->env, dev, buf, read_blocks(sb));
	reca_buf_free(ssd->env, buf);
	meta->copies_differ = false;
	return 0;
}

/*
 * The read SSD may lack the last round, and its own journal would then undo part of the new
 * summaries.
 */
static int copy_journal(struct reca_meta *meta)
{
	struct reca_journal *j = &meta->journal;
	u64 sequence = max(j->head - min_t(u64, j->head, j->round_blocks), j->tail);
	struct reca_transfer t;
	int error = 0;

	for (; sequence < j->head && !error; sequence += sectors_to_pages(t.sectors)) {
		t = reca_ring_transfer(meta->super.block, 0, sequence, j->head - sequence);
		t.buf = j->buf;
		error = reca_io_sync(j->io.env, NULL, &t);
		t.op = RECA_WRITE;
		t.flags = RECA_RESYNC | RECA_FUA;
		error = error ?: reca_io_sync(j->io.env, j->ssd, &t);
	}
	return error;
}

int reca_meta_write_supers(struct reca_meta *meta, u32 state)
{
	struct reca_disk_super *sb = meta->super.block;
	struct reca_journal *j = &meta->journal;
	int error = 0;

	meta->super.closing_compat = meta->ledger.shared ? 0 : meta->ledger.lone.closing_compat;
	j->clean_void = false;
	sb->state = cpu_to_le32(state);
	sb->journal_tail = cpu_to_le64(j->tail);
	sb->journal_head = cpu_to_le64(j->head);
	reca_super_note_wear(&meta->super, &j->ssd->odometer);
	for (int copy = 0; copy < RECA_SUPER_COPIES && !error; copy++) {
		struct reca_transfer t = reca_super_next_write(&meta->super);

		error = reca_io_sync(j->io.env, j->ssd, &t);
		reca_super_written(&meta->super);
	}
	return error;
}

/*
 * The first copy of the summaries lies where version 1 has nothing. All else is written after the
 * superblock.
 */
static int migrate(struct reca_meta *meta)
{
	struct reca_disk_super *sb = meta->super.block;

	reca_area_migrate(sb, RECA_RULE(migration_spares_journal) ? meta->journal.head :
								    meta->journal.tail);
	sb->salt = cpu_to_le32(reca_env_random(meta->ledger.env));
	meta->copies_differ = true;
	return reca_sweep_all(&meta->journal, 1);
}

/* Makes what was read durable, and the same on both SSDs. */
static int take_over(struct reca_meta *meta, bool both_current)
{
	struct reca_ssd *ssd = meta->journal.ssd;
	int error = RECA_RULE(start_flushes_journal) ? reca_io_sync_flush(ssd->env, ssd, RECA_SSD) :
						       0;

	error = error ?: erase_unfinished_super(meta);
	if (error || reca_super_is_old(meta->super.block))
		return error ?: migrate(meta);
	if (meta->ledger.shared && (meta->table_differs || meta->members_differ || meta->moves) &&
	    RECA_RULE(start_levels_tables))
		error = reca_table_write(meta);
	if (error || meta->moves)
		return error ?:
			       RECA_RULE(area_before_growth) ?
			       reca_sweep_all(&meta->journal, RECA_SUMMARY_COPIES) :
			       0;
	if (meta->copies_differ || meta->members_differ)
		error = mend_summaries(meta);
	if (!error && meta->members_differ && both_current && RECA_RULE(start_levels_journals))
		error = copy_journal(meta);
	return error ?:
		       meta->members_differ ? reca_sweep_all(&meta->journal, RECA_SUMMARY_COPIES) :
					      0;
}

/* Both superblocks come before any block that is written from now on. */
static __le64 next_generation(const struct reca_meta *meta)
{
	return cpu_to_le64(meta->super.generation + RECA_SUPER_COPIES);
}

static void set_keeps_clean(struct reca_meta *meta, bool on)
{
	meta->super.block->options = cpu_to_le32(on ? RECA_OPTION_KEEPS_CLEAN : 0);
	if (!meta->ledger.shared)
		WRITE_ONCE(meta->ledger.lone.keeps_clean, on);
}

int reca_meta_open(struct reca_meta *meta, sector_t disk_sectors, bool keeps_clean)
{
	struct reca_disk_super *sb = meta->super.block;
	struct reca_ssd *ssd = meta->journal.ssd;
	int error = 0;

	if (sb->state)
		error = take_over(meta,
				  READ_ONCE(ssd->members) == (BIT(RECA_SSD) | BIT(RECA_READ_SSD)) &&
					  !meta->write_ssd_new);
	else
		sb->salt = cpu_to_le32(reca_env_random(ssd->env));
	if (error)
		return error;
	sb->disk_sectors = cpu_to_le64(disk_sectors);
	sb->nr_samples = 0;
	memset(sb->samples, 0, sizeof(sb->samples));
	if (RECA_RULE(start_has_new_epoch))
		sb->epoch = cpu_to_le64(reca_env_random(ssd->env));
	if (meta->clean_dropped && RECA_RULE(dropped_clean_stays_dropped))
		sb->clean_from = next_generation(meta);
	/* Without checksums, pages are overwritten in place. */
	if (!meta->checksums && RECA_RULE(old_sums_are_void))
		sb->sums_from = cpu_to_le64(U64_MAX);
	else if (le64_to_cpu(sb->sums_from) == U64_MAX)
		sb->sums_from = next_generation(meta);
	meta->clean_dropped = false;
	meta->members_differ = false;
	meta->table_differs = false;
	meta->moves = false;
	/* In a pool, each descriptor has the last word. */
	set_keeps_clean(meta, keeps_clean || meta->ledger.shared);
	error = reca_meta_write_supers(meta, RECA_SUPER_OPEN);
	return error ?: meta->copies_differ ? mend_summaries(meta) : 0;
}

int reca_meta_save(struct reca_meta *meta, struct reca_share *share)
{
	struct reca_ledger *ledger = &meta->ledger;
	int error;

	for (u32 n = 0; (n = reca_share_next_unsaved(ledger, share, n)) != RECA_MARKS_END; n++)
		if (reca_share_take_unsaved(ledger, share, to_slot(n)))
			reca_ledger_note_change(ledger, to_slot(n));
	/* The saver's pages too, which need no flush while a crash would drop them. */
	reca_journal_note_write(&meta->journal);
	error = reca_journal_sync(&meta->journal);
	/* The superblock is the commit's until that has ended. */
	reca_env_wait(ledger->env, ledger->shared || !atomic_read(&meta->journal.ssd->tasks));
	return error;
}

int reca_meta_keep_clean(struct reca_meta *meta, bool on)
{
	set_keeps_clean(meta, on);
	return reca_meta_write_supers(meta, RECA_SUPER_OPEN);
}

int reca_meta_close(struct reca_meta *meta)
{
	return reca_meta_write_supers(meta, RECA_SUPER_CLOSED);
}
