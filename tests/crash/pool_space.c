// SPDX-License-Identifier: GPL-2.0
/* Limits, tenants and pins, and the accounts that they go by. */
#include "pool.h"

#define NR_TENANTS	3
#define MAX_SPANS	3

struct count {
	u32 slots, dirty, logged, lost;
	u32 tagged[RECA_MAX_TENANTS + 1];
};

static u64 random_limit(void)
{
	return one_in(2) ? RECA_ALL :
	       one_in(2) ? RECA_PERCENT | pick(0, 10, 50) :
			   pick(1, 8, 30) * RECA_PAGE_BYTES;
}

static u64 random_reserve(void)
{
	return RECA_PERCENT | pick(0, 0, 10, 30);
}

static void set_quotas(struct reca_engine *engine)
{
	struct reca_tenant tenant = { random_reserve(), random_limit(), !one_in(4), one_in(6) };

	if (one_in(2)) {
		if (reca_engine_set_tenant(engine, 1 + random_below(NR_TENANTS), &tenant))
			fail("a tenant was refused");
		return;
	}
	engine->knobs.volume.reserve = random_reserve();
	engine->knobs.volume.limit = random_limit();
	engine->knobs.volume.dirty_limit = random_limit();
	reca_engine_apply_knobs(engine);
}

static struct reca_span random_span(const struct disk *d)
{
	u32 start = (random_of(d->run.hot) + random_below(64)) % d->run.model.sectors;
	u32 end = min_t(u64, min(start + 1 + random_below(64), d->run.model.sectors),
			reca_region_end(start));

	return (struct reca_span){ machine_sector(d->run.m, start),
				   machine_sector(d->run.m, start) + end - start };
}

void forget_pinned(struct disk *d)
{
	memset(d->pinned_at, 0, sizeof(d->pinned_at));
}

static void pin(struct disk *d)
{
	struct reca_engine *engine = engine_of(d);
	struct reca_pinned *pinned = one_in(6) ? NULL :
						 reca_pinned_new(engine->env,
								 1 + random_below(MAX_SPANS));
	char why[RECA_MESSAGE_SIZE];

	for (u32 i = 0; pinned && i < pinned->count; i++)
		pinned->spans[i] = random_span(d);
	if (pinned)
		reca_pinned_settle(pinned);
	if (reca_engine_pin(engine, pinned, false, why))
		reca_pinned_free(engine->env, pinned);
	else
		forget_pinned(d);
}

static void warm(struct disk *d)
{
	struct reca_walk walk = { .count = 1 + random_below(MAX_SPANS) };
	int error;

	for (u32 i = 0; i < walk.count; i++) {
		struct reca_span span = random_span(d);

		walk.extents[i] = (struct reca_extent){ span.start, span.end - span.start };
	}
	error = reca_engine_warm(engine_of(d), &walk);
	if (error ? error != -EDQUOT && !ssd_troubled(d->pool) : walk.cursor != walk.end)
		fail("warming stopped short, with %d", error);
	pool_tally.warmed_pages += walk.checked_bytes / RECA_PAGE_BYTES;
}

void steer_space(struct disk *d)
{
	const struct pool_odds *odds = &d->pool->odds;

	d->run.first_tenant = random_below(NR_TENANTS);
	if (one_in(odds->quota))
		set_quotas(engine_of(d));
	if (!d->only_idle && one_in(odds->pin))
		pin(d);
	if (!d->only_idle && !d->run.m->hung && one_in(odds->pin))
		warm(d);
}

static struct count count_share(struct reca_ledger *ledger, const struct reca_share *share)
{
	struct count c = {};

	reca_for_each_slot(slot, reca_map_size(ledger->map)) {
		struct reca_entry entry = reca_map_entry(ledger->map, slot);

		if (reca_slot_share(ledger, slot) != share)
			continue;
		c.slots += reca_entry_mapped(entry);
		c.dirty += !!entry.dirty;
		c.logged += !!(entry.flags & RECA_ENTRY_LOGGED);
		c.lost += entry.dirty && entry.health >= RECA_DAMAGED;
		c.tagged[reca_slot_tag(ledger, slot)]++;
		if (reca_slot_tag(ledger, slot) && !reca_entry_mapped(entry))
			fail("a tenant is charged for a slot that holds nothing");
	}
	return c;
}

static void must_agree(u32 counted, u32 kept, const char *what)
{
	if (counted != kept)
		fail("the map has %u %s, and the accounts say %d", counted, what, kept);
}

/* Returns its dirty pages. */
static u32 audit_share(struct reca_ledger *ledger, const struct reca_share *share)
{
	struct count c = count_share(ledger, share);

	if (ledger->shared)
		must_agree(c.slots, atomic_read(&share->nr_slots), "pages of a disk");
	must_agree(c.dirty, share->nr_dirty, "dirty pages of a disk");
	must_agree(c.logged, share->nr_logged, "logged pages of a disk");
	must_agree(c.lost, share->nr_lost, "lost pages of a disk");
	for (u32 tenant = 1; tenant <= RECA_MAX_TENANTS; tenant++) {
		must_agree(c.tagged[tenant], atomic_read(&share->nr_tagged[tenant]),
			   "pages of a tenant");
		pool_tally.tagged_pages += c.tagged[tenant];
	}
	return c.dirty;
}

static bool pinned_and_cached(const struct disk *d, u32 sector, bool *cached)
{
	const struct reca_volume *volume = engine_of(d)->volume;
	reca_page_t page = reca_page_of(volume->share->base + machine_sector(d->run.m, sector));
	struct reca_region region;
	unsigned long flags;
	bool pinned;

	reca_map_locate(volume->pool->map, page, &region);
	reca_region_lock(&region, flags);
	pinned = reca_stake_pins(volume->stake,
				 (struct reca_span){ reca_sector_of(page), reca_page_end(page) });
	*cached = reca_map_lookup(&region, page).valid;
	reca_region_unlock(&region, flags);
	return pinned;
}

/* One more than the writes that the page has had, or 0 while one is under way. */
static u32 page_age(const struct model *model, u32 sector)
{
	u32 age = 1;

	for (u32 s = sector; s < min(sector + RECA_PAGE_SECTORS, model->sectors); s++) {
		if (model->at[s].writers)
			return 0;
		age += model->at[s].changes;
	}
	return age;
}

/* Only a write, or an SSD's fault, may take a pinned page out. */
static void audit_pins(struct disk *d)
{
	for (u32 s = 0; engine_of(d)->steering.pinned && s < d->run.model.sectors;
	     s += RECA_PAGE_SECTORS) {
		u32 *was = &d->pinned_at[s / RECA_PAGE_SECTORS], age = page_age(&d->run.model, s);
		bool cached, pinned = pinned_and_cached(d, s, &cached);

		if (*was && *was == age && !cached && !ssd_troubled(d->pool))
			fail("the pinned page at sector %u was evicted", s);
		*was = pinned && cached ? age : 0;
		pool_tally.pinned_pages += !!*was;
	}
}

void audit(struct pool *p)
{
	struct reca_meta *meta = &set_of(p)->meta;
	struct reca_ledger *ledger = &meta->ledger;
	u32 dirty = 0;

	if (!set_of(p)->loaded)
		return;
	for (u32 i = 0; i < RECA_RANGES; i++)
		if (meta->shares[i])
			dirty += audit_share(ledger, meta->shares[i]);
	must_agree(ledger->shared ? dirty : audit_share(ledger, &ledger->lone), ledger->nr_dirty,
		   "dirty pages");
	must_agree(count_share(ledger, &ledger->nobody).slots, 0, "pages of no disk");
	for_each_running(d, p) {
		audit_pins(d);
		if (d->only_idle && count_share(ledger, engine_of(d)->volume->share).slots)
			fail("a request of the idle class was admitted");
	}
}

static void settle(struct disk *d)
{
	while (machine_step(d->run.m))
		;
}

/* Once it is clean and has no pins, nothing keeps a disk over its limit. */
void check_limit(struct disk *d)
{
	struct reca_engine *engine = engine_of(d);
	struct reca_ledger *ledger = &engine->set->meta.ledger;
	u32 limit = pick(0, 4, 16), slots;
	char why[RECA_MESSAGE_SIZE];

	reca_engine_pin(engine, NULL, false, why);
	/* A fill in the prefetch buffer has a claim on its pages, and some may be on their way. */
	settle(d);
	reca_engine_reclaim(engine, reca_engine_reclaimable(engine));
	for (u8 tenant = 1; tenant <= NR_TENANTS; tenant++)
		reca_engine_set_tenant(engine, tenant, &(struct reca_tenant){});
	settle(d);
	pool_tally.limits_met += count_share(ledger, engine->volume->share).slots > limit;
	engine->knobs.volume.limit = (u64)limit * RECA_PAGE_BYTES;
	reca_engine_apply_knobs(engine);
	settle(d);
	slots = count_share(ledger, engine->volume->share).slots;
	if (slots > limit)
		fail("a clean disk keeps %u pages, with a limit of %u", slots, limit);
}
