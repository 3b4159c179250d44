// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps slots free for guests. A plan lists the coldest blocks. Those that are stale are written
 * home in address order, within the disk's allowance, and stay in their slots. Each is evicted only
 * when its slot is needed, which then takes a record and no more.
 */
#include "io/allowance.h"
#include "tier.h"

#define ROOM_PER_PLAN		4
/* A flush costs the disk about a seek, which so many blocks share if slots are not short. */
#define BATCH_BLOCKS		256
#define FIRST_RETRY_NS		(50ULL * NSEC_PER_MSEC)
#define MAX_RETRY_DOUBLINGS	7
#define STUCK_FAILURES		4

static u64 now_of(const struct reca_tier *tier)
{
	return reca_env_now(tier->target.env);
}

static u32 plan_size(const struct reca_tier *tier)
{
	return min(DIV_ROUND_UP(reca_tier_room(tier), ROOM_PER_PLAN),
		   reca_plan_room(tier->ssd_blocks));
}

static u32 slots_wanted(const struct reca_tier *tier)
{
	return max(reca_tier_reserve(tier), READ_ONCE(tier->wanted));
}

/* It starts to write when this is all that could be had at once. */
static u32 stock_wanted(const struct reca_tier *tier)
{
	return slots_wanted(tier) + plan_size(tier) / 2;
}

void reca_demoter_kick(struct reca_tier *tier)
{
	reca_work_queue(tier->target.env, &tier->demoter.work);
}

void reca_demoter_wait(struct reca_tier *tier, struct reca_request *req, u32 slots)
{
	spin_lock(&tier->lock);
	list_add_tail(&req->io.link, &tier->waiters);
	WRITE_ONCE(tier->wanted, max(tier->wanted, slots));
	spin_unlock(&tier->lock);
	reca_demoter_kick(tier);
}

static void wake_waiters(struct reca_tier *tier, int error)
{
	struct reca_io *io, *next;
	LIST_HEAD(waiters);

	spin_lock(&tier->lock);
	/* Another write may have placed some of the same extras. */
	if (error || reca_tier_free_slots(tier) >= min(tier->wanted, reca_tier_room(tier))) {
		list_splice_tail_init(&tier->waiters, &waiters);
		WRITE_ONCE(tier->wanted, 0);
	}
	spin_unlock(&tier->lock);
	list_for_each_entry_safe(io, next, &waiters, link) {
		memset(io->error, 0, sizeof(io->error));
		io->error[RECA_DISK] = error;
		reca_io_defer(io, error ? reca_request_finish : reca_tier_serve);
	}
}

/* Without an @error, other tasks have the slots, and will let go of them. */
static void note_failure(struct reca_tier *tier, int error)
{
	struct reca_demoter *d = &tier->demoter;

	d->retry_at = now_of(tier) +
		      (FIRST_RETRY_NS << min_t(u32, d->failures, MAX_RETRY_DOUBLINGS));
	if (error && ++d->failures >= STUCK_FAILURES)
		wake_waiters(tier, error);
}

static void step_done(struct reca_io *io)
{
	struct reca_demoter_step *step = container_of(io, struct reca_demoter_step, io);
	struct reca_tier *tier = step->tier;

	/* Pairs with the acquire in step_ended(). */
	smp_store_release(&step->state, RECA_STEP_DONE);
	reca_demoter_kick(tier);
	reca_ssd_put(tier->target.ssd);
}

static void begin_step(struct reca_demoter_step *step)
{
	reca_ssd_get(step->tier->target.ssd);
	step->state = RECA_STEP_RUNS;
	reca_io_begin(&step->io, step_done, RECA_IO_ATOMIC);
}

static bool step_ended(struct reca_demoter_step *step)
{
	/* Pairs with the release in step_done(). */
	if (smp_load_acquire(&step->state) != RECA_STEP_DONE)
		return false;
	step->state = RECA_STEP_NONE;
	return true;
}

/* A block that has been used since the plan has another chance. */
static bool is_still_cold(struct reca_tier *tier, const struct reca_migration *move)
{
	u64 place = reca_place_of(tier, move->block);

	return reca_on_ssd(place) && (READ_ONCE(tier->wanted) ||
				      (reca_heat_of(&tier->heat, move->block) <= move->priority &&
				       !reca_is_young(tier, place)));
}

static bool evict_block(struct reca_tier *tier, u64 block)
{
	u64 place = reca_guest_evict(tier, block);

	if (place == RECA_NOWHERE)
		return false;
	reca_bitset_add(&tier->demoter.leaving, reca_slot_number(place));
	reca_env_count(tier->target.env, RECA_STAT_MOVES, 1);
	reca_env_count(tier->target.env, RECA_STAT_DEMOTED_BYTES, RECA_PAGE_BYTES << tier->order);
	return true;
}

/* It goes once through the list, and starts again when a batch has made more of it ready. */
static void evict(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;
	u32 wanted = slots_wanted(tier), free = reca_tier_free_slots(tier);

	/* Several share a commit. */
	if (free >= wanted - (READ_ONCE(tier->wanted) ? 0 : min(wanted / 4, tier->batch)))
		return;
	for (; free < wanted && d->cold.next < d->cold.count; d->cold.next++) {
		const struct reca_migration *move = &d->cold.list[d->cold.next];

		if (is_still_cold(tier, move) && evict_block(tier, move->block)) {
			d->ready -= !!d->ready;
			free++;
		}
	}
	if (d->cold.next == d->cold.count)
		d->ready = 0;
}

/*
 * A slot is not reused until its record is durable, or a crash would find another block's data
 * there.
 */
static void commit(struct reca_tier *tier)
{
	struct reca_demoter_step *step = &tier->demoter.commit;

	begin_step(step);
	if (RECA_RULE(slot_kept_until_commit))
		reca_journal_insist(&tier->meta->journal, &step->io);
	reca_io_end(&step->io);
}

static void end_commit(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;
	u32 number = 0;

	if (reca_io_error(&d->commit.io)) {
		note_failure(tier, -EIO);
		return;
	}
	d->failures = 0;
	d->fruitless = false;
	while ((number = reca_bitset_next(&d->leaving, number)) != RECA_BITSET_END) {
		reca_bitset_remove(&d->leaving, number);
		reca_place_free(tier, RECA_PLACE_SSD | number);
	}
}

static u32 failed_flushes(struct reca_tier *tier)
{
	return atomic_read(&tier->target.ssd->failed_disk_flushes);
}

/* The batch has those whose gain is not 0. */
static void end_batch(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;
	bool failed = (reca_io_error(&d->flush.io) || d->failed_flushes != failed_flushes(tier)) &&
		      RECA_RULE(failed_batch_stays_stale);

	for (; d->batch < d->stale.next; d->batch++) {
		const struct reca_migration *move = &d->stale.list[d->batch];

		if (!move->gain)
			continue;
		if (failed)
			reca_guest_note_write(tier, move->block, 0, reca_all_granules(tier));
		reca_guest_let_go(tier, move->block);
		d->ready += !failed;
	}
	d->cold.next = 0;
	if (failed)
		note_failure(tier, -EIO);
}

static void flush_batch(struct reca_tier *tier)
{
	struct reca_demoter_step *step = &tier->demoter.flush;

	begin_step(step);
	if (RECA_RULE(home_is_flushed_before_eviction))
		reca_io_flush(&step->io, RECA_DISK, NULL);
	reca_io_end(&step->io);
}

/* Of the homings that are still under way. */
struct load {
	u32 count;
	u64 disk_ns;
	bool has_spare;
	struct reca_homing *free;	/* or NULL */
};

static void end_homing(struct reca_tier *tier, struct reca_homing *h)
{
	if (h->state == RECA_HOMING_FAILED)
		tier->demoter.error = -EIO;
	if (h->state == RECA_HOMING_FAILED && RECA_RULE(failed_homing_stays_stale))
		reca_for_each_block(block, tier, h->span.start, h->span.end)
			reca_guest_note_write(tier, block, 0,
					      reca_granules_covered(tier, block, h->span));
	if (h->buf != tier->demoter.spare)
		reca_buf_free(tier->target.env, h->buf);
	h->buf = NULL;
	h->state = RECA_HOMING_FREE;
}

static struct load collect_homings(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;
	struct load load = {};

	for (struct reca_homing *h = d->homings; h < d->homings + RECA_HOMINGS; h++) {
		/* Pairs with the release in finish(). */
		u32 state = smp_load_acquire(&h->state);

		if (state == RECA_HOMING_RUNS) {
			load.count++;
			load.disk_ns += h->disk_ns;
			load.has_spare |= h->buf == d->spare;
			continue;
		}
		if (state != RECA_HOMING_FREE)
			end_homing(tier, h);
		load.free = h;
	}
	return load;
}

static bool take_next(struct reca_tier *tier)
{
	struct reca_migration *move = &tier->demoter.stale.list[tier->demoter.stale.next++];

	move->gain = is_still_cold(tier, move) && reca_guest_take_in_hand(tier, move->block);
	return move->gain;
}

/*
 * A block that is larger than a region takes several homings, and is left unfinished between them.
 */
static bool is_within_block(struct reca_tier *tier)
{
	return tier->demoter.position & (BIT(tier->shift) - 1);
}

/* Takes the next blocks in a row in hand. The span is empty if there are none. */
static struct reca_span next_span(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;
	sector_t start = d->position, end;

	while (!is_within_block(tier)) {
		if (d->stale.next == d->stale.count)
			return (struct reca_span){};
		start = d->stale.list[d->stale.next].block << tier->shift;
		if (take_next(tier))
			break;
	}
	end = start + reca_tier_buf_sectors(tier, 1);
	while (!d->one_by_one && end % RECA_REGION_SECTORS && d->stale.next < d->stale.count &&
	       d->stale.list[d->stale.next].block << tier->shift == end && take_next(tier))
		end += BIT(tier->shift);
	d->position = end;
	return (struct reca_span){ start, end };
}

static bool start_homing(struct reca_tier *tier, struct load *load)
{
	struct reca_disk *disk = tier->target.disk;
	struct reca_homing *h = load->free;

	h->buf = load->has_spare ? reca_buf_try_alloc(tier->target.env, RECA_REGION_PAGES) :
				   tier->demoter.spare;
	if (!h->buf)
		return false;
	h->span = next_span(tier);
	if (!h->span.end) {
		end_homing(tier, h);
		return false;
	}
	h->disk_ns = reca_disk_cost(disk, RECA_COST_WRITE_SEEK) +
		     (u64)reca_pages_in(h->span.start, h->span.end) *
			     reca_disk_cost(disk, RECA_COST_PAGE);
	reca_homing_start(h);
	return true;
}

static u32 pressure_of(struct reca_tier *tier)
{
	u32 wanted = stock_wanted(tier), stock = reca_tier_free_slots(tier) + tier->demoter.ready;

	return READ_ONCE(tier->wanted) ? RECA_FULL_PRESSURE :
	       div_u64((u64)(wanted - min(stock, wanted)) * RECA_FULL_PRESSURE, wanted);
}

/* A write that waits for a place must get one, whatever the callers do. */
static u64 allowance(struct reca_tier *tier)
{
	struct reca_disk *disk = tier->target.disk;
	u64 delay = 0, ns;

	WRITE_ONCE(disk->on_idle, &tier->demoter.work);
	ns = reca_idle_allowance(disk, now_of(tier), !reca_disk_busy(disk, RECA_CALLERS_GONE_NS),
				 &delay);
	if (delay)
		reca_timer_arm(&tier->demoter.timer, delay);
	return max(ns, reca_loaded_allowance(disk, pressure_of(tier))) ?: !!READ_ONCE(tier->wanted);
}

static bool batch_is_over(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;
	/* A write that waits for a place waits for no more blocks than it needs. */
	u32 most = d->ready ?
			   BATCH_BLOCKS :
			   min_t(u32, BATCH_BLOCKS, READ_ONCE(tier->wanted) ?: slots_wanted(tier));

	return !is_within_block(tier) &&
	       (d->stale.next == d->stale.count || d->stale.next - d->batch >= most);
}

static void write_batch(struct reca_tier *tier, struct load load)
{
	struct reca_demoter *d = &tier->demoter;
	u64 ns = allowance(tier);

	if (d->batch == d->stale.next)
		d->failed_flushes = failed_flushes(tier);
	while (load.disk_ns < ns && load.free && !batch_is_over(tier) && start_homing(tier, &load))
		load = collect_homings(tier);
	if (ns && !load.count && batch_is_over(tier))
		flush_batch(tier);
}

/*
 * With nothing in hand. One that has found too little is not made again until more blocks have
 * come.
 */
static bool plan_is_due(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;

	if (READ_ONCE(tier->wanted))
		return d->cold.next == d->cold.count && reca_bitset_empty(&d->leaving);
	/* No guest will come, and those that it made would keep their slots from the mover. */
	if (!READ_ONCE(tier->knobs->absorb_writes) && !READ_ONCE(tier->knobs->promote_reads))
		return false;
	return reca_tier_free_slots(tier) + d->ready < stock_wanted(tier) &&
	       (READ_ONCE(tier->arrivals) - d->planned_at > plan_size(tier) / 8 ||
		(reca_tier_free_slots(tier) < slots_wanted(tier) / 2 + 1 &&
		 READ_ONCE(tier->heat.requests) - d->seen > plan_size(tier)));
}

static void plan(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;
	bool waited_for = READ_ONCE(tier->wanted);

	/* A block cannot leave its slot while its home is withheld. */
	if (waited_for && reca_backup_withholds(tier) && d->fruitless)
		return;
	/* The last one was for the same waiters, and has freed nothing. */
	if (waited_for && d->fruitless)
		note_failure(tier, d->error ?: reca_pass_is_stuck(&tier->backup) ? -EIO : 0);
	d->fruitless = waited_for;
	d->one_by_one = d->error;
	d->error = 0;
	d->planned_at = READ_ONCE(tier->arrivals);
	d->seen = READ_ONCE(tier->heat.requests);
	reca_plan_demotions(tier, waited_for ? reca_plan_room(tier->ssd_blocks) : plan_size(tier),
			    waited_for);
	d->batch = 0;
	d->ready = d->cold.count - d->stale.count;
	reca_demoter_kick(tier);
}

static void demoter_work(struct reca_work *work)
{
	struct reca_tier *tier = container_of(work, struct reca_tier, demoter.work);
	struct reca_demoter *d = &tier->demoter;
	u64 now = now_of(tier);
	struct load load;

	WRITE_ONCE(tier->target.disk->on_idle, NULL);
	if (READ_ONCE(d->stopping))
		return;
	load = collect_homings(tier);
	if (step_ended(&d->flush))
		end_batch(tier);
	if (step_ended(&d->commit))
		end_commit(tier);
	if (READ_ONCE(tier->wanted))
		wake_waiters(tier, 0);
	if (now < d->retry_at) {
		reca_timer_arm(&d->timer, d->retry_at - now);
		return;
	}
	if (READ_ONCE(d->commit.state) == RECA_STEP_NONE) {
		evict(tier);
		if (!reca_bitset_empty(&d->leaving))
			commit(tier);
	}
	if (READ_ONCE(d->flush.state) != RECA_STEP_NONE)
		return;
	if (d->batch < d->stale.count)
		write_batch(tier, load);
	else if (plan_is_due(tier))
		plan(tier);
}

static void init_step(struct reca_tier *tier, struct reca_demoter_step *step,
		      struct reca_disk *disk)
{
	step->tier = tier;
	reca_io_init(&step->io, tier->target.env, tier->target.ssd, disk);
	step->io.urgency = RECA_BACKGROUND;
}

void reca_demoter_init(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;

	reca_work_init(&d->work, demoter_work);
	reca_timer_init(tier->target.env, &d->timer, &d->work);
	init_step(tier, &d->flush, tier->target.disk);
	init_step(tier, &d->commit, NULL);
	for (u32 i = 0; i < RECA_HOMINGS; i++)
		d->homings[i].tier = tier;
}

/* Homings and steps are among the SSD's tasks. */
void reca_demoter_stop(struct reca_tier *tier)
{
	struct reca_demoter *d = &tier->demoter;

	WRITE_ONCE(d->stopping, true);
	reca_work_cancel(tier->target.env, &d->work);
	WRITE_ONCE(tier->target.disk->on_idle, NULL);
	reca_timer_cancel(&d->timer);
}

void reca_demoter_rest(struct reca_tier *tier)
{
	reca_work_cancel(tier->target.env, &tier->demoter.work);
	collect_homings(tier);
}
