// SPDX-License-Identifier: GPL-2.0
#include "observer.h"

void reca_observer_init(struct reca_observer *observer)
{
	reca_distances_init(&observer->distances);
}

void reca_observer_exit(struct reca_observer *observer, struct reca_env *env)
{
	reca_distances_exit(&observer->distances, env);
}

u64 reca_observer_requests(const struct reca_observer *observer)
{
	u64 sum = 0;

	for (u32 i = 0; i < reca_nr_lanes(); i++)
		sum += atomic64_read(&observer->lanes[i].requests);
	return sum - min(sum, observer->requests_zeroed);
}

void reca_observer_zero(struct reca_observer *observer)
{
	observer->requests_zeroed += reca_observer_requests(observer);
	atomic64_set(&observer->bare_ns, 0);
	for (u32 outcome = 0; outcome < RECA_NR_OUTCOMES; outcome++) {
		atomic64_set(&observer->latencies[outcome].sum_ns, 0);
		for (u32 i = 0; i < RECA_LATENCY_BINS; i++)
			atomic64_set(&observer->latencies[outcome].bins[i], 0);
	}
	reca_distances_zero(&observer->distances);
}

static void note_latency(struct reca_observer *observer, const struct reca_request *req)
{
	struct reca_latencies *latencies =
		&observer->latencies[req->op == RECA_WRITE ? RECA_OUTCOME_WRITE :
				     req->hit		   ? RECA_OUTCOME_HIT :
							     RECA_OUTCOME_MISS];
	u64 ns = reca_env_now(req->io.env) - req->observed.began;

	atomic64_add(ns, &latencies->sum_ns);
	atomic64_add(
		1, &latencies->bins[min(fls64(div_u64(ns, NSEC_PER_USEC)), RECA_LATENCY_BINS - 1)]);
}

static void observed_done(struct reca_request *req, int error)
{
	struct reca_observed *observed = &req->observed;

	if (observed->timed && !error)
		note_latency(observed->observer, req);
	if (observed->sampled && !error)
		reca_distances_note(&observed->observer->distances, req, observed->follows);
	req->done = observed->done;
	req->done(req, error);
}

/* Prices the request at what the disk has been measured to take for a seek and for a page. */
static void note_bare_time(struct reca_observer *observer, const struct reca_disk *disk,
			   const struct reca_request *req, s32 gap)
{
	struct reca_usage usage = {};

	reca_usage_add(&usage, req->op, gap, req->end - req->start);
	atomic64_add(RECA_TIMED_ONE_IN * reca_usage_ns(&usage, &disk->costs), &observer->bare_ns);
}

/* Not every sixteenth, which a workload with that period would always find at the same step. */
static bool is_timed(u64 number)
{
	return number * GOLDEN_RATIO_64 <= U64_MAX / RECA_TIMED_ONE_IN;
}

static noinline void watch(struct reca_observer *observer, const struct reca_target *target,
			   struct reca_request *req, u64 number, s32 gap)
{
	req->observed = (struct reca_observed){
		observer, req->done, .timed = is_timed(number), .follows = !gap,
		.sampled = reca_distances_want(&observer->distances, req),
	};
	req->done = observed_done;
	if (!req->observed.timed)
		return;
	if (target->disk)
		note_bare_time(observer, target->disk, req, gap);
	req->observed.began = reca_env_now(target->env);
}

void reca_observe(struct reca_observer *observer, const struct reca_target *target,
		  struct reca_request *req)
{
	struct reca_observer_lane *lane = &observer->lanes[reca_lane()];
	u64 number = atomic64_read(&lane->requests) + 1;
	s32 gap = (u32)req->start - READ_ONCE(lane->last_end);

	if (req->op > RECA_WRITE)
		return;
	atomic64_set(&lane->requests, number);
	WRITE_ONCE(lane->last_end, (u32)req->end);
	if (unlikely(is_timed(number) || reca_distances_want(&observer->distances, req)))
		watch(observer, target, req, number, gap);
}
