// SPDX-License-Identifier: GPL-2.0
#include "ram.h"

static struct reca_ram *ram_of(struct reca_level *level)
{
	return container_of(level, struct reca_ram, level);
}

static void ram_lookup(struct reca_level *level, const struct reca_claim *claim,
		       const struct reca_use *use, struct reca_survey *survey)
{
	struct reca_region region = reca_level_region(level, claim);

	level->lower->ops->lookup(level->lower, claim, use, survey);
	survey->source = RECA_SOURCE_RAM;
	reca_for_each_page(page, claim->start, claim->end) {
		struct reca_entry entry = reca_map_lookup(&region, page);
		u8 wanted = reca_page_mask(page, claim->start, claim->end) & ~entry.valid;

		if (wanted && survey->source != RECA_SOURCE_DISK)
			survey->source = wanted & ~reca_levels_valid(level->lower, page) ?
					 RECA_SOURCE_DISK : RECA_SOURCE_SSD;
		if (!reca_entry_mapped(entry))
			continue;
		/* The first use of a prefetched page is no sign that it will have another. */
		if (reca_use_entry(&region, entry, use))
			survey->prefetched = true;
		else
			ram_of(level)->flags[from_slot(entry.slot)] |= RECA_RAM_RECENT;
	}
}

static void ram_insert(struct reca_level *level, const struct reca_region *region, reca_slot_t slot,
		       u8 tenant, bool admitted)
{
	ram_of(level)->flags[from_slot(slot)] = (admitted ? 0 : RECA_RAM_REFUSED) |
						tenant << RECA_RAM_TENANT_SHIFT;
}

static void ram_drop(struct reca_level *level, const struct reca_claim *claim)
{
	struct reca_region region = reca_level_region(level, claim);

	if (!reca_map_may_hold(&region))
		return;
	reca_for_each_page(page, claim->start, claim->end) {
		struct reca_entry entry = reca_map_lookup(&region, page);
		u8 valid = entry.valid & ~reca_page_mask(page, claim->start, claim->end);

		if (!reca_entry_mapped(entry))
			continue;
		if (!reca_map_set_valid(&region, entry.slot, valid))
			reca_map_set_valid(&region, entry.slot, 0);
		if (!valid && !reca_page_claimed(&region, page, RECA_CLAIMS_ANY, claim))
			reca_map_remove(&region, page, entry.slot);
	}
}

static int ram_reserve(struct reca_level *level, const struct reca_policy *policy,
		       struct reca_owner owner, u32 count)
{
	struct reca_arena *arena = &ram_of(level)->arena;

	if (arena->shrink && reca_freelist_count(arena->free) < count)
		arena->shrink(arena);
	return reca_ram_reclaim(arena, count) ? 0 : -ENOSPC;
}

static void ram_transfer(struct reca_level *level, struct reca_io *io,
			 const struct reca_transfer *t)
{
	reca_arena_copy(&ram_of(level)->arena, t);
}

static void ram_note(struct reca_level *level, const struct reca_access *access,
		     enum reca_source source)
{
	struct reca_ram *ram = ram_of(level);

	if (source == RECA_SOURCE_RAM)
		reca_env_count(ram->arena.env, RECA_STAT_RAM_HITS, 1);
	/* A sample will do, and a hit must not wait. */
	if (!spin_trylock(&ram->lock))
		return;
	reca_overflow_request(&ram->overflow, ram->knobs, source, access->page, access->pages);
	spin_unlock(&ram->lock);
}

static const struct reca_level_ops ram_level_ops = {
	.lookup = ram_lookup,
	.insert = ram_insert,
	.drop = ram_drop,
	.reserve = ram_reserve,
	.transfer = ram_transfer,
	.evict_all = reca_ram_evict_all,
	.note = ram_note,
};

static u32 ghost_sets(u32 pages)
{
	return DIV_ROUND_UP(pages, RECA_HISTORY_WAYS);
}

u64 reca_ram_bytes(u32 pages)
{
	return (u64)pages * (RECA_PAGE_BYTES + sizeof(void *) + 1) +
	       reca_map_bytes(
		       &(struct reca_map_shape){ pages, pages, .nr_pages = RECA_MAX_DISK_PAGES }) +
	       (u64)ghost_sets(pages) * sizeof(struct reca_history_set);
}

struct reca_ram *reca_ram_new(struct reca_pool *pool, u32 pages,
			      const struct reca_overflow_knobs *knobs)
{
	struct reca_env *env = pool->env;
	struct reca_ram *ram = reca_env_alloc(env, sizeof(*ram));

	if (!ram)
		return NULL;
	ram->pool = pool;
	ram->knobs = knobs;
	reca_lock_init(&ram->lock, RECA_LOCK_RAM);
	ram->overflow.ram_pages = pages;
	ram->flags = reca_env_alloc(env, pages);
	ram->level.ops = &ram_level_ops;
	ram->level.map = reca_map_new(env, &(struct reca_map_shape){
		pages, pages, .nr_pages = RECA_MAX_DISK_PAGES, .beside = pool->map
	});
	ram->arena = (struct reca_arena){
		.env = env,
		.memory = reca_buf_alloc(env, pages),
		.free = ram->level.map ? reca_map_freelist(ram->level.map) : NULL,
		.nr_pages = pages,
		.reclaim = reca_ram_reclaim,
	};
	if (ram->flags && ram->level.map && ram->arena.memory &&
	    !reca_map_build(ram->level.map, 1 << SECTOR_SHIFT, &(struct reca_map_tally){}) &&
	    !reca_history_alloc(&ram->overflow.ghosts, env, ghost_sets(pages))) {
		reca_pool_add_level(pool, &ram->level);
		return ram;
	}
	reca_ram_free(ram);
	return NULL;
}

void reca_ram_free(struct reca_ram *ram)
{
	struct reca_env *env = ram->arena.env;

	reca_map_free(ram->level.map);
	reca_history_free(&ram->overflow.ghosts, env);
	reca_buf_free(env, ram->arena.memory);
	reca_env_free(env, ram->flags, ram->arena.nr_pages);
	reca_env_free(env, ram, sizeof(*ram));
}

void reca_ram_stats(struct reca_ram *ram, struct reca_status *status)
{
	u32 used = ram->arena.nr_pages - reca_freelist_count(ram->arena.free);
	u32 lent = READ_ONCE(ram->arena.lent);

	status->ram_bytes = (u64)ram->arena.nr_pages * RECA_PAGE_BYTES;
	status->ram_cached_bytes = (u64)(used - min(used, lent)) * RECA_PAGE_BYTES;
	status->ram_write_share_bytes = (u64)lent * RECA_PAGE_BYTES;
	status->spilling = reca_overflow_spills(&ram->overflow, ram->knobs);
}
