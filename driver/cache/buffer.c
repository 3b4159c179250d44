// SPDX-License-Identifier: GPL-2.0
#include "analyzer/shadow.h"
#include "buffer.h"

/*
 * Each fill is a claim that others in its shard have to look through, so their number is bounded.
 */
#define LEAST_ROOM	4
#define MAX_RENEWALS	4	/* for each page */
#define IDLE_NS		(10ULL * NSEC_PER_SEC)

static u32 room_of(const struct reca_fill *fill)
{
	return max_t(u32, reca_fill_pages(fill), LEAST_ROOM);
}

/* Much may have happened to the SSD while a fill waited. */
static bool is_for_level(const struct reca_fill *fill)
{
	if (fill->stay != RECA_STAY_LONG)
		return fill->stay == RECA_STAY_NOT;
	return !reca_ssd_retired(fill->io.ssd) && !reca_ssd_over_limit(fill->io.ssd);
}

static void go_on(struct reca_io *io)
{
	struct reca_fill *fill = container_of(io, struct reca_fill, io);

	if (!is_for_level(fill)) {
		reca_fill_end(fill);
		return;
	}
	reca_admission_settle(fill->buffer->admission, fill);
	reca_fill_install(fill);
}

static void unlist(struct reca_buffer *buffer, struct reca_fill *fill)
{
	lockdep_assert_held(&buffer->lock);
	list_del_init(&fill->buffered);
	atomic_sub(reca_fill_pages(fill), &buffer->stake->buffered_pages);
	if (fill->stay == RECA_STAY_LONG)
		WRITE_ONCE(buffer->long_pages, buffer->long_pages - reca_fill_pages(fill));
	buffer->room_taken -= room_of(fill);
}

/*
 * Time passes as pages are lost, so a page's chance of being used in time means the same at any
 * speed.
 */
static void note_loss(struct reca_buffer *buffer, const struct reca_fill *fill)
{
	if (READ_ONCE(fill->keep) & RECA_KEEP_UNUSED)
		return;
	buffer->ticks += room_of(fill) * RECA_WATCH_LIFETIME;
	WRITE_ONCE(buffer->clock, buffer->clock + buffer->ticks / buffer->limit);
	buffer->ticks %= buffer->limit;
	reca_for_each_page(page, fill->claim.start, fill->claim.end)
		reca_regret_note_eviction(&buffer->regret, from_page(page), buffer->clock);
}

/* A worker does the rest, so that neither a hit nor reclaim waits for it. */
static void send_on(struct reca_buffer *buffer, struct reca_fill *fill)
{
	unlist(buffer, fill);
	note_loss(buffer, fill);
	reca_io_defer(&fill->io, go_on);
}

static struct reca_fill *oldest(struct reca_buffer *buffer)
{
	return list_empty(&buffer->fills) ? NULL :
	       list_first_entry(&buffer->fills, struct reca_fill, buffered);
}

static void expire(struct reca_work *work)
{
	struct reca_buffer *buffer = container_of(work, struct reca_buffer, work);
	u64 now = reca_env_now(buffer->admission->disk->env);
	struct reca_fill *fill;

	spin_lock(&buffer->lock);
	while ((fill = oldest(buffer)) && now >= fill->last_use + IDLE_NS)
		send_on(buffer, fill);
	if (fill)
		reca_timer_arm(&buffer->timer, IDLE_NS / 4);
	spin_unlock(&buffer->lock);
}

void reca_buffer_init(struct reca_buffer *buffer, struct reca_admission *admission)
{
	buffer->stake = admission->stake;
	buffer->admission = admission;
	buffer->limit = reca_buffer_pages(reca_map_size(admission->pool->map));
	reca_lock_init(&buffer->lock, RECA_LOCK_BUFFER);
	INIT_LIST_HEAD(&buffer->fills);
	reca_work_init(&buffer->work, expire);
	reca_timer_init(admission->disk->env, &buffer->timer, &buffer->work);
}

static bool has_had_its_stay(const struct reca_fill *fill)
{
	return fill->stay == RECA_STAY_NOT ||
	       (fill->stay == RECA_STAY_UNTIL_READ && READ_ONCE(fill->read_to_end));
}

static bool take_in(struct reca_buffer *buffer, struct reca_fill *fill)
{
	lockdep_assert_held(&buffer->lock);
	if (buffer->bypassed || has_had_its_stay(fill))
		return false;
	if (list_empty(&buffer->fills))
		reca_timer_arm(&buffer->timer, IDLE_NS);
	while (buffer->room_taken + room_of(fill) > buffer->limit)
		send_on(buffer, oldest(buffer));
	fill->last_use = reca_env_now(fill->io.env);
	list_add_tail(&fill->buffered, &buffer->fills);
	atomic_add(reca_fill_pages(fill), &buffer->stake->buffered_pages);
	if (fill->stay == RECA_STAY_LONG)
		WRITE_ONCE(buffer->long_pages, buffer->long_pages + reca_fill_pages(fill));
	buffer->room_taken += room_of(fill);
	return true;
}

void reca_buffer_add(struct reca_buffer *buffer, struct reca_fill *fill)
{
	bool waits = false;

	if (fill->stay != RECA_STAY_NOT) {
		spin_lock(&buffer->lock);
		waits = take_in(buffer, fill);
		spin_unlock(&buffer->lock);
	}
	if (!waits)
		go_on(&fill->io);
}

/*
 * A fill that is in constant use must leave too. Its pages belong on the SSD, and those that
 * have been invalidated cannot be fetched again while it has its claim.
 */
static void renew(struct reca_buffer *buffer, struct reca_fill *fill)
{
	if (has_had_its_stay(fill)) {
		unlist(buffer, fill);
		reca_io_defer(&fill->io, go_on);
	} else if (++fill->renewals > MAX_RENEWALS * room_of(fill)) {
		send_on(buffer, fill);
	} else {
		fill->last_use = reca_env_now(fill->io.env);
		list_move_tail(&fill->buffered, &buffer->fills);
	}
}

void reca_buffer_touch(struct reca_buffer *buffer, struct reca_fill *fill)
{
	if (fill->stay == RECA_STAY_NOT)
		return;
	spin_lock(&buffer->lock);
	if (!list_empty(&fill->buffered))
		renew(buffer, fill);
	spin_unlock(&buffer->lock);
}

u32 reca_buffer_room(const struct reca_buffer *buffer)
{
	int taken = atomic_read(&buffer->stake->fill_pages) - READ_ONCE(buffer->long_pages);

	return buffer->limit - clamp_t(int, taken, 0, buffer->limit);
}

u32 reca_buffer_shrink(struct reca_buffer *buffer, u32 pages)
{
	struct reca_fill *fill;
	u32 sent = 0;

	spin_lock(&buffer->lock);
	while (sent < pages && (fill = oldest(buffer))) {
		sent += reca_fill_pages(fill);
		send_on(buffer, fill);
	}
	spin_unlock(&buffer->lock);
	return sent;
}

void reca_buffer_bypass(struct reca_buffer *buffer, bool on)
{
	spin_lock(&buffer->lock);
	buffer->bypassed = on;
	spin_unlock(&buffer->lock);
	if (on)
		reca_buffer_shrink(buffer, U32_MAX);
}

void reca_buffer_discard(struct reca_buffer *buffer)
{
	struct reca_fill *fill;

	/* A busy cache keeps adding to it. */
	for (u32 left = buffer->limit / LEAST_ROOM; left; left--) {
		spin_lock(&buffer->lock);
		fill = oldest(buffer);
		if (fill)
			unlist(buffer, fill);
		spin_unlock(&buffer->lock);
		if (!fill)
			return;
		reca_fill_end(fill);
	}
}
