// SPDX-License-Identifier: GPL-2.0
/* The layout and the life of a tiered volume. */
#include "store.h"

#define HEAT_PER_BLOCK		4
#define MIN_HEAT_ENTRIES	65536
#define MAX_HEAT_ENTRIES	(1U << 31)

static u32 spare_for(u32 ssd_blocks, u32 order)
{
	return clamp_t(u32, ssd_blocks / 64, 2, max(RECA_TIER_MAX_SPARE >> order, 2));
}

int reca_tier_make(struct reca_disk_super *sb, u64 ssd_sectors, u64 disk_sectors, u32 block_bytes,
		   char *why)
{
	u32 order = fls(block_bytes / RECA_PAGE_BYTES / 2), ring;
	u64 ssd_pages = reca_page_of(ssd_sectors), disk_pages = reca_page_of(disk_sectors);
	u64 first, ssd_blocks, disk_blocks;

	if (order > RECA_TIER_MAX_ORDER || block_bytes != RECA_PAGE_BYTES << order)
		return reca_fail(why, -EINVAL, "a block is a power of two from 4K to 4M");
	if (2 * (ssd_pages >> order) > RECA_MAX_SLOTS)
		return reca_fail(why, -EFBIG, "the SSD has too many blocks: make them larger");
	if (disk_pages + ssd_pages >= RECA_PLACE_SSD)
		return reca_fail(why, -EFBIG, "the volume would be over the limit of 2 PiB");
	ring = reca_journal_min_blocks(2 * (ssd_pages >> order));
	first = round_up(RECA_JOURNAL_START + 2ULL * ring, min_t(u32, BIT(order), RECA_REGION_PAGES));
	ssd_blocks = (ssd_pages - min(first, ssd_pages)) >> order;
	disk_blocks = (disk_pages - min_t(u64, RECA_TIER_DISK_START, disk_pages)) >> order;
	if (ssd_blocks < RECA_MIN_SLOTS || !disk_blocks)
		return reca_fail(why, -ENOSPC, "the %s is too small for blocks of %u KiB",
				 disk_blocks ? "SSD" : "disk", block_bytes >> 10);

	sb->header.incompat |= cpu_to_le32(RECA_INCOMPAT_TIER);
	sb->journal_blocks = cpu_to_le32(ring);
	sb->first_slot_block = cpu_to_le64(first);
	sb->nr_slots = cpu_to_le32(2 * ssd_blocks - spare_for(ssd_blocks, order));
	sb->block_order = cpu_to_le32(order);
	sb->ssd_blocks = cpu_to_le32(ssd_blocks);
	sb->disk_blocks = cpu_to_le64(disk_blocks);
	return 0;
}

static u64 blocks_of(const struct reca_disk_super *sb)
{
	return le64_to_cpu(sb->disk_blocks) + le32_to_cpu(sb->nr_slots) - le32_to_cpu(sb->ssd_blocks);
}

u64 reca_tier_sectors(const struct reca_disk_super *sb)
{
	return reca_sector_of(blocks_of(sb) << le32_to_cpu(sb->block_order));
}

static u32 heat_entries(const struct reca_disk_super *sb)
{
	u64 wanted = max_t(u64, (u64)HEAT_PER_BLOCK * le32_to_cpu(sb->ssd_blocks),
			   min_t(u64, MIN_HEAT_ENTRIES, 2 * blocks_of(sb)));

	return round_up(min_t(u64, wanted, MAX_HEAT_ENTRIES), RECA_HEAT_WAYS);
}

static size_t wishes_bytes(u32 ssd_blocks)
{
	return 2 * (size_t)reca_plan_room(ssd_blocks) * sizeof(struct reca_wish);
}

u64 reca_tier_bytes(const struct reca_disk_super *sb)
{
	u32 ssd_blocks = le32_to_cpu(sb->ssd_blocks);

	return sizeof(struct reca_tier) + (u64)heat_entries(sb) * sizeof(u64) +
	       (u64)ssd_blocks * sizeof(u32) + reca_bitset_bytes(ssd_blocks) +
	       2 * wishes_bytes(ssd_blocks) + 2ULL * RECA_REGION_PAGES * RECA_PAGE_BYTES;
}

static int alloc_parts(struct reca_tier *tier, struct reca_env *env)
{
	u32 zero_pages = reca_page_of(reca_tier_buf_sectors(tier, 1));
	struct reca_mover *m = &tier->mover;

	if (reca_tier_bytes(tier->store->super.block) > SIZE_MAX)
		return -ENOMEM;
	tier->zeroes = reca_buf_alloc(env, zero_pages);
	tier->guests = reca_env_alloc(env, (size_t)tier->ssd_blocks * sizeof(u32));
	tier->heat.entries = reca_env_alloc(env, (size_t)tier->heat.nr_entries * sizeof(u64));
	m->buf = reca_buf_alloc(env, reca_page_of(reca_tier_buf_sectors(tier, tier->spare)));
	m->in.list = reca_env_alloc(env, wishes_bytes(tier->ssd_blocks));
	m->out.list = reca_env_alloc(env, wishes_bytes(tier->ssd_blocks));
	if (!tier->zeroes || !tier->guests || !tier->heat.entries || !m->buf || !m->in.list ||
	    !m->out.list)
		return -ENOMEM;
	for (u32 i = 0; i < zero_pages; i++)
		memset(reca_buf_block(tier->zeroes, i), 0, RECA_BLOCK_SIZE);
	return reca_bitset_init(&tier->vacant, env, tier->ssd_blocks);
}

int reca_tier_init(struct reca_store *store)
{
	const struct reca_disk_super *sb = store->super.block;
	struct reca_tunables *tunables = &store->cache->tunables;
	struct reca_tier *tier = reca_env_alloc(store->env, sizeof(*tier));
	u32 interval = max(le32_to_cpu(sb->ssd_blocks) / 4, 2048U);

	if (!tier)
		return -ENOMEM;
	store->tier = tier;
	tier->store = store;
	tier->order = le32_to_cpu(sb->block_order);
	tier->shift = tier->order + ilog2(RECA_PAGE_SECTORS);
	tier->ssd_blocks = le32_to_cpu(sb->ssd_blocks);
	tier->spare = 2 * tier->ssd_blocks - store->map.nr_slots;
	tier->disk_blocks = le64_to_cpu(sb->disk_blocks);
	tier->blocks = blocks_of(sb);
	tier->heat.nr_entries = heat_entries(sb);
	tier->heat.block_shift = tier->shift;
	spin_lock_init(&tier->heat.lock);
	spin_lock_init(&tier->lock);
	reca_mover_init(tier);
	store->map.nr_hashed = tier->ssd_blocks;

	/* A plan takes time in proportion to the SSD's blocks, and so does learning what is hot. */
	if (tunables->migrate_requests == RECA_BY_SIZE)
		tunables->migrate_requests = interval;
	if (tunables->heat.half_life == RECA_BY_SIZE)
		tunables->heat.half_life = min_t(u64, 32ULL * interval, U32_MAX);
	return alloc_parts(tier, store->env);
}

void reca_tier_free(struct reca_tier *tier)
{
	struct reca_env *env = tier->store->env;

	reca_bitset_exit(&tier->vacant, env);
	reca_env_free(env, tier->mover.out.list, wishes_bytes(tier->ssd_blocks));
	reca_env_free(env, tier->mover.in.list, wishes_bytes(tier->ssd_blocks));
	reca_buf_free(env, tier->mover.buf);
	reca_env_free(env, tier->heat.entries, (size_t)tier->heat.nr_entries * sizeof(u64));
	reca_env_free(env, tier->guests, (size_t)tier->ssd_blocks * sizeof(u32));
	reca_buf_free(env, tier->zeroes);
	reca_env_free(env, tier, sizeof(*tier));
}

static bool seat_guest(struct reca_tier *tier, u32 extra, u64 place)
{
	u64 host = place < tier->disk_blocks ? reca_place_of(tier, place) : place;
	u64 number = host & ~RECA_PLACE_SSD;

	if (!reca_on_ssd(host) || number >= tier->ssd_blocks || tier->guests[number] ||
	    (host == place && !reca_map_take_slot(&tier->store->map, number)))
		return false;
	tier->guests[number] = extra + 1;
	reca_bitset_remove(&tier->vacant, number);
	return true;
}

static bool take_entry(struct reca_tier *tier, u32 number)
{
	const struct reca_slot *entry = &tier->store->map.slots[number];
	u64 page = reca_slot_page(entry), block = page;

	if (!entry->valid)
		return true;
	if (entry->dirty != RECA_WHOLE_PAGE)
		return false;
	if (number < tier->ssd_blocks) {
		reca_bitset_add(&tier->vacant, number);
	} else {
		block = tier->disk_blocks + number - tier->ssd_blocks;
		if (!seat_guest(tier, number - tier->ssd_blocks, page))
			return false;
	}
	/* Priorities are not stored. This keeps the first warm block from pushing it out. */
	if (number < tier->ssd_blocks || reca_on_ssd(page))
		reca_heat_add(&tier->heat, block, RECA_HEAT_UNIT);
	return number >= tier->ssd_blocks || page < tier->disk_blocks;
}

int reca_tier_build(struct reca_tier *tier, char *why)
{
	for (u32 i = 0; i < tier->store->map.nr_slots; i++) {
		if (i % 65536 == 0)
			reca_env_yield();
		if (!take_entry(tier, i))
			return reca_fail(why, -EUCLEAN,
					 "the journal is damaged: a block lies in a place that is not free");
	}
	return 0;
}

static int check_label(struct reca_store *store, char *why)
{
	struct reca_disk_label *label = reca_env_alloc(store->env, sizeof(*label));
	int error = !label ? -ENOMEM :
		    reca_label_read(label, store->env, RECA_DISK, store->cache->disk_sectors,
				    store->super.block->uuid);

	if (!error && le32_to_cpu(label->role) != RECA_ROLE_DISK)
		error = -ENODATA;
	reca_env_free(store->env, label, sizeof(*label));
	if (error == -ENODATA)
		return reca_fail(why, -EMEDIUMTYPE, "the disk does not bear this volume's label");
	return error ? reca_fail(why, error, "the disk's label is damaged, or cannot be read") : 0;
}

int reca_tier_match_disk(struct reca_tier *tier, char *why)
{
	u64 needed = reca_sector_of(RECA_TIER_DISK_START) + (tier->disk_blocks << tier->shift);
	struct reca_store *store = tier->store;
	int error = store->super.block->state ? check_label(store, why) : 0;

	if (error)
		return error;
	if (store->cache->disk_sectors < needed)
		return reca_fail(why, -ERANGE, "the disk has shrunk to %llu bytes; the volume takes %llu",
				 store->cache->disk_sectors << SECTOR_SHIFT, needed << SECTOR_SHIFT);
	store->cache->disk_sectors = reca_tier_sectors(store->super.block);
	return 0;
}

/* Or a new volume would show the disk's first partition, or the last volume's filesystem. */
static int zero_start(struct reca_tier *tier)
{
	u64 start = reca_sector_of(RECA_TIER_DISK_START);
	u64 end = start + min_t(u64, tier->disk_blocks << tier->shift, RECA_REGION_SECTORS);
	struct reca_transfer t = {
		.dev = RECA_DISK,
		.op = RECA_WRITE,
		.sectors = reca_tier_buf_sectors(tier, 1),
		.buf = tier->zeroes,
	};
	int error = 0;

	for (t.sector = start; t.sector < end && !error; t.sector += t.sectors)
		error = reca_store_sync(tier->store, &t);
	return error ?: reca_store_sync_flush(tier->store, RECA_DISK);
}

/* At each start, which also mends a damaged copy. Before the superblock of a new volume. */
int reca_tier_prepare(struct reca_tier *tier)
{
	static const struct reca_standing standing = { .term = 1, .state = RECA_LABEL_WHOLE };
	struct reca_store *store = tier->store;
	struct reca_buf *buf = tier->mover.buf;
	struct reca_disk_label *label = reca_buf_block(buf, 0);
	int error = store->super.block->state ? 0 : zero_start(tier);

	for (u32 copy = 0; copy < RECA_SUPER_COPIES && !error; copy++) {
		struct reca_transfer t = reca_copy_transfer(RECA_DISK, RECA_READ, RECA_LABEL_START,
							    copy, buf);

		if (store->super.block->state && !reca_store_sync(store, &t) &&
		    !reca_block_check(label, RECA_LABEL_MAGIC))
			continue;
		reca_label_make(label, store->super.block->uuid, RECA_ROLE_DISK, &standing, copy);
		t = reca_copy_transfer(RECA_DISK, RECA_WRITE, RECA_LABEL_START, copy, buf);
		error = reca_store_sync(store, &t);
	}
	return error;
}

void reca_tier_status(struct reca_tier *tier, struct reca_status *status)
{
	const struct reca_wishes *in = &tier->mover.in;
	u32 count = READ_ONCE(in->count), next = READ_ONCE(in->next);

	status->block_bytes = RECA_PAGE_BYTES << tier->order;
	status->cache_bytes = (u64)tier->ssd_blocks * status->block_bytes;
	status->cached_bytes = status->cache_bytes -
			       (u64)READ_ONCE(tier->store->map.nr_free) * status->block_bytes;
	status->planned_bytes = (u64)(count - min(count, next)) * status->block_bytes;
	status->dirty_bytes = 0;
	status->settled = false;
}
