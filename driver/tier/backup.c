// SPDX-License-Identifier: GPL-2.0
/*
 * When the backup is written: soon after a change, one transfer at a time, and in time that callers
 * can spare.
 */
#include "io/allowance.h"
#include "tier.h"

#define DELAY_NS		(5ULL * NSEC_PER_SEC)
/* While callers use the disk, it rests so many times as long as each step took. */
#define REST_FACTOR		128
#define MOVER_REST_FACTOR	4
#define START_REST_FACTOR	1
#define MAX_REST_NS		(5ULL * NSEC_PER_SEC)
#define IDLE_POLL_NS		(50ULL * NSEC_PER_MSEC)
#define RETRY_NS		(100ULL * NSEC_PER_MSEC)
#define STUCK_RETRY_NS		(5ULL * NSEC_PER_SEC)

static u64 now_of(const struct reca_tier *tier)
{
	return reca_env_now(tier->target.env);
}

void reca_backup_kick(struct reca_tier *tier)
{
	reca_work_queue(tier->target.env, &tier->backup.work);
}

static bool withholds(struct reca_tier *tier)
{
	return reca_handover_is_before(tier, reca_handover_ticket(tier));
}

bool reca_backup_withholds(struct reca_tier *tier)
{
	reca_backup_kick(tier);
	return withholds(tier) && !reca_pass_is_stuck(&tier->backup);
}

void reca_backup_await(struct reca_tier *tier)
{
	WRITE_ONCE(tier->backup.awaited, reca_handover_ticket(tier));
	reca_backup_kick(tier);
}

bool reca_backup_is_awaited(struct reca_tier *tier)
{
	return reca_handover_is_before(tier, READ_ONCE(tier->backup.awaited)) &&
	       !reca_pass_is_stuck(&tier->backup);
}

static u32 rest_factor(struct reca_tier *tier)
{
	if (READ_ONCE(tier->wanted) && withholds(tier))
		return 0;
	if (!reca_backup_is_awaited(tier))
		return REST_FACTOR;
	return tier->backup.starting ? START_REST_FACTOR : MOVER_REST_FACTOR;
}

static bool has_changes(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;

	/* This is a full barrier, so a change that is not counted below kicks the work. */
	(void)xchg(&b->noticed, false);
	return b->headers_due || reca_marks_count(&b->changed[0]) ||
	       reca_marks_count(&b->changed[1]) || withholds(tier);
}

/* Changes gather for a while, unless someone waits for a home. */
static bool pass_is_due(struct reca_tier *tier, u64 now)
{
	struct reca_backup *b = &tier->backup;

	if (!b->due_at && !has_changes(tier))
		return false;
	b->due_at = b->due_at ?: now + READ_ONCE(b->delay_ns);
	if (now < b->due_at && rest_factor(tier) == REST_FACTOR) {
		reca_timer_arm(&b->timer, b->due_at - now);
		return false;
	}
	b->due_at = 0;
	return true;
}

static bool disk_is_idle(struct reca_disk *disk, u64 now)
{
	u64 delay, allowance = reca_idle_allowance(disk, now,
						   !reca_disk_busy(disk, RECA_CALLERS_GONE_NS),
						   &delay);

	return allowance >=
	       min_t(u64, reca_disk_cost(disk, RECA_COST_WRITE_SEEK), RECA_MAX_ALLOWANCE_NS);
}

/* How long it is until the next step may go, or until that is worth asking again. */
static u64 time_to_step(struct reca_tier *tier, u64 now)
{
	struct reca_backup *b = &tier->backup;
	u64 rested = now - b->step_ended, rest;

	if (b->pass.failures) {
		rest = reca_pass_is_stuck(b) ? STUCK_RETRY_NS : RETRY_NS;
		return rest - min(rest, rested);
	}
	rest = min(rest_factor(tier) * (b->step_ended - b->step_began), MAX_REST_NS);
	return rested >= rest || disk_is_idle(tier->target.disk, now) ?
		       0 :
		       min(rest - rested, IDLE_POLL_NS);
}

static void step_done(struct reca_io *io)
{
	struct reca_tier *tier = container_of(io, struct reca_tier, backup.io);

	/* Pairs with the acquire in advance(). */
	smp_store_release(&tier->backup.state, RECA_BACKUP_DONE);
	reca_backup_kick(tier);
	reca_ssd_put(tier->target.ssd);
}

static void start_step(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;
	struct reca_transfer t = reca_pass_next_step(tier, RECA_SUPER_OPEN);

	reca_ssd_get(tier->target.ssd);
	b->state = RECA_BACKUP_RUNS;
	b->step_began = now_of(tier);
	reca_io_begin(&b->io, step_done, RECA_IO_ATOMIC | RECA_IO_FLUSHES);
	reca_io_submit(&b->io, &t);
	reca_io_end(&b->io);
}

static void take_result(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;

	b->state = RECA_BACKUP_RESTS;
	b->step_ended = now_of(tier);
	reca_pass_end_step(tier, reca_io_error(&b->io));
}

static void end_step(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;
	u32 batches = b->handover.batches;

	take_result(tier);
	if (batches == b->handover.batches && !reca_pass_is_stuck(b))
		return;
	b->starting = false;
	reca_mover_kick(tier);
	reca_demoter_kick(tier);
}

static void advance(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;
	/* Pairs with the release in step_done(). */
	u32 state = smp_load_acquire(&b->state);
	u64 delay;

	if (state == RECA_BACKUP_RUNS)
		return;
	if (state == RECA_BACKUP_DONE)
		end_step(tier);
	/*
	 * A chunk is cleared only once a pass over each side has begun after its last write, and
	 * ended.
	 */
	if (!b->pass.active && (!b->headers_due || !RECA_RULE(round_waits_for_passes)) &&
	    reca_intent_end_round(tier))
		b->headers_due = RECA_RULE(round_has_both_sides) ? RECA_BACKUP_SIDES : 1;
	if (!b->pass.active && pass_is_due(tier, now_of(tier)))
		reca_pass_begin(tier);
	if (!b->pass.active)
		return;
	delay = time_to_step(tier, now_of(tier));
	if (delay)
		reca_timer_arm(&b->timer, delay);
	else
		start_step(tier);
}

static void backup_work(struct reca_work *work)
{
	struct reca_tier *tier = container_of(work, struct reca_tier, backup.work);

	if (READ_ONCE(tier->backup.stopping) || !tier->backup.kept)
		return;
	advance(tier);
	reca_intent_work(tier);
}

void reca_backup_resume(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;

	*b->super = *tier->meta->super.block;
	b->headers_due = RECA_BACKUP_SIDES;
	b->starting = !b->handover.batches && withholds(tier);
	WRITE_ONCE(b->stopping, false);
	reca_backup_await(tier);
}

void reca_backup_stop(struct reca_tier *tier)
{
	WRITE_ONCE(tier->backup.stopping, true);
	reca_work_cancel(tier->target.env, &tier->backup.work);
	reca_timer_cancel(&tier->backup.timer);
	reca_timer_cancel(&tier->backup.intent.timer);
}

void reca_backup_rest(struct reca_tier *tier)
{
	reca_work_cancel(tier->target.env, &tier->backup.work);
	/* Or a stop would write again, and might tear, the side that has just been finished. */
	if (tier->backup.state == RECA_BACKUP_DONE && RECA_RULE(suspend_ends_backup_step))
		take_result(tier);
}

static u32 buf_blocks(u32 ssd_blocks)
{
	return min_t(u32, reca_backup_segments(ssd_blocks), RECA_REGION_PAGES);
}

u64 reca_backup_bytes(u32 ssd_blocks)
{
	return (buf_blocks(ssd_blocks) + 2ULL) * RECA_BLOCK_SIZE +
	       2 * reca_bitset_bytes(ssd_blocks) +
	       RECA_BACKUP_SIDES * reca_marks_bytes(reca_backup_segments(ssd_blocks));
}

int reca_backup_init(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;
	struct reca_env *env = tier->target.env;
	u32 segments = reca_backup_segments(tier->ssd_blocks);

	reca_work_init(&b->work, backup_work);
	reca_timer_init(env, &b->timer, &b->work);
	reca_io_init(&b->io, env, tier->target.ssd, tier->target.disk);
	b->io.urgency = RECA_BACKGROUND;
	b->stopping = true;
	b->delay_ns = DELAY_NS;
	b->most_segments = buf_blocks(tier->ssd_blocks);
	b->super = reca_env_alloc(env, sizeof(*b->super));
	b->buf = reca_buf_alloc(env, b->most_segments);
	if (reca_intent_init(tier) || !b->super || !b->buf)
		return -ENOMEM;
	return reca_marks_init(&b->changed[0], env, segments) ?:
		       reca_marks_init(&b->changed[1], env, segments) ?:
		       reca_bitset_init(&b->handover.released, env, tier->ssd_blocks) ?:
		       reca_bitset_init(&b->handover.waiting, env, tier->ssd_blocks);
}

void reca_backup_exit(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;
	struct reca_env *env = tier->target.env;

	reca_bitset_exit(&b->handover.waiting, env);
	reca_bitset_exit(&b->handover.released, env);
	reca_marks_exit(&b->changed[1], env);
	reca_marks_exit(&b->changed[0], env);
	reca_buf_free(env, b->intent.buf);
	reca_buf_free(env, b->buf);
	reca_env_free(env, b->super, sizeof(*b->super));
}
