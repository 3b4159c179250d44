// SPDX-License-Identifier: GPL-2.0
/* A tiered volume as a target, and its life. */
#include "tier.h"

#define HEAT_PER_BLOCK		4
#define MIN_HEAT_ENTRIES	65536
#define MAX_HEAT_ENTRIES	(1U << 31)

static u32 heat_entries(const struct reca_disk_super *sb)
{
	u64 wanted = max_t(u64, (u64)HEAT_PER_BLOCK * le32_to_cpu(sb->ssd_blocks),
			   min_t(u64, MIN_HEAT_ENTRIES, 2 * reca_tier_blocks(sb)));

	return round_up(min_t(u64, wanted, MAX_HEAT_ENTRIES), RECA_HEAT_WAYS);
}

static size_t list_bytes(u32 ssd_blocks)
{
	return 2 * (size_t)reca_plan_room(ssd_blocks) * sizeof(struct reca_migration);
}

static size_t residents_bytes(u32 ssd_blocks)
{
	return (size_t)ssd_blocks * sizeof(struct reca_resident);
}

/* A volume of version 1 may have no room for checksums. */
static bool has_room_for_sums(const struct reca_disk_super *sb)
{
	return reca_super_is_old(sb) ? reca_area_would_have_sums(sb) : le32_to_cpu(sb->sum_blocks);
}

u64 reca_tier_bytes(const struct reca_disk_super *sb, bool checksums)
{
	u32 ssd_blocks = le32_to_cpu(sb->ssd_blocks);

	return sizeof(struct reca_tier) +
	       (checksums ? reca_sums_bytes(sb) + reca_staging_bytes() : 0) +
	       (u64)heat_entries(sb) * sizeof(u64) + reca_backup_bytes(ssd_blocks) +
	       residents_bytes(ssd_blocks) + 3 * reca_bitset_bytes(ssd_blocks) +
	       4 * list_bytes(ssd_blocks) + 3ULL * RECA_REGION_PAGES * RECA_PAGE_BYTES;
}

static int alloc_demoter(struct reca_tier *tier, struct reca_env *env)
{
	struct reca_demoter *d = &tier->demoter;

	d->spare = reca_buf_alloc(env, RECA_REGION_PAGES);
	d->cold.list = reca_env_alloc(env, list_bytes(tier->ssd_blocks));
	d->stale.list = reca_env_alloc(env, list_bytes(tier->ssd_blocks));
	return d->spare && d->cold.list && d->stale.list ?
		       reca_bitset_init(&d->leaving, env, tier->ssd_blocks) :
		       -ENOMEM;
}

static void free_demoter(struct reca_tier *tier, struct reca_env *env)
{
	struct reca_demoter *d = &tier->demoter;

	reca_bitset_exit(&d->leaving, env);
	reca_env_free(env, d->stale.list, list_bytes(tier->ssd_blocks));
	reca_env_free(env, d->cold.list, list_bytes(tier->ssd_blocks));
	reca_buf_free(env, d->spare);
}

static int alloc_parts(struct reca_tier *tier, struct reca_env *env)
{
	u32 zero_pages = sectors_to_pages(reca_tier_buf_sectors(tier, 1));
	struct reca_mover *m = &tier->mover;

	if (reca_tier_bytes(tier->meta->super.block, true) > SIZE_MAX)
		return -ENOMEM;
	tier->meta->checksums &= has_room_for_sums(tier->meta->super.block);
	tier->sums = tier->meta->checksums ? reca_sums_new(tier->meta) : NULL;
	if (tier->meta->checksums && (!tier->sums || reca_staging_init(&tier->staging, env)))
		return -ENOMEM;
	tier->zeroes = reca_buf_alloc(env, zero_pages);
	tier->residents = reca_env_alloc(env, residents_bytes(tier->ssd_blocks));
	tier->heat.entries = reca_env_alloc(env, (size_t)tier->heat.nr_entries * sizeof(u64));
	m->buf = reca_buf_alloc(env, sectors_to_pages(reca_tier_buf_sectors(tier, tier->batch)));
	m->in.list = reca_env_alloc(env, list_bytes(tier->ssd_blocks));
	m->out.list = reca_env_alloc(env, list_bytes(tier->ssd_blocks));
	if (!tier->zeroes || !tier->residents || !tier->heat.entries || !m->buf || !m->in.list ||
	    !m->out.list)
		return -ENOMEM;
	for (u32 i = 0; i < zero_pages; i++)
		memset(reca_buf_block(tier->zeroes, i), 0, RECA_BLOCK_SIZE);
	return reca_bitset_init(&tier->vacant, env, tier->ssd_blocks) ?:
		       reca_bitset_init(&tier->in_hand, env, tier->ssd_blocks) ?:
		       alloc_demoter(tier, env) ?:
		       reca_backup_init(tier);
}

static bool add_occupant(struct reca_tier *tier, u32 extra, u64 place)
{
	bool is_home = place < tier->blocks && !reca_is_extra(tier, place);
	u64 host = is_home ? reca_place_of(tier, place) : place, number = host & ~RECA_PLACE_SSD;

	if (!reca_on_ssd(host) || number >= tier->ssd_blocks ||
	    !(is_home ? reca_bitset_has(&tier->vacant, number) :
			reca_freelist_take_exact(reca_map_freelist(tier->map), number)))
		return false;
	tier->residents[number].occupant = extra + 1;
	tier->nr_occupants++;
	reca_bitset_remove(&tier->vacant, number);
	return true;
}

/* What its home has is not stored, so all of it counts as stale. */
static bool add_resident(struct reca_tier *tier, struct reca_entry entry, u64 block)
{
	u32 absent = reca_map_sum(tier->map, entry.slot), number = from_slot(entry.slot);

	if (!absent || entry.health == RECA_LOST)
		reca_bitset_add(&tier->vacant, number);
	tier->residents[number].stale = reca_all_granules(tier);
	return block < tier->blocks && !reca_is_extra(tier, block) &&
	       !(absent & ~reca_all_granules(tier));
}

static bool take_entry(struct reca_tier *tier, reca_slot_t slot, bool has_priority)
{
	struct reca_entry entry = reca_map_entry(tier->map, slot);
	u64 page = from_page(reca_map_page(tier->map, slot));
	u32 number = from_slot(slot), extra = number - tier->ssd_blocks;

	if (!entry.flags)
		return true;
	if (!entry.dirty ||
	    (number >= tier->ssd_blocks && (entry.health || reca_map_sum(tier->map, slot))))
		return false;
	/* After a crash, this keeps the first warm block from pushing it out. */
	if (!has_priority && (number < tier->ssd_blocks || reca_on_ssd(page)))
		reca_heat_add(&tier->heat,
			      number < tier->ssd_blocks ? page : reca_extra_block(tier, extra),
			      RECA_HEAT_UNIT);
	return number < tier->ssd_blocks ? add_resident(tier, entry, page) :
					   add_occupant(tier, extra, page);
}

int reca_tier_build(struct reca_tier *tier, const struct reca_disk_super *stored, char *why)
{
	bool whole = !tier->meta->tally.nr_clean && !tier->meta->tally.nr_partial;
	bool has_priorities = reca_priorities_load(tier, stored);

	/* Those that were here before are not young. */
	tier->arrivals = tier->ssd_blocks;
	reca_for_each_slot(slot, reca_map_size(tier->map))
		if (!whole || !take_entry(tier, slot, has_priorities))
			return reca_fail(why, -EUCLEAN,
					 "the journal is damaged: a block lies in a place that is not free");
	if (tier->sums)
		reca_sums_load(tier->sums, stored);
	return 0;
}

int reca_tier_close(struct reca_tier *tier)
{
	reca_priorities_save(tier);
	return tier->sums ? reca_sums_close(tier->sums) : 0;
}

static struct reca_tier *tier_of(struct reca_target *target)
{
	return container_of(target, struct reca_tier, target);
}

/* From here on the disk's size is the volume's. */
static int tier_check(struct reca_target *target, u32 start_flags, char *why)
{
	struct reca_tier *tier = tier_of(target);
	u64 needed = reca_tier_disk_sectors(tier->meta->super.block);
	int error = tier->meta->super.block->state ? reca_tier_check_label(tier, why) : 0;

	if (error)
		return error;
	if (target->disk->sectors < needed)
		return reca_fail(why, -ERANGE,
				 "the disk has shrunk to %llu bytes; the volume takes %llu",
				 target->disk->sectors << SECTOR_SHIFT, needed << SECTOR_SHIFT);
	target->disk->sectors = reca_tier_sectors(tier->meta->super.block);
	return 0;
}

static void tier_flush(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);

	reca_journal_commit(&tier_of(req->target)->meta->journal, io);
	/* Or the disk alone would give older data than was promised, and not know it. */
	if (RECA_RULE(flush_waits_for_intent))
		reca_intent_insist(tier_of(req->target), req);
}

static void tier_kick(struct reca_target *target)
{
	reca_mover_kick(tier_of(target));
	reca_demoter_kick(tier_of(target));
}

static void tier_stats(struct reca_target *target, struct reca_status *status)
{
	struct reca_tier *tier = tier_of(target);
	u32 count = READ_ONCE(tier->mover.in.count), next = READ_ONCE(tier->mover.in.next);

	status->block_bytes = RECA_PAGE_BYTES << tier->order;
	status->cache_bytes = tier->ssd_blocks * status->block_bytes;
	status->cached_bytes = status->cache_bytes -
			       reca_tier_free_slots(tier) * status->block_bytes;
	status->planned_bytes = (count - min(count, next)) * status->block_bytes;
	status->checksums = !!tier->sums;
	status->lost_bytes = tier->sums ? (u64)READ_ONCE(tier->sums->nr_lost) * RECA_PAGE_BYTES : 0;
}

static int tier_scrub(struct reca_target *target, struct reca_walk *walk)
{
	return reca_tier_scrub(tier_of(target), walk);
}

static int tier_list(struct reca_target *target, struct reca_walk *walk)
{
	if (!(walk->flags & RECA_LIST_LOST))
		return -EOPNOTSUPP;
	if (tier_of(target)->sums)
		reca_sums_list_lost(tier_of(target)->sums, walk);
	walk->cursor = 1;
	walk->end = 1;
	return 0;
}

static void tier_resume(struct reca_target *target)
{
	reca_ssd_get(target->ssd);
	/* Before the mover, which opens zones as soon as it runs. */
	if (tier_of(target)->sums)
		reca_sums_resume(tier_of(target)->sums);
	reca_backup_resume(tier_of(target));
	WRITE_ONCE(tier_of(target)->mover.stopping, false);
	WRITE_ONCE(tier_of(target)->demoter.stopping, false);
	reca_autocommit_resume(&tier_of(target)->autocommit);
}

static void tier_drain(struct reca_target *target)
{
	struct reca_tier *tier = tier_of(target);

	reca_backup_stop(tier);
	reca_mover_stop(tier);
	if (tier->sums) {
		reca_staging_stop(&tier->staging);
		reca_sums_stop(tier->sums);
	}
	reca_autocommit_stop(&tier->autocommit);
	reca_demoter_stop(tier);
	reca_ssd_drain(target->ssd);
	reca_demoter_rest(tier);
	reca_backup_rest(tier);
}

static void tier_free(struct reca_target *target)
{
	struct reca_tier *tier = tier_of(target);
	struct reca_env *env = target->env;

	if (tier->sums)
		reca_sums_free(tier->sums);
	reca_staging_exit(&tier->staging);
	reca_backup_exit(tier);
	free_demoter(tier, env);
	reca_bitset_exit(&tier->in_hand, env);
	reca_bitset_exit(&tier->vacant, env);
	reca_env_free(env, tier->mover.out.list, list_bytes(tier->ssd_blocks));
	reca_env_free(env, tier->mover.in.list, list_bytes(tier->ssd_blocks));
	reca_buf_free(env, tier->mover.buf);
	reca_env_free(env, tier->heat.entries, (size_t)tier->heat.nr_entries * sizeof(u64));
	reca_env_free(env, tier->residents, residents_bytes(tier->ssd_blocks));
	reca_buf_free(env, tier->zeroes);
	reca_env_free(env, tier, sizeof(*tier));
}

static const struct reca_target_ops tier_ops = {
	.submit = reca_tier_submit,
	.flush = tier_flush,
	.kick = tier_kick,
	.stats = tier_stats,
	.scrub = tier_scrub,
	.list = tier_list,
	.check = tier_check,
	.resume = tier_resume,
	.drain = tier_drain,
	.free = tier_free,
};

struct reca_tier *reca_tier_new(struct reca_meta *meta, struct reca_disk *disk,
				struct reca_tier_knobs *knobs)
{
	const struct reca_disk_super *sb = meta->super.block;
	struct reca_tier *tier = reca_env_alloc(disk->env, sizeof(*tier));
	u32 interval = max(le32_to_cpu(sb->ssd_blocks) / 4, 2048U);

	if (!tier)
		return NULL;
	tier->target = (struct reca_target){ &tier_ops, disk->env, meta->journal.ssd, disk };
	tier->meta = meta;
	tier->map = meta->map;
	tier->knobs = knobs;
	reca_tier_measure(tier, sb);
	tier->batch = clamp_t(u32, tier->ssd_blocks / 64, 2, max(RECA_MAX_BATCH >> tier->order, 2));
	tier->heat.nr_entries = heat_entries(sb);
	tier->heat.block_shift = tier->shift;
	reca_lock_init(&tier->heat.lock, RECA_LOCK_HEAT);
	reca_lock_init(&tier->lock, RECA_LOCK_PLACES);
	reca_lock_init(&tier->promoter.lock, RECA_LOCK_PREFETCHER);
	INIT_LIST_HEAD(&tier->waiters);
	reca_autocommit_init(&tier->autocommit, disk->env, &meta->journal, &meta->ledger.lone,
			     &tier->demoter.work);
	reca_mover_init(tier);
	reca_demoter_init(tier);

	/* A plan takes time in proportion to the SSD's blocks, and so does learning what is hot. */
	if (knobs->migrate_requests == RECA_BY_SIZE)
		knobs->migrate_requests = interval;
	if (knobs->heat.half_life == RECA_BY_SIZE)
		knobs->heat.half_life = min_t(u64, 32ULL * interval, U32_MAX);
	if (!alloc_parts(tier, disk->env))
		return tier;
	tier_free(&tier->target);
	return NULL;
}
