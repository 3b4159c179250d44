// SPDX-License-Identifier: GPL-2.0
#include "admission.h"

#define LARGE_ROOM_FRACTION	8
/* A caller bears only some of the wait that it adds to a queue; the elevator makes up the rest. */
#define QUEUE_SHARE		2
/* Beside the disk's time, wear counts for half with so many seeks in its queue. */
#define HALVING_QUEUE		4
/* Short writes merge and are rewritten while they wait, however little a seek costs. */
#define MIN_WRITE_SEEK_PAGES	32

void reca_admission_init(struct reca_admission *adm, struct reca_pool *pool,
			 struct reca_stake *stake, struct reca_disk *disk,
			 struct reca_analyzer *analyzer)
{
	adm->pool = pool;
	adm->stake = stake;
	adm->disk = disk;
	adm->analyzer = analyzer;
	reca_lock_init(&adm->lock, RECA_LOCK_ADMISSION);
	reca_reuse_init(&adm->reuse, reca_map_size(pool->map));
}

static struct reca_yield *yield_of(struct reca_admission *adm, struct reca_workload workload)
{
	struct reca_account *account = &adm->accounts[workload.index];

	lockdep_assert_held(&adm->lock);
	if (account->generation != workload.generation)
		*account = (struct reca_account){ .generation = workload.generation };
	return &account->yield;
}

static struct reca_charge charge_now(struct reca_admission *adm, const struct reca_plan *plan)
{
	u64 page = reca_disk_cost(adm->disk, RECA_COST_PAGE);
	u64 seek = reca_disk_cost(adm->disk, RECA_COST_READ_SEEK);

	return (struct reca_charge){
		.wear = div_u64(page * plan->wear_price * HALVING_QUEUE,
				100 * (HALVING_QUEUE + reca_disk_queue(adm->disk))),
		.room = div_u64(seek * reca_evict_regret(&adm->pool->evictor, plan->use.policy,
							 plan->owner),
				1000),
	};
}

/*
 * An empty cache helps no one, so a large room is filled with whatever comes. The few slots
 * that writes free are not, or each would be written again at once with something useless.
 */
static bool filling(struct reca_admission *adm, const struct reca_plan *plan)
{
	struct reca_evictor *ev = &adm->pool->evictor;
	struct reca_owner disk = reca_whole_disk(adm->stake);
	u32 size = min(ev->state.nr_slots, READ_ONCE(adm->stake->quotas[0].limit));
	bool large = reca_evict_room(ev, disk) > size / LARGE_ROOM_FRACTION;
	bool was = READ_ONCE(adm->filling);
	bool is = (was || large) && reca_evict_has_room(ev, plan->use.policy, disk);

	if (is != was)
		WRITE_ONCE(adm->filling, is);
	return is &&
	       (!plan->owner.tenant || reca_evict_has_room(ev, plan->use.policy, plan->owner));
}

static bool admits_all(struct reca_admission *adm, const struct reca_plan *plan)
{
	return !plan->adapt || filling(adm, plan);
}

void reca_admission_end_watch(struct reca_admission *adm, const struct reca_access *access)
{
	spin_lock(&adm->lock);
	reca_reuse_note_read(&adm->reuse, access->page, access->pages);
	spin_unlock(&adm->lock);
}

void reca_admission_note_fetch(struct reca_admission *adm, const struct reca_plan *plan,
			       bool missed)
{
	u64 ns = (u64)plan->use.access.pages * reca_disk_cost(adm->disk, RECA_COST_PAGE);

	if (missed)
		ns += reca_disk_cost(adm->disk, RECA_COST_READ_SEEK) +
		      reca_disk_load_ns(adm->disk) / QUEUE_SHARE;
	spin_lock(&adm->lock);
	reca_yield_note_read(yield_of(adm, plan->workload), ns);
	spin_unlock(&adm->lock);
}

static void watch_written(struct reca_admission *adm, const struct reca_plan *plan, bool hit)
{
	const struct reca_access *access = &plan->use.access;
	struct reca_candidate candidate = { .admitted = !hit && plan->mode < RECA_MODE_RO };
	/* An overwrite that is absorbed needs no other reason, so hot pages cause no locking. */
	bool offer = !plan->bypass && !(hit && plan->mode == RECA_MODE_WB);

	for (u32 i = 0; i < access->pages; i++) {
		candidate.page = access->page + i;
		if (!reca_reuse_watch_of(&adm->reuse, candidate.page) ||
		    (!offer && !reca_reuse_watching(&adm->reuse, candidate.page)))
			continue;
		candidate.reach = plan->pattern == RECA_SEQUENTIAL ? U32_MAX : access->pages - i;
		spin_lock(&adm->lock);
		reca_reuse_note_write(&adm->reuse, candidate.page);
		if (offer)
			reca_reuse_offer(&adm->reuse, &candidate,
					 &yield_of(adm, plan->workload)->odds[RECA_WRITTEN]);
		spin_unlock(&adm->lock);
	}
}

/* A bit for each write policy under which the workload's writes do not pay. */
static u32 judge_writes(struct reca_admission *adm, const struct reca_plan *plan, bool behind,
			u32 was)
{
	u64 seek_ns = max_t(u64, reca_disk_cost(adm->disk, RECA_COST_WRITE_SEEK),
			    (u64)MIN_WRITE_SEEK_PAGES * reca_disk_cost(adm->disk, RECA_COST_PAGE));
	struct reca_charge charge = charge_now(adm, plan);
	struct reca_yield *yield;
	u32 futile = 0;

	spin_lock(&adm->lock);
	yield = yield_of(adm, plan->workload);
	reca_yield_note_write(yield, plan->scanned ? 0 : seek_ns, plan->use.access.pages);
	if (!reca_yield_writes(yield, charge, false, !(was & BIT(RECA_MODE_WT))))
		futile |= BIT(RECA_MODE_WT);
	/* A disk with time to spare takes an absorbed write while no one waits. */
	if (behind && !reca_yield_writes(yield, charge, true, !(was & BIT(RECA_MODE_WB))))
		futile |= BIT(RECA_MODE_WB);
	spin_unlock(&adm->lock);
	return futile;
}

/* Writes that go around make room themselves, which is no reason to take them again. */
static bool is_judged(struct reca_admission *adm, const struct reca_plan *plan, u32 futile)
{
	return plan->adapt && (futile || !filling(adm, plan));
}

void reca_admission_note_write(struct reca_admission *adm, const struct reca_plan *plan, bool hit,
			       bool behind)
{
	u32 was = reca_analyzer_futile(adm->analyzer, plan->workload), futile = 0;

	watch_written(adm, plan, hit);
	if (plan->bypass)
		futile = behind ? was : was & ~BIT(RECA_MODE_WB);
	else if ((plan->mode != RECA_MODE_WB || behind) && is_judged(adm, plan, was))
		futile = judge_writes(adm, plan, behind, was);
	if (unlikely(futile != was))
		reca_analyzer_set_futile(adm->analyzer, plan->workload, futile);
}

/* A level above the SSD has its own rule for what goes on. */
bool reca_admission_weighs(struct reca_admission *adm, const struct reca_plan *plan)
{
	return !adm->pool->top->lower && !admits_all(adm, plan);
}

bool reca_admission_open(struct reca_admission *adm, const struct reca_plan *plan)
{
	return plan->admit == RECA_ADMIT_AUTO && plan->wear_price < RECA_ENDURING_PRICE &&
	       reca_admission_weighs(adm, plan);
}

enum reca_keep reca_admission_keep(struct reca_admission *adm, const struct reca_plan *plan)
{
	struct reca_charge charge;
	enum reca_keep keep;

	if (plan->admit == RECA_ADMIT_RAM)
		return RECA_KEEP_NONE;
	if (plan->admit == RECA_ADMIT_SECOND || plan->wear_price >= RECA_ENDURING_PRICE)
		return RECA_KEEP_USED_AGAIN;
	if (!reca_admission_weighs(adm, plan))
		return RECA_KEEP_ALL;
	charge = charge_now(adm, plan);
	spin_lock(&adm->lock);
	keep = reca_yield_reads(yield_of(adm, plan->workload), charge);
	spin_unlock(&adm->lock);
	return plan->admit == RECA_ADMIT_FIRST ? keep | RECA_KEEP_USED : keep;
}

static enum reca_origin origin_of(struct reca_admission *adm, const struct reca_uses *uses,
				  reca_page_t page)
{
	if (!reca_pages_has(&uses->asked, page))
		return RECA_UNUSED;
	return reca_pool_used_before(adm->pool, page) || reca_pages_has(&uses->again, page) ?
	       RECA_USED_AGAIN : RECA_USED_ONCE;
}

void reca_admission_settle(struct reca_admission *adm, struct reca_fill *fill)
{
	/* A fill of full length is most likely one piece of several. */
	bool goes_on = reca_fill_pages(fill) >= RECA_FILL_PAGES;
	struct reca_account *account = &adm->accounts[fill->workload.index];
	struct reca_yield *yield = NULL;
	struct reca_uses uses;
	enum reca_keep keep;
	unsigned long flags;

	reca_claim_lock(&fill->claim, flags);
	uses = fill->uses;
	keep = fill->keep;
	reca_claim_unlock(&fill->claim, flags);

	spin_lock(&adm->lock);
	/* The fill may have outlasted its stream, and must not disturb the next one's account. */
	if (account->generation == fill->workload.generation)
		yield = &account->yield;
	reca_for_each_page(page, fill->claim.start, fill->claim.end) {
		enum reca_origin origin = origin_of(adm, &uses, page);
		struct reca_candidate candidate = {
			.page = from_page(page),
			.reach = goes_on ? U32_MAX :
					   reca_pages_in(reca_sector_of(page), fill->claim.end),
			.admitted = reca_pages_has(&uses.judged, page) ?
					    reca_pages_has(&uses.wanted, page) :
					    keep & BIT(origin),
		};

		if (candidate.admitted)
			reca_pages_add(&fill->admitted, page);
		if (yield && reca_reuse_watch_of(&adm->reuse, candidate.page) &&
		    !reca_map_used(adm->pool->map, page))
			reca_reuse_offer(&adm->reuse, &candidate, &yield->odds[origin]);
	}
	spin_unlock(&adm->lock);
}

void reca_admission_stats(struct reca_admission *adm, const struct reca_plan *plan,
			  struct reca_status *status)
{
	enum reca_keep keep = reca_admission_keep(adm, plan);
	const struct reca_yield *yield;

	status->admit = keep & BIT(RECA_USED_ONCE) ? RECA_ADMIT_FIRST :
			keep & BIT(RECA_USED_AGAIN) ? RECA_ADMIT_SECOND : RECA_ADMIT_RAM;
	status->keeps_unused = keep & BIT(RECA_UNUSED);
	spin_lock(&adm->lock);
	yield = yield_of(adm, plan->workload);
	status->reuse_unused = reca_reuse_chance(&yield->odds[RECA_UNUSED]);
	status->reuse_read = reca_reuse_chance(&yield->odds[RECA_USED_ONCE]);
	status->reuse_written = reca_reuse_chance(&yield->odds[RECA_WRITTEN]);
	spin_unlock(&adm->lock);
}
