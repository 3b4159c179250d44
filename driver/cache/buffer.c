// SPDX-License-Identifier: GPL-2.0
#include "buffer.h"

#define MAX_PAGES	4096
#define KEEP_NS	(500 * NSEC_PER_MSEC)

static void unlist(struct reca_buffer *buffer, struct reca_fill *fill)
{
	lockdep_assert_held(&buffer->lock);
	list_del_init(&fill->buffered);
	buffer->pages -= reca_fill_pages(fill);
}

/* Takes out the oldest fill, if it has had its time or there are too many. */
static struct reca_fill *take_overdue(struct reca_buffer *buffer, bool arm)
{
	u64 now = reca_env_now(buffer->env);
	struct reca_fill *fill = NULL;

	spin_lock(&buffer->lock);
	if (!list_empty(&buffer->fills)) {
		fill = list_first_entry(&buffer->fills, struct reca_fill, buffered);
		if (buffer->bypassed || buffer->pages > MAX_PAGES || now > fill->issued + KEEP_NS) {
			unlist(buffer, fill);
		} else {
			fill = NULL;
			if (arm)
				reca_timer_arm(&buffer->timer, KEEP_NS / 2);
		}
	}
	spin_unlock(&buffer->lock);
	return fill;
}

static void end_overdue(struct reca_buffer *buffer, bool arm)
{
	struct reca_fill *fill;

	while ((fill = take_overdue(buffer, arm)))
		reca_fill_end(fill);
}

static void buffer_work(struct reca_work *work)
{
	end_overdue(container_of(work, struct reca_buffer, work), true);
}

void reca_buffer_init(struct reca_buffer *buffer, struct reca_env *env)
{
	buffer->env = env;
	reca_lock_init(&buffer->lock, RECA_LOCK_BUFFER);
	INIT_LIST_HEAD(&buffer->fills);
	reca_work_init(&buffer->work, buffer_work);
	reca_timer_init(env, &buffer->timer, &buffer->work);
}

void reca_buffer_add(struct reca_buffer *buffer, struct reca_fill *fill)
{
	spin_lock(&buffer->lock);
	if (list_empty(&buffer->fills))
		reca_timer_arm(&buffer->timer, KEEP_NS);
	list_add_tail(&fill->buffered, &buffer->fills);
	buffer->pages += reca_fill_pages(fill);
	spin_unlock(&buffer->lock);
	end_overdue(buffer, false);
}

u32 reca_buffer_room(const struct reca_pool *pool)
{
	return MAX_PAGES - min_t(u32, atomic_read(&pool->fill_pages), MAX_PAGES);
}

void reca_buffer_bypass(struct reca_buffer *buffer, bool on)
{
	spin_lock(&buffer->lock);
	buffer->bypassed = on;
	spin_unlock(&buffer->lock);
	end_overdue(buffer, false);
}

void reca_buffer_drop(struct reca_buffer *buffer, struct reca_fill *fill)
{
	bool listed;

	spin_lock(&buffer->lock);
	listed = !list_empty(&fill->buffered);
	if (listed)
		unlist(buffer, fill);
	spin_unlock(&buffer->lock);
	if (listed)
		reca_fill_end(fill);
}
