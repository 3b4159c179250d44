// SPDX-License-Identifier: GPL-2.0
/*
 * Dirty data is left alone up to the high mark, and then brought down to the low one.
 *
 * The pace gives the disk's allowance a pressure, which rises from the low mark to the limit, so
 * that on a loaded disk dirty data settles where it leaves as fast as it comes.
 */
#include "io/allowance.h"
#include "pace.h"

#define CALLERS_DOUBTED_NS	(20 * NSEC_PER_MSEC)
/* A longer job would spend little less of its time seeking. */
#define JOB_SEEKS		4
/* A hit that queues behind a read this small hardly notices. */
#define GENTLE_PAGES		4U
#define SSD_DOUBLINGS		7
#define MAX_SSD_PAGES		2048
#define RATE_BURST_NS		(50 * NSEC_PER_MSEC)
#define FIRST_RETRY_NS		(50ULL * NSEC_PER_MSEC)
#define MAX_RETRY_DOUBLINGS	7
#define STUCK_FAILURES		4
/* Nothing tells us when a disk becomes writable again. */
#define READ_ONLY_POLL_NS	NSEC_PER_SEC
/* Requests do not wake the destager, so it has to look when the last one came. */
#define POLL_NS			(5ULL * NSEC_PER_SEC)

void reca_pace_init(struct reca_pace *pace)
{
	pace->nr_slots = reca_map_size(pace->journal->ledger->map);
	pace->last_request = reca_env_now(pace->disk->env);
}

/* The rest stays clean, so that reads can still be cached. */
static u32 limit_of(u32 room)
{
	return room - room / 16;
}

static u32 dirty_limit(const struct reca_pace *pace)
{
	return limit_of(pace->nr_slots) ?: 1;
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

static u32 low_mark(const struct reca_pace *pace)
{
	return mark(pace, reca_pace_dirty_low(pace->knobs));
}

static u32 nr_dirty(const struct reca_pace *pace)
{
	return reca_share_nr_dirty(pace->share);
}

bool reca_pace_full(struct reca_pace *pace)
{
	return nr_dirty(pace) >= limit_of(reca_pace_room(pace));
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

	pace->retry_at = reca_env_now(pace->disk->env) +
			 (FIRST_RETRY_NS << min_t(u32, failures, MAX_RETRY_DOUBLINGS));
	WRITE_ONCE(pace->failures, failed ? failures + 1 : 0);
}

void reca_pace_note_start(struct reca_pace *pace, u32 pages)
{
	pace->started += pages;
	if (pace->rate_in_force)
		pace->paid_until += div64_u64((u64)pages * RECA_PAGE_BYTES * NSEC_PER_SEC,
					      pace->rate_in_force);
}

bool reca_pace_wants_more(const struct reca_pace *pace, const struct reca_orders *orders)
{
	return pace->started < orders->pages &&
	       (!pace->rate_in_force || pace->paid_until <= reca_env_now(pace->disk->env));
}

void reca_pace_note_written(struct reca_pace *pace, u32 pages)
{
	pace->timed_pages += pages;
}

static void estimate_time_left(struct reca_pace *pace, u64 now, u32 pages)
{
	if (!pages || !pace->timed_since) {
		pace->timed_since = pages ? now : 0;
		pace->timed_pages = 0;
		pace->pages_a_second = 0;
	} else if (now - pace->timed_since >= NSEC_PER_SEC && pace->timed_pages) {
		u64 rate = div64_u64(pace->timed_pages * NSEC_PER_SEC, now - pace->timed_since) ?:
												  1;

		pace->pages_a_second = pace->pages_a_second ?
					       (7 * pace->pages_a_second + rate) / 8 :
					       rate;
		pace->timed_since = now;
		pace->timed_pages = 0;
	}
	WRITE_ONCE(pace->seconds_left,
		   pace->pages_a_second ? div64_u64(pages - 1, pace->pages_a_second) + 1 : 0);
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

static bool callers_gone(const struct reca_pace *pace, u64 now)
{
	return now - pace->last_request >= RECA_CALLERS_GONE_NS;
}

static u64 idle_share(struct reca_pace *pace, struct reca_orders *orders, u64 now)
{
	u64 delay = 0, ns;

	WRITE_ONCE(pace->disk->on_idle, pace->on_idle);
	ns = reca_idle_allowance(pace->disk, now, callers_gone(pace, now), &delay);
	if (delay)
		look_again_in(orders, delay);
	return ns;
}

static u32 pressure_at(const struct reca_pace *pace, u32 dirty)
{
	u32 low = low_mark(pace), limit = dirty_limit(pace);

	return div_u64((u64)(clamp_t(u32, dirty, low, limit) - low) * RECA_FULL_PRESSURE,
		       limit - low);
}

/* The SSD may not last, so no rate holds this back. */
static bool must_flee(const struct reca_pace *pace)
{
	return reca_ssd_retired(pace->journal->ssd) || READ_ONCE(pace->journal->ssd->broken);
}

static bool must_drain(struct reca_pace *pace, struct reca_orders *orders, u64 now)
{
	u32 idle_seconds = READ_ONCE(pace->knobs->idle_clean_seconds);

	return !READ_ONCE(pace->cleaning->write_back) || reca_cleaning_asked(pace->cleaning) ||
	       must_flee(pace) || reca_ssd_over_limit(pace->journal->ssd) ||
	       (idle_seconds &&
		reached(orders, now, pace->last_request + (u64)idle_seconds * NSEC_PER_SEC));
}

static void set_rate(struct reca_pace *pace, struct reca_orders *orders, u64 now, u64 rate)
{
	if (rate != pace->rate_in_force)
		pace->paid_until = now;
	pace->rate_in_force = rate;
	pace->paid_until = max(pace->paid_until, now - min_t(u64, now, RATE_BURST_NS));
	if (rate)
		reached(orders, now, pace->paid_until);
}

static void order_shares(struct reca_pace *pace, struct reca_orders *orders, u64 now, u32 dirty,
			 bool drain)
{
	u32 pressure = pace->above_low ? pressure_at(pace, dirty) : 0;

	orders->disk_ns = max(idle_share(pace, orders, now),
			      reca_loaded_allowance(pace->disk,
						    drain ? RECA_FULL_PRESSURE : pressure));
	/* A drain must end, whatever the callers do. */
	if (drain)
		orders->disk_ns = pace->rate_in_force ? RECA_MAX_ALLOWANCE_NS :
				  orders->disk_ns ?:
							1;
	orders->job_ns = max_t(u64, orders->disk_ns,
			       JOB_SEEKS * reca_disk_cost(pace->disk, RECA_COST_WRITE_SEEK));
	orders->ssd_pages = callers_gone(pace, now) || pace->rate_in_force ? MAX_SSD_PAGES :
			    GENTLE_PAGES << pressure * SSD_DOUBLINGS / RECA_FULL_PRESSURE;
}

static void order_destage(struct reca_pace *pace, struct reca_orders *orders, u64 now, u32 dirty)
{
	u32 low = low_mark(pace), high = high_mark(pace);
	bool drain = must_drain(pace, orders, now);

	pace->above_low = dirty > high || (pace->above_low && dirty > low);
	if (pace->behind ? dirty <= high : dirty > high && reca_pace_full(pace))
		WRITE_ONCE(pace->behind, !pace->behind);
	set_rate(pace, orders, now,
		 drain && !must_flee(pace) ? READ_ONCE(pace->knobs->drain_rate) : 0);
	estimate_time_left(pace, now, drain ? dirty : 0);
	orders->commit = drain && !dirty;
	orders->pages = drain ? dirty : pace->above_low ? dirty - low : 0;
	orders->destage = orders->pages;
	if (!orders->destage) {
		orders->alarm = high + 1 + (nr_dirty(pace) - dirty);
		return;
	}
	order_shares(pace, orders, now, dirty, drain);
	orders->alarm = nr_dirty(pace) + pace->nr_slots / 64 + 1;
}

/* A request since a look long ago may itself be long ago, so it counts for only a moment more. */
static void look_for_callers(struct reca_pace *pace, u64 now)
{
	if (READ_ONCE(pace->requested)) {
		WRITE_ONCE(pace->requested, false);
		pace->last_request = now - pace->last_look < RECA_CALLERS_GONE_NS ? now :
				     now - RECA_CALLERS_GONE_NS + CALLERS_DOUBTED_NS;
	}
	pace->last_look = now;
}

struct reca_orders reca_pace_orders(struct reca_pace *pace, u32 pending)
{
	struct reca_orders orders = { .alarm = U32_MAX };
	u64 now = reca_env_now(pace->disk->env);
	u32 dirty = nr_dirty(pace);

	WRITE_ONCE(pace->disk->on_idle, NULL);
	pace->started = 0;
	pace->nr_slots = reca_pace_room(pace);
	look_for_callers(pace, now);

	if (reca_share_settled(pace->journal->ledger, pace->share)) {
		WRITE_ONCE(pace->cleaning->once, false);
		WRITE_ONCE(pace->failures, 0);
		pace->above_low = false;
		WRITE_ONCE(pace->behind, false);
		estimate_time_left(pace, now, 0);
		orders.alarm = 1;
		return orders;
	}
	if (READ_ONCE(pace->failures) && !reached(&orders, now, pace->retry_at))
		return orders;

	look_again_in(&orders, POLL_NS);
	if (dirty && reca_disk_read_only(pace->disk))
		look_again_in(&orders, READ_ONLY_POLL_NS);
	else
		order_destage(pace, &orders, now, dirty - min(dirty, pending));
	return orders;
}
