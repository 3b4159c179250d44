// SPDX-License-Identifier: GPL-2.0
/*
 * Has plans made, and carries them out one move at a time. Moves come in batches
 * of one kind, each ended by a commit that frees the places which they left.
 */
#include "tier.h"

/* While callers use the disk, it rests this many times as long as each move took. */
#define REST_FACTOR	4
#define CALLERS_GONE_NS	(100 * NSEC_PER_MSEC)
#define RETRY_NS	NSEC_PER_SEC

static u64 now_of(const struct reca_tier *tier)
{
	return reca_env_now(tier->target.env);
}

void reca_mover_kick(struct reca_tier *tier)
{
	reca_work_queue(tier->target.env, &tier->mover.work);
}

static void begin_step(struct reca_tier *tier)
{
	reca_ssd_get(tier->target.ssd);
	tier->mover.busy = true;
}

static void end_step(struct reca_tier *tier)
{
	/* Pairs with the acquire in mover_work(). */
	smp_store_release(&tier->mover.busy, false);
	reca_mover_kick(tier);
	reca_ssd_put(tier->target.ssd);
}

static void moved(struct reca_tier *tier, int error)
{
	struct reca_mover *m = &tier->mover;
	u32 rate = READ_ONCE(tier->knobs->migrate_rate), done = m->count ?: 1;
	u64 now = now_of(tier), bytes = (u64)m->count * RECA_PAGE_BYTES << tier->order;

	if (m->kind == RECA_PROMOTE)
		WRITE_ONCE(m->in.next, m->in.next + done);
	else if (m->kind == RECA_DEMOTE)
		m->out.next += done;
	else
		m->next_home += done;
	m->error = m->error ?: error;
	m->rest_until = rate ? m->began + div_u64(bytes * NSEC_PER_SEC, rate) : now;
	if (reca_disk_busy(tier->target.disk, CALLERS_GONE_NS))
		m->rest_until = max(m->rest_until, now + REST_FACTOR * (now - m->began));
	end_step(tier);
}

static void end_plan(struct reca_tier *tier)
{
	struct reca_mover *m = &tier->mover;

	m->active = false;
	WRITE_ONCE(m->in.count, 0);
	if (m->error)
		m->rounds = 0;
	if (m->rounds)
		return;
	WRITE_ONCE(m->result, m->error);
	/* Pairs with the acquire in reca_mover_done(). */
	smp_store_release(&m->served, m->serving);
	reca_env_wake(tier->target.env);
}

static void committed(struct reca_io *io)
{
	struct reca_tier *tier = container_of(io, struct reca_tier, mover.io);
	struct reca_mover *m = &tier->mover;
	bool last = !m->nr_left;

	if (reca_io_error(io)) {
		m->error = reca_io_error(io);
		m->rest_until = now_of(tier) + RETRY_NS;
	}
	while (m->nr_left && !reca_io_error(io))
		reca_place_free(tier, m->left[--m->nr_left]);
	/* A block that is to be demoted needs its home, and the occupant of that needs another. */
	if (m->out.next < m->out.count)
		reca_backup_await(tier);
	reca_demoter_kick(tier);
	if (last || reca_io_error(io))
		end_plan(tier);
	end_step(tier);
}

static void commit(struct reca_tier *tier)
{
	struct reca_io *io = &tier->mover.io;

	begin_step(tier);
	reca_io_begin(io, committed, 0);
	if (RECA_RULE(place_kept_until_commit))
		reca_journal_commit(&tier->meta->journal, io);
	reca_io_end(io);
}

/* The block that this kind of migration moves for the request at @index, or RECA_NOWHERE. */
static u64 block_for(struct reca_tier *tier, enum reca_migration_kind kind, u32 index)
{
	struct reca_mover *m = &tier->mover;

	if (kind == RECA_PROMOTE)
		return index < m->in.count ? m->in.list[index].block : RECA_NOWHERE;
	if (kind == RECA_DEMOTE)
		return index < m->next_home ? m->out.list[index].block : RECA_NOWHERE;
	return index < m->out.count ? reca_occupant_of(tier, m->out.list[index].block) :
				      RECA_NOWHERE;
}

static bool start_move(struct reca_tier *tier, enum reca_migration_kind kind, u32 index)
{
	struct reca_mover *m = &tier->mover;
	u32 most = min_t(u32, tier->batch - m->nr_left, RECA_REGION_PAGES >> tier->order ?: 1);
	u64 first = block_for(tier, kind, index);
	u32 count = 1;

	if (first == RECA_NOWHERE || !most || (m->nr_left && kind != m->kind))
		return false;
	while (count < most && (first + count) % RECA_REGION_PAGES &&
	       block_for(tier, kind, index + count) == first + count)
		count++;
	m->kind = kind;
	m->began = now_of(tier);
	begin_step(tier);
	reca_move(tier, first, count, moved);
	return true;
}

/* Moves occupants out of the homes of the next blocks to be demoted. */
static bool clear_homes(struct reca_tier *tier)
{
	struct reca_mover *m = &tier->mover;

	for (; m->next_home < min(m->out.count, m->out.next + tier->batch); m->next_home++)
		if (block_for(tier, RECA_RELOCATE, m->next_home) != RECA_NOWHERE)
			return start_move(tier, RECA_RELOCATE, m->next_home);
	return false;
}

/*
 * A guest needs no move, but only to give up its home. If it still needs that, the next plan will
 * find it whole.
 */
static void settle_guests(struct reca_tier *tier)
{
	struct reca_mover *m = &tier->mover;
	u64 block;

	while ((block = block_for(tier, RECA_PROMOTE, m->in.next)) != RECA_NOWHERE &&
	       reca_on_ssd(reca_place_of(tier, block)) && m->nr_left < tier->batch &&
	       (!m->nr_left || m->kind == RECA_PROMOTE)) {
		m->kind = RECA_PROMOTE;
		if (!reca_is_extra(tier, block) && reca_guest_settle(tier, block))
			m->left[m->nr_left++] = block;
		else if (!reca_is_extra(tier, block))
			reca_promote_rest(tier, block);
		WRITE_ONCE(m->in.next, m->in.next + 1);
	}
}

/* Promotions leave homes for occupants to go to, and demotions leave slots for promotions. */
static void carry_on(struct reca_tier *tier)
{
	struct reca_mover *m = &tier->mover;

	settle_guests(tier);
	if (reca_tier_free_slots(tier) && start_move(tier, RECA_PROMOTE, m->in.next))
		return;
	if ((!m->nr_left || m->kind == RECA_RELOCATE) && clear_homes(tier))
		return;
	if (!start_move(tier, RECA_DEMOTE, m->out.next))
		commit(tier);
}

/* True from @time on. Until then, it has the work run again at that time. */
static bool reached(struct reca_tier *tier, u64 time)
{
	u64 now = now_of(tier);

	if (now < time)
		reca_timer_arm(&tier->mover.timer, time - now);
	return now >= time;
}

/* An order, or a lull, is good for as many as could replace all that the SSD holds. */
static u32 plans_due(struct reca_tier *tier)
{
	u32 all = DIV_ROUND_UP(tier->ssd_blocks, reca_plan_room(tier->ssd_blocks));
	u32 every = READ_ONCE(tier->knobs->migrate_requests);
	u32 idle = READ_ONCE(tier->knobs->migrate_idle_seconds);
	u64 requests = READ_ONCE(tier->heat.requests);
	struct reca_mover *m = &tier->mover;

	m->serving = atomic_read(&m->ordered);
	if (m->serving != m->served)
		return all;
	if (every && requests - m->planned_at >= every)
		return 1;
	if (requests != m->seen) {
		m->seen = requests;
		m->seen_time = now_of(tier);
	}
	if (idle && requests != m->planned_at &&
	    reached(tier, m->seen_time + (u64)idle * NSEC_PER_SEC))
		return all;
	return 0;
}

static void begin_plan(struct reca_tier *tier)
{
	struct reca_mover *m = &tier->mover;

	m->error = 0;
	m->next_home = 0;
	m->active = true;
	m->rounds = reca_plan_moves(tier) ? m->rounds - 1 : 0;
	reca_env_count(tier->target.env, RECA_STAT_PLANS, 1);
}

static void mover_work(struct reca_work *work)
{
	struct reca_tier *tier = container_of(work, struct reca_tier, mover.work);
	struct reca_mover *m = &tier->mover;

	/* Pairs with the release in end_step(). */
	if (READ_ONCE(m->stopping) || smp_load_acquire(&m->busy) || reca_backup_is_awaited(tier) ||
	    !reached(tier, m->rest_until))
		return;
	if (!m->active && !m->rounds)
		m->rounds = plans_due(tier);
	if (!m->active && m->rounds)
		begin_plan(tier);
	if (m->active)
		carry_on(tier);
}

void reca_mover_init(struct reca_tier *tier)
{
	struct reca_mover *m = &tier->mover;

	reca_work_init(&m->work, mover_work);
	reca_timer_init(tier->target.env, &m->timer, &m->work);
	reca_io_init(&m->io, tier->target.env, tier->target.ssd, NULL);
}

/* A move in flight is one of the SSD's tasks. */
void reca_mover_stop(struct reca_tier *tier)
{
	WRITE_ONCE(tier->mover.stopping, true);
	reca_work_cancel(tier->target.env, &tier->mover.work);
	reca_timer_cancel(&tier->mover.timer);
}

u32 reca_mover_order(struct reca_tier *tier)
{
	u32 ticket = atomic_add_return(1, &tier->mover.ordered);

	reca_mover_kick(tier);
	return ticket;
}

bool reca_mover_done(struct reca_tier *tier, u32 ticket, int *error)
{
	/* Pairs with the release in end_plan(). */
	bool done = (s32)(smp_load_acquire(&tier->mover.served) - ticket) >= 0;

	*error = READ_ONCE(tier->mover.result);
	return done;
}
