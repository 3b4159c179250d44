// SPDX-License-Identifier: GPL-2.0
/*
 * Takes up a larger SSD. The map cannot grow in place, so it is saved, freed and loaded again, with
 * the metadata's area at the SSD's new end. The SSD stays open throughout: a crash is an ordinary
 * one. A tiered volume's larger disk changes only the superblock.
 */
#include "parts.h"

struct growth {
	struct reca_set *set;
	struct reca_members *members;
	struct reca_engine *lone;	/* or NULL */
	u32 ram_pages;
	u32 checksums;
	DECLARE_BITMAP(running, RECA_RANGES);
	DECLARE_BITMAP(keeping, RECA_RANGES);	/* clean pages over a crash */
	struct reca_disk_super stored, next;
};

static struct reca_tier *tier_of(struct growth *g)
{
	return g->lone ? g->lone->tier : NULL;
}

int reca_grow_layout(struct reca_disk_super *sb, u64 ssd_sectors, char *why)
{
	return (reca_super_has(sb, RECA_INCOMPAT_TIER) ? reca_tier_grow_ssd :
							 reca_super_grow)(sb, ssd_sectors, why);
}

static int save(struct growth *g)
{
	struct reca_set *set = g->set;
	struct reca_engine *engine;
	int error = 0;

	reca_for_each_engine(engine, set) {
		__set_bit(engine->share_index, g->running);
		if (engine->volume && engine->volume->share->keeps_clean)
			__set_bit(engine->share_index, g->keeping);
		error = error ?: reca_engine_save_clean(engine);
	}
	reca_set_suspend(set);
	reca_env_wait(set->env, !atomic_read(&set->ssd.tasks));
	if (!error && ((tier_of(g) && reca_tier_close(tier_of(g))) ||
		       reca_meta_write_supers(&set->meta, RECA_SUPER_OPEN)))
		reca_ssd_retire(&set->ssd);
	return error ?: reca_ssd_retired(&set->ssd) || READ_ONCE(set->ssd.degraded) ? -EIO : 0;
}

static int rejoin(struct growth *g)
{
	struct reca_meta *meta = &g->set->meta;
	struct reca_engine *engine;
	int error = 0;

	reca_for_each_engine(engine, g->set) {
		struct reca_share *share = meta->shares[engine->share_index];

		error = error ?:
				!share || !share->block->state ?
				-EUCLEAN :
			reca_engine_make_target(engine, share) ?:
				reca_share_open(meta, share, engine->disk.sectors,
						test_bit(share->index, g->keeping));
	}
	return error;
}

static int build_tier(struct growth *g, char *why)
{
	if (!tier_of(g))
		return 0;
	WRITE_ONCE(g->lone->disk.sectors, reca_tier_sectors(&g->next));
	return reca_tier_build(tier_of(g), &g->stored, why);
}

static int load(struct growth *g, char *why)
{
	struct reca_set *set = g->set;
	u32 checksums = READ_ONCE(set->knobs.checksums);
	int error;

	/* That knob is for the next start. */
	WRITE_ONCE(set->knobs.checksums, g->checksums);
	error = reca_set_make_parts(set, &g->next, g->lone ? g->lone->disk.sectors : 0) ?:
		g->lone ? reca_engine_make_target(g->lone, &set->meta.ledger.lone) : 0;
	WRITE_ONCE(set->knobs.checksums, checksums);
	if (error)
		return reca_fail(why, error, "the RAM for so large a cache could not be had");
	set->meta.current_shares = g->running;
	error = reca_set_load(set, &g->stored, g->ram_pages, g->members, why) ?:
			build_tier(g, why) ?:
			reca_set_open(set, g->lone, test_bit(0, g->keeping), why);
	set->meta.current_shares = NULL;
	if (!error && !g->lone && rejoin(g))
		return reca_fail(why, -EIO, "the pool's disks could not be opened again");
	return error;
}

static int reload(struct growth *g, bool larger, char *why)
{
	int error = reca_members_read(g->members, &g->stored, g->set->env, why);

	/* No disk has been written since all was saved, so it is as after an orderly stop. */
	g->stored.state = cpu_to_le32(RECA_SUPER_CLOSED);
	g->next = g->stored;
	error = error ?:
			larger ? reca_grow_layout(&g->next, reca_members_sectors(g->members), why) :
				 0;
	if (error)
		return error;
	error = load(g, why);
	if (error)
		reca_set_unload(g->set);
	return error;
}

static int grow(struct growth *g, char *why)
{
	char unused[RECA_MESSAGE_SIZE];
	struct reca_engine *engine;
	int error;

	g->next = *g->set->meta.super.block;
	error = reca_grow_layout(&g->next, reca_members_sectors(g->members), why);
	if (error)
		return error;
	if (save(g))
		return reca_fail(why, -EIO,
				 tier_of(g) ? "the disk or the SSD gives errors" :
					      "the cached pages could not be saved");
	reca_set_unload(g->set);
	error = reload(g, true, why);
	if (error && reload(g, false, unused))
		reca_for_each_engine(engine, g->set)
			reca_engine_enter(engine, RECA_PHASE_CLOSED);
	return error;
}

int reca_set_grow(struct reca_set *set, struct reca_members *members, char *why)
{
	struct growth *g;
	int error;

	if (!set->loaded || !reca_set_all_suspended(set))
		return reca_fail(why, -EBADFD, "the cache is in no state for that");
	if (reca_ssd_retired(&set->ssd) || READ_ONCE(set->ssd.degraded))
		return reca_fail(why, -EIO, "an SSD has failed, or is still catching up");
	g = reca_env_alloc(set->env, sizeof(*g));
	if (!g)
		return reca_fail(why, -ENOMEM, "out of memory");
	g->set = set;
	g->members = members;
	g->lone = reca_set_shared(set) ? NULL :
					 list_first_entry(&set->engines, struct reca_engine, link);
	g->ram_pages = set->ram ? set->ram->arena.nr_pages : 0;
	g->checksums = set->meta.checksums;
	error = grow(g, why);
	reca_env_free(set->env, g, sizeof(*g));
	return error;
}

/*
 * The new blocks are served only once both superblocks have them, or a crash would take them away
 * again.
 */
static int add_homes(struct reca_engine *engine, u64 homes, struct reca_disk_super *before,
		     char *why)
{
	struct reca_meta *meta = &engine->set->meta;
	int error;

	if (reca_engine_save_clean(engine))
		return reca_fail(why, -EIO, "the disk or the SSD gives errors");
	*before = *meta->super.block;
	error = reca_tier_grow_disk(meta->super.block, homes, why);
	if (!error && RECA_RULE(backup_grows_with_disk) && reca_backup_catch_up(engine->tier)) {
		*meta->super.block = *before;
		return reca_fail(why, -EIO, "cannot write to the disk");
	}
	if (error || !RECA_RULE(homes_are_durable_before_use) ||
	    !reca_meta_write_supers(meta, RECA_SUPER_OPEN))
		return error;
	*meta->super.block = *before;
	reca_ssd_retire(&engine->set->ssd);
	return reca_fail(why, -EIO, "cannot write to the SSD");
}

int reca_engine_grow_tier(struct reca_engine *engine, sector_t disk_sectors, char *why)
{
	struct reca_tier *tier = engine->tier;
	struct reca_disk_super *before;
	u64 homes;
	int error;

	if (engine->phase != RECA_PHASE_SUSPENDED || !tier)
		return reca_fail(why, -EBADFD, "the volume is in no state for that");
	homes = reca_tier_new_homes(tier->meta->super.block, disk_sectors);
	if (!homes)
		return 0;
	before = reca_env_alloc(engine->env, sizeof(*before));
	error = before ? add_homes(engine, homes, before, why) :
			 reca_fail(why, -ENOMEM, "out of memory");
	reca_env_free(engine->env, before, sizeof(*before));
	if (error)
		return error;
	tier->disk_blocks += homes;
	tier->blocks += homes;
	WRITE_ONCE(engine->disk.sectors, tier->blocks << tier->shift);
	return 0;
}
