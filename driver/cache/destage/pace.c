// SPDX-License-Identifier: GPL-2.0
/*
 * Dirty data is left alone up to the high mark, and then brought down to the
 * low one, in the disk's idle moments. If there are too few of those, or all of
 * it has to go, destaging takes its share of the disk regardless.
 */
#include "pace.h"

/* Longer than a caller takes to follow one request with the next. */
#define DISK_IDLE_NS		(200 * NSEC_PER_USEC)
#define CALLERS_GONE_NS		(200 * NSEC_PER_MSEC)
/* Like a disk's own cache, ours does not keep unflushed data volatile for ever. */
#define COMMIT_NS		(5 * NSEC_PER_SEC)
#define FIRST_RETRY_NS		(50 * NSEC_PER_MSEC)
#define MAX_RETRY_DOUBLINGS	7
#define STUCK_FAILURES		4
/* Nothing tells us when a disk becomes writable again. */
#define READ_ONLY_POLL_NS	NSEC_PER_SEC

void reca_pace_init(struct reca_pace *pace)
{
	pace->nr_slots = reca_map_size(pace->journal->ledger->map);
	pace->last_request = reca_env_now(pace->disk->env);
	pace->last_commit = pace->last_request;
}

/* The rest stays clean, so that reads can still be cached. */
static u32 dirty_limit(const struct reca_pace *pace)
{
	return pace->nr_slots - pace->nr_slots / 16;
}

static u32 mark(const struct reca_pace *pace, u32 percent)
{
	return min_t(u32, div_u64((u64)pace->nr_slots * percent, 100),
		     dirty_limit(pace) - 1);
}

static u32 high_mark(const struct reca_pace *pace)
{
	return mark(pace, READ_ONCE(pace->knobs->dirty_high));
}

static u32 nr_dirty(const struct reca_pace *pace)
{
	return reca_ledger_nr_dirty(pace->journal->ledger);
}

bool reca_pace_full(const struct reca_pace *pace)
{
	return nr_dirty(pace) >= dirty_limit(pace);
}

bool reca_pace_stuck(const struct reca_pace *pace)
{
	return READ_ONCE(pace->failures) >= STUCK_FAILURES ||
	       (nr_dirty(pace) && reca_disk_read_only(pace->disk));
}

void reca_pace_forget_failures(struct reca_pace *pace)
{
	WRITE_ONCE(pace->failures, 0);
}

void reca_pace_note_batch(struct reca_pace *pace, bool failed)
{
	u32 failures = READ_ONCE(pace->failures);

	pace->last_commit = reca_env_now(pace->disk->env);
	pace->retry_at = pace->last_commit +
			 (FIRST_RETRY_NS << min_t(u32, failures, MAX_RETRY_DOUBLINGS));
	WRITE_ONCE(pace->failures, failed ? failures + 1 : 0);
}

static void look_again_in(struct reca_orders *orders, u64 delay)
{
	if (!orders->delay || delay < orders->delay)
		orders->delay = delay;
}

/* True from @time on. Until then, asks to be called again at that time. */
static bool reached(struct reca_orders *orders, u64 now, u64 time)
{
	if (now < time)
		look_again_in(orders, time - now);
	return now >= time;
}

static bool disk_idle(struct reca_pace *pace, struct reca_orders *orders, u64 now)
{
	WRITE_ONCE(pace->disk->on_idle, pace->on_idle);
	/* Pairs with reca_disk_put(): either we see the disk idle, or it queues our work. */
	smp_mb();
	return !atomic_read(&pace->disk->users) &&
	       reached(orders, now, READ_ONCE(pace->disk->idle_since) + DISK_IDLE_NS);
}

static bool must_drain(struct reca_pace *pace, struct reca_orders *orders, u64 now)
{
	struct reca_ssd *ssd = pace->journal->ssd;
	u32 idle_seconds = READ_ONCE(pace->knobs->idle_clean_seconds);

	return !READ_ONCE(pace->cleaning->write_back) || reca_cleaning_asked(pace->cleaning) ||
	       reca_ssd_retired(ssd) || READ_ONCE(ssd->broken) || reca_ssd_over_limit(ssd) ||
	       (idle_seconds &&
		reached(orders, now, pace->last_request + (u64)idle_seconds * NSEC_PER_SEC));
}

static void order_destage(struct reca_pace *pace, struct reca_orders *orders, u64 now, u32 dirty)
{
	u32 low = mark(pace, reca_pace_dirty_low(pace->knobs));
	u32 high = high_mark(pace), urgent = high + (dirty_limit(pace) - high) / 2;
	bool drain = must_drain(pace, orders, now);

	pace->above_low = dirty > high || (pace->above_low && dirty > low);
	orders->destage = drain || pace->above_low;
	if (!orders->destage) {
		orders->alarm = high + 1 + (nr_dirty(pace) - dirty);
		return;
	}
	if (disk_idle(pace, orders, now))
		orders->depth = orders->gently ? 1 : RECA_MAX_DESTAGES;
	if (drain || dirty > urgent)
		orders->depth = max(orders->depth, 2U);
	else
		orders->alarm = urgent + 1 + (nr_dirty(pace) - dirty);
	orders->commit |= drain && !dirty;
}

struct reca_orders reca_pace_orders(struct reca_pace *pace, u32 pending)
{
	struct reca_orders orders = { .alarm = U32_MAX };
	u64 now = reca_env_now(pace->disk->env);
	u32 dirty = nr_dirty(pace);

	WRITE_ONCE(pace->disk->on_idle, NULL);
	if (READ_ONCE(pace->requested)) {
		WRITE_ONCE(pace->requested, false);
		pace->last_request = now;
	}
	orders.gently = now - pace->last_request < CALLERS_GONE_NS;

	if (reca_ledger_settled(pace->journal->ledger)) {
		WRITE_ONCE(pace->cleaning->once, false);
		WRITE_ONCE(pace->failures, 0);
		pace->above_low = false;
		pace->last_commit = U64_MAX;
		orders.alarm = 1;
		return orders;
	}
	if (READ_ONCE(pace->failures) && !reached(&orders, now, pace->retry_at))
		return orders;

	pace->last_commit = min(pace->last_commit, now);
	if (reached(&orders, now, pace->last_commit + COMMIT_NS)) {
		look_again_in(&orders, COMMIT_NS);
		/* The order stands until a batch has carried it out. */
		orders.commit = reca_journal_behind(pace->journal);
		if (!orders.commit)
			pace->last_commit = now;
	}
	if (dirty && reca_disk_read_only(pace->disk))
		look_again_in(&orders, READ_ONLY_POLL_NS);
	else
		order_destage(pace, &orders, now, dirty - min(dirty, pending));
	return orders;
}
