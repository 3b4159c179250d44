// SPDX-License-Identifier: GPL-2.0
#include "staging.h"

/*
 * Each CPU keeps a buffer for short requests, as the allocator would be a fifth of the cost of a
 * hit.
 */
#define LANE_PAGES	2
#define RETRY_NS	(100 * NSEC_PER_MSEC)

struct reca_staging_lane {
	struct reca_buf *buf;
} ____cacheline_aligned;

static size_t lanes_bytes(void)
{
	return reca_nr_lanes() * sizeof(struct reca_staging_lane);
}

size_t reca_staging_bytes(void)
{
	return lanes_bytes() +
	       (RECA_REGION_PAGES + (size_t)reca_nr_lanes() * LANE_PAGES) * RECA_PAGE_BYTES;
}

static void get_in_line(struct reca_staging *staging, struct reca_io *io)
{
	lockdep_assert_held(&staging->lock);
	if (list_empty(&staging->waiters))
		reca_timer_arm(&staging->timer, RETRY_NS);
	list_add_tail(&io->link, &staging->waiters);
}

static void retry(struct reca_work *work)
{
	struct reca_staging *staging = container_of(work, struct reca_staging, retry);
	struct reca_io *io, *next;
	unsigned long flags;
	LIST_HEAD(waiters);

	spin_lock_irqsave(&staging->lock, flags);
	list_splice_tail_init(&staging->waiters, &waiters);
	spin_unlock_irqrestore(&staging->lock, flags);
	list_for_each_entry_safe(io, next, &waiters, link)
		if (reca_stage(staging, reca_request_of(io), io->next))
			reca_io_defer(io, io->next);
}

void reca_staging_stop(struct reca_staging *staging)
{
	reca_work_cancel(staging->env, &staging->retry);
	reca_timer_cancel(&staging->timer);
	reca_work_cancel(staging->env, &staging->retry);
}

int reca_staging_init(struct reca_staging *staging, struct reca_env *env)
{
	staging->env = env;
	reca_work_init(&staging->retry, retry);
	reca_timer_init(env, &staging->timer, &staging->retry);
	reca_lock_init(&staging->lock, RECA_LOCK_STAGING);
	INIT_LIST_HEAD(&staging->waiters);
	staging->lanes = reca_env_alloc(env, lanes_bytes());
	staging->spare = reca_buf_alloc(env, RECA_REGION_PAGES);
	return staging->lanes && staging->spare ? 0 : -ENOMEM;
}

void reca_staging_exit(struct reca_staging *staging)
{
	for (u32 i = 0; staging->lanes && i < reca_nr_lanes(); i++)
		reca_buf_free(staging->env, staging->lanes[i].buf);
	reca_env_free(staging->env, staging->lanes, lanes_bytes());
	reca_buf_free(staging->env, staging->spare);
}

static bool take_spare(struct reca_staging *staging, struct reca_request *req, reca_step_fn resume)
{
	unsigned long flags;
	bool waits;

	req->buf = staging->spare;
	spin_lock_irqsave(&staging->lock, flags);
	waits = staging->spare_taken;
	staging->spare_taken = true;
	if (waits) {
		req->io.next = resume;
		get_in_line(staging, &req->io);
	}
	spin_unlock_irqrestore(&staging->lock, flags);
	return !waits;
}

bool reca_stage(struct reca_staging *staging, struct reca_request *req, reca_step_fn resume)
{
	u32 pages = max_t(u32, reca_pages_in(req->start, req->end), LANE_PAGES);

	req->buf = pages == LANE_PAGES ? xchg(&staging->lanes[reca_lane()].buf, NULL) : NULL;
	if (unlikely(!req->buf))
		req->buf = reca_buf_try_alloc(staging->env, pages);
	return likely(req->buf) || take_spare(staging, req, resume);
}

static void pass_spare_on(struct reca_staging *staging)
{
	struct reca_io *next = NULL;
	unsigned long flags;

	spin_lock_irqsave(&staging->lock, flags);
	if (!list_empty(&staging->waiters)) {
		next = list_first_entry(&staging->waiters, struct reca_io, link);
		list_del(&next->link);
	}
	staging->spare_taken = next;
	spin_unlock_irqrestore(&staging->lock, flags);
	if (next)
		reca_io_defer(next, next->next);
}

void reca_unstage(struct reca_staging *staging, struct reca_request *req)
{
	struct reca_buf *buf = req->buf;

	if (!buf)
		return;
	req->buf = NULL;
	if (unlikely(buf == staging->spare))
		pass_spare_on(staging);
	else if (reca_pages_in(req->start, req->end) > LANE_PAGES ||
		 cmpxchg(&staging->lanes[reca_lane()].buf, NULL, buf))
		reca_buf_free(staging->env, buf);
}
