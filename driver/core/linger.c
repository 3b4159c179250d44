// SPDX-License-Identifier: GPL-2.0
#include "linger.h"

#define MAX_PAGES	4096
#define LINGER_NS	(500 * NSEC_PER_MSEC)

static void unlist(struct reca_linger *linger, struct reca_fill *fill)
{
	list_del_init(&fill->lingering);
	linger->pages -= reca_pages_in(fill->start, fill->end);
}

/* The oldest, if it has had its time or there are too many. */
static struct reca_fill *take_overdue(struct reca_linger *linger, bool arm)
{
	u64 now = reca_env_now(linger->env);
	struct reca_fill *fill = NULL;

	spin_lock(&linger->lock);
	if (!list_empty(&linger->fills)) {
		fill = list_first_entry(&linger->fills, struct reca_fill, lingering);
		if (linger->hurried || linger->pages > MAX_PAGES || now > fill->issued + LINGER_NS) {
			unlist(linger, fill);
		} else {
			fill = NULL;
			if (arm)
				reca_timer_arm(&linger->timer, LINGER_NS / 2);
		}
	}
	spin_unlock(&linger->lock);
	return fill;
}

static void end_overdue(struct reca_linger *linger, bool arm)
{
	struct reca_fill *fill;

	while ((fill = take_overdue(linger, arm)))
		reca_fill_end(fill);
}

static void linger_work(struct reca_work *work)
{
	end_overdue(container_of(work, struct reca_linger, work), true);
}

void reca_linger_init(struct reca_linger *linger, struct reca_env *env)
{
	linger->env = env;
	spin_lock_init(&linger->lock);
	INIT_LIST_HEAD(&linger->fills);
	reca_work_init(&linger->work, linger_work);
	reca_timer_init(env, &linger->timer, &linger->work);
}

void reca_linger_add(struct reca_linger *linger, struct reca_fill *fill)
{
	spin_lock(&linger->lock);
	if (list_empty(&linger->fills))
		reca_timer_arm(&linger->timer, LINGER_NS);
	list_add_tail(&fill->lingering, &linger->fills);
	linger->pages += reca_pages_in(fill->start, fill->end);
	spin_unlock(&linger->lock);
	end_overdue(linger, false);
}

void reca_linger_hurry(struct reca_linger *linger, bool on)
{
	spin_lock(&linger->lock);
	linger->hurried = on;
	spin_unlock(&linger->lock);
	end_overdue(linger, false);
}

void reca_linger_drop(struct reca_linger *linger, struct reca_fill *fill)
{
	bool listed;

	spin_lock(&linger->lock);
	listed = !list_empty(&fill->lingering);
	if (listed)
		unlist(linger, fill);
	spin_unlock(&linger->lock);
	if (listed)
		reca_fill_end(fill);
}
