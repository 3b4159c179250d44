// SPDX-License-Identifier: GPL-2.0
#include "store.h"

u64 reca_store_bytes(const struct reca_disk_super *super)
{
	u32 nr_slots = le32_to_cpu(super->nr_slots);

	return sizeof(struct reca_store) + reca_map_bytes(nr_slots) +
	       2 * (u64)reca_bitset_bytes(nr_slots) + reca_evict_bytes(nr_slots) +
	       reca_journal_bytes(nr_slots) + reca_destage_bytes(nr_slots) +
	       (reca_super_has(super, RECA_INCOMPAT_TIER) ? reca_tier_bytes(super) : 0);
}

static int init_parts(struct reca_store *store, const struct reca_disk_super *super)
{
	u64 first_sector = reca_sector_of(le64_to_cpu(super->first_slot_block));
	struct reca_env *env = store->env;

	spin_lock_init(&store->flush_lock);
	/* Whatever wrote to the disk before us may not have flushed it. */
	store->disk_writes = 1;
	reca_wear_init(&store->wear, store);
	reca_ahead_init(&store->ahead);
	reca_linger_init(&store->linger, env);
	reca_pace_init(&store->pace, store);

	return reca_map_init(&store->map, env, le32_to_cpu(super->nr_slots), first_sector) ?:
	       reca_ledger_init(&store->ledger, env, &store->map, &store->destager.work) ?:
	       reca_evict_init(&store->evictor, env, &store->map) ?:
	       reca_health_init(&store->health, store) ?:
	       reca_super_init(&store->super, env, super) ?:
	       reca_journal_init(&store->journal, store) ?:
	       reca_destage_init(&store->destager, store) ?:
	       (reca_super_has(super, RECA_INCOMPAT_TIER) ? reca_tier_init(store) : 0);
}

static int alloc_store(struct reca_store **result, struct reca_cache *cache,
		       const struct reca_disk_super *super, char *why)
{
	struct reca_store *store = reca_env_alloc(cache->env, sizeof(*store));

	if (store) {
		store->cache = cache;
		store->env = cache->env;
		if (!init_parts(store, super)) {
			*result = store;
			return 0;
		}
		reca_store_free(store);
	}
	return reca_fail(why, -ENOMEM, "this cache needs %llu MiB of RAM, which could not be had",
			 (reca_store_bytes(super) >> 20) + 1);
}

int reca_store_load(struct reca_store **store, struct reca_cache *cache,
		    const struct reca_disk_super *super, u32 ram_pages,
		    const struct reca_members *members, char *why)
{
	*store = NULL;
	return alloc_store(store, cache, super, why) ?:
	       reca_store_add_levels(*store, ram_pages, members, why) ?:
	       reca_store_replay(*store, why);
}

void reca_store_free(struct reca_store *store)
{
	struct reca_env *env = store->env;

	reca_levels_free(store);
	if (store->tier)
		reca_tier_free(store->tier);
	reca_destage_exit(&store->destager, env);
	reca_buf_free(env, store->journal.buf);
	reca_buf_free(env, store->super.buf);
	reca_buf_free(env, store->health.buf);
	reca_evict_exit(&store->evictor);
	reca_ledger_exit(&store->ledger);
	reca_map_exit(&store->map, env);
	reca_env_free(env, store, sizeof(*store));
}

/*
 * A start that was cut short may have left a superblock that points where our
 * checkpoint will go. Even a torn one must go first: a second tear can complete it.
 */
static int erase_unfinished_super(struct reca_store *store)
{
	struct reca_buf *buf = store->journal.buf;
	struct reca_transfer t;

	reca_for_each_ssd(dev) {
		bool used = store->pair ? !store->pair->members[dev].dropped : dev == RECA_SSD;

		if (used && reca_super_unfinished(&store->super, store->env, dev, buf)) {
			t = reca_super_next_erase(&store->super, buf);
			return reca_store_sync(store, &t);
		}
	}
	return 0;
}

int reca_store_open(struct reca_store *store, char *why)
{
	struct reca_disk_super *sb = store->super.block;
	int error;

	sb->disk_sectors = cpu_to_le64(store->cache->disk_sectors);
	sb->nr_witnesses = 0;
	memset(sb->witnesses, 0, sizeof(sb->witnesses));
	error = store->pair ? reca_pair_prepare(store->pair) :
		store->tier ? reca_tier_prepare(store->tier) : 0;
	if (!error && sb->state)
		error = erase_unfinished_super(store);
	/* Before any slot is reused, or a crash would bring back the saved clean pages. */
	if (!error)
		error = reca_journal_checkpoint(&store->journal, RECA_SUPER_OPEN);
	if (!error && store->pair)
		error = reca_pair_open(store->pair);
	return error ? reca_fail(why, error, "cannot write to the SSD") : 0;
}

void reca_store_resume(struct reca_store *store)
{
	/* This count is the store's own until it is quiesced, so the rest wake no one. */
	reca_store_get(store);
	store->destager.stopping = false;
	/* Nothing of a tiered volume is ever destaged. */
	store->destager.stopped = store->tier;
	reca_linger_hurry(&store->linger, false);
	/* A retired store may have lost its hold on the SSD. */
	if (store->trim)
		reca_trim_enable(store->trim, !reca_health_retired(&store->health));
	if (store->pair)
		reca_pair_resume(store->pair);
}

void reca_store_kick(struct reca_store *store)
{
	reca_destage_kick(&store->destager);
	if (store->tier)
		reca_mover_kick(store->tier);
	if (store->pair)
		reca_relay_kick(store->pair);
}

void reca_store_quiesce(struct reca_store *store)
{
	reca_linger_hurry(&store->linger, true);
	if (store->trim)
		reca_trim_enable(store->trim, false);
	if (store->pair)
		WRITE_ONCE(store->pair->resync.stopping, true);
	if (store->tier)
		reca_mover_stop(store->tier);
	reca_destage_stop(&store->destager);
	reca_store_put(store);
	reca_env_wait(store->env, !atomic_read(&store->tasks));
	if (store->pair)
		reca_pair_settle(store->pair);
	reca_env_wake(store->env);
	reca_timer_cancel(&store->linger.timer);
	reca_timer_cancel(&store->destager.timer);
	reca_work_drain(store->env);
}

int reca_store_close(struct reca_store *store, const u64 *landmarks, u32 nr_landmarks)
{
	if (reca_health_retired(&store->health))
		return -EIO;
	/* Or a power cut could leave the disk behind pages that are saved as clean. */
	return reca_store_sync_flush(store, RECA_DISK) ?:
	       (store->tier ? 0 : reca_witnesses_take(store, landmarks, nr_landmarks)) ?:
	       reca_journal_checkpoint(&store->journal, RECA_SUPER_CLOSED);
}

void reca_store_await_fills(struct reca_store *store)
{
	reca_linger_hurry(&store->linger, true);
	reca_env_wait(store->env, !atomic_read(&store->fill_pages));
	reca_linger_hurry(&store->linger, false);
}

void reca_store_invalidate(struct reca_store *store)
{
	if (store->ram)
		reca_ram_evict_all(store->ram);
	if (!store->tier)
		reca_evict_all(&store->evictor);
}

void reca_store_drop_clean(struct reca_store *store)
{
	reca_evict_all(&store->evictor);
	for (u32 i = 0; i < store->map.nr_slots; i++) {
		if (i % 65536 == 0)
			reca_env_yield();
		store->map.slots[i].valid = store->map.slots[i].dirty;
	}
}

int reca_fail_shrunk(char *why, u64 disk_sectors, u64 cached_end)
{
	return reca_fail(why, -ERANGE,
			 "the disk has shrunk to %llu bytes, below cached data that ends at %llu",
			 disk_sectors << SECTOR_SHIFT, cached_end << SECTOR_SHIFT);
}

u64 reca_store_cached_end(struct reca_store *store)
{
	u64 end = 0;

	for (u32 i = 0; i < store->map.nr_slots; i++) {
		const struct reca_slot *slot = &store->map.slots[i];
		u8 valid = READ_ONCE(slot->valid);

		if (i % 65536 == 0)
			reca_env_yield();
		if (valid)
			end = max(end, reca_sector_of(reca_slot_page(slot)) + fls(valid));
	}
	return end;
}

void reca_store_status(struct reca_store *store, struct reca_status *status)
{
	bool retired = reca_health_retired(&store->health);
	const struct reca_map *map = &store->map;

	status->cache_bytes = (u64)map->nr_slots * RECA_PAGE_BYTES;
	status->cached_bytes = (u64)(map->nr_slots - READ_ONCE(map->nr_free)) * RECA_PAGE_BYTES;
	status->dirty_bytes = (u64)READ_ONCE(store->ledger.nr_dirty) * RECA_PAGE_BYTES;
	status->settled = reca_ledger_settled(&store->ledger);
	status->read_only = reca_cache_read_only(store->cache);
	status->stuck = reca_pace_stuck(&store->pace);
	status->ssds[RECA_SSD] = retired ? RECA_SSD_FAILED : RECA_SSD_CURRENT;
	if (store->ram)
		reca_ram_status(store->ram, status);
	if (store->pair)
		reca_pair_status(store->pair, status);
	if (store->tier)
		reca_tier_status(store->tier, status);
	if (retired)
		status->state = status->settled ? RECA_DEGRADED : RECA_FAILED;
	else
		status->state = reca_pair_degraded(store->pair) ? RECA_DEGRADED : RECA_RUNNING;
}
