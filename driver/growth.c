// SPDX-License-Identifier: GPL-2.0
/*
 * Takes up a larger SSD. The map cannot grow in place, so it is saved, freed and loaded again, with the
 * metadata's area at the SSD's new end. The SSD stays open throughout: a crash is an ordinary one.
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

static int save(struct growth *g)
{
	struct reca_set *set = g->set;
	struct reca_engine *engine;
	int error = 0;

	reca_for_each_engine(engine, set) {
		__set_bit(engine->share_index, g->running);
		if (engine->volume->share->keeps_clean)
			__set_bit(engine->share_index, g->keeping);
		error = error ?: reca_engine_save_clean(engine);
	}
	reca_set_suspend(set);
	reca_env_wait(set->env, !atomic_read(&set->ssd.tasks));
	if (!error && reca_meta_write_supers(&set->meta, RECA_SUPER_OPEN))
		reca_ssd_retire(&set->ssd);
	return error ?: reca_ssd_retired(&set->ssd) || READ_ONCE(set->ssd.degraded) ? -EIO : 0;
}

static void unload(struct reca_set *set)
{
	struct reca_engine *engine;

	reca_set_quiesce(set);
	reca_for_each_engine(engine, set)
		reca_engine_free_target(engine);
	reca_set_free_parts(set);
}

static int rejoin(struct growth *g)
{
	struct reca_meta *meta = &g->set->meta;
	struct reca_engine *engine;
	int error = 0;

	reca_for_each_engine(engine, g->set) {
		struct reca_share *share = meta->shares[engine->share_index];

		error = error ?: !share || !share->block->state ? -EUCLEAN :
			reca_engine_make_target(engine, share) ?:
			reca_share_open(meta, share, engine->disk.sectors, test_bit(share->index, g->keeping));
	}
	return error;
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
	error = error ?: larger ? reca_super_grow(&g->next, reca_members_sectors(g->members), why) : 0;
	if (error)
		return error;
	error = load(g, why);
	if (error)
		unload(g->set);
	return error;
}

static int grow(struct growth *g, char *why)
{
	char unused[RECA_MESSAGE_SIZE];
	struct reca_engine *engine;
	int error;

	g->next = *g->set->meta.super.block;
	error = reca_super_grow(&g->next, reca_members_sectors(g->members), why);
	if (error)
		return error;
	if (save(g))
		return reca_fail(why, -EIO, "the cached pages could not be saved");
	unload(g->set);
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

	if (!set->pool || !reca_set_all_suspended(set))
		return reca_fail(why, -EBADFD, "the cache is in no state for that");
	if (reca_ssd_retired(&set->ssd) || READ_ONCE(set->ssd.degraded))
		return reca_fail(why, -EIO, "an SSD has failed, or is still catching up");
	g = reca_env_alloc(set->env, sizeof(*g));
	if (!g)
		return reca_fail(why, -ENOMEM, "out of memory");
	g->set = set;
	g->members = members;
	g->lone = reca_set_shared(set) ? NULL : list_first_entry(&set->engines, struct reca_engine, link);
	g->ram_pages = set->ram ? set->ram->arena.nr_pages : 0;
	g->checksums = set->meta.checksums;
	error = grow(g, why);
	reca_env_free(set->env, g, sizeof(*g));
	return error;
}
