// SPDX-License-Identifier: GPL-2.0
/* Taps, as reca_tap.h describes them. The device's tap_lock protects all that changes. */
#include <linux/poll.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "device.h"

/* So many at a time go between user space and the lock. */
#define BATCH	16

static_assert(RECA_EVENT_READ == (int)RECA_READ && RECA_EVENT_WRITE == (int)RECA_WRITE &&
	      RECA_EVENT_FLUSH == (int)RECA_FLUSH && RECA_EVENT_DISCARD == (int)RECA_DISCARD &&
	      RECA_EVENT_ZERO == (int)RECA_ZERO);
static_assert(RECA_EVENT_FUA == RECA_FUA && RECA_EVENT_PREFLUSH == RECA_PREFLUSH &&
	      RECA_EVENT_META == RECA_META);

struct reca_tap {
	struct reca_device *rd;
	struct list_head link;
	bool advises;
	u64 newest, read, hinted;	/* numbers of events */
	struct reca_event ring[RECA_TAP_EVENTS];
};

static struct reca_event *event_at(struct reca_tap *tap, u64 number)
{
	return &tap->ring[number & (RECA_TAP_EVENTS - 1)];
}

/* The event comes second, so that its hint finds the request's fills. */
void reca_tap_submit(struct reca_device *rd, struct reca_request *req)
{
	struct reca_event event = {
		.time = ktime_get_ns(),
		.sector = req->start,
		.sectors = req->end - req->start,
		.pid = container_of(req, struct reca_bio, req)->pid,
		.op = req->op,
		.flags = req->flags,
	};
	struct reca_tap *tap;

	reca_submit(&rd->engine, req);
	spin_lock(&rd->tap_lock);
	list_for_each_entry(tap, &rd->taps, link) {
		event.number = ++tap->newest;
		*event_at(tap, event.number) = event;
	}
	spin_unlock(&rd->tap_lock);
	if (wq_has_sleeper(&rd->tap_wait))
		wake_up(&rd->tap_wait);
}

static struct reca_tap *tap_of(struct file *file)
{
	/* Pairs with the exchange in link_tap(). */
	return smp_load_acquire(&file->private_data);
}

static bool has_events(struct reca_tap *tap)
{
	bool any;

	spin_lock(&tap->rd->tap_lock);
	any = tap->read != tap->newest;
	spin_unlock(&tap->rd->tap_lock);
	return any;
}

static size_t take_events(struct reca_tap *tap, struct reca_event *events, size_t room)
{
	size_t count = 0;

	spin_lock(&tap->rd->tap_lock);
	if (tap->newest - tap->read > RECA_TAP_EVENTS)
		tap->read = tap->newest - RECA_TAP_EVENTS;
	while (count < room && tap->read != tap->newest)
		events[count++] = *event_at(tap, ++tap->read);
	spin_unlock(&tap->rd->tap_lock);
	return count;
}

static ssize_t copy_events(struct reca_tap *tap, struct reca_event __user *to, size_t room)
{
	struct reca_event events[BATCH];
	size_t done = 0, count;

	while ((count = take_events(tap, events, min_t(size_t, room - done, BATCH)))) {
		if (copy_to_user(to + done, events, count * sizeof(*to)))
			return -EFAULT;
		done += count;
		cond_resched();
	}
	return done * sizeof(*to);
}

ssize_t reca_tap_read(struct file *file, char __user *buffer, size_t bytes, loff_t *unused)
{
	struct reca_tap *tap = tap_of(file);
	size_t room = bytes / sizeof(struct reca_event);

	if (!tap || !room)
		return -EINVAL;
	for (;;) {
		/* No event follows a stop. */
		bool gone = reca_device_stopped(tap->rd);
		ssize_t done = copy_events(tap, (struct reca_event __user *)buffer, room);

		if (done || gone)
			return done;
		if (file->f_flags & O_NONBLOCK)
			return -EAGAIN;
		if (wait_event_interruptible(tap->rd->tap_wait,
					     has_events(tap) || reca_device_stopped(tap->rd)))
			return -ERESTARTSYS;
	}
}

__poll_t reca_tap_poll(struct file *file, struct poll_table_struct *table)
{
	struct reca_tap *tap = tap_of(file);

	if (!tap)
		return EPOLLERR;
	poll_wait(file, &tap->rd->tap_wait, table);
	return (has_events(tap) ? EPOLLIN | EPOLLRDNORM : 0) |
	       (reca_device_stopped(tap->rd) ? EPOLLHUP : 0) | (tap->advises ? EPOLLOUT : 0);
}

static bool well_formed(const struct reca_hint *hint)
{
	return hint->verdict < RECA_NR_HINTS &&
	       !memchr_inv(hint->reserved, 0, sizeof(hint->reserved)) &&
	       hint->keep < RECA_NR_HINT_KEEPS &&
	       hint->ahead <= (hint->keep ? RECA_HINT_MAX_AHEAD : 0);
}

/* A hint names no sectors, so it can reach only those of a request that was just made. */
static int find_event(struct reca_tap *tap, const struct reca_hint *hint, struct reca_event *event)
{
	if (!well_formed(hint) || hint->number <= tap->hinted || hint->number > tap->read)
		return -EINVAL;
	tap->hinted = hint->number;
	if (tap->newest - hint->number >= RECA_HINT_PATIENCE)
		return -ETIME;
	*event = *event_at(tap, hint->number);
	return event->op == RECA_EVENT_READ || event->op == RECA_EVENT_WRITE ? 0 : -EINVAL;
}

/*
 * A hint may start a fetch, so it passes the gate as a request does. It is not worth a wait there.
 */
static void give_hint(struct reca_device *rd, const struct reca_event *event,
		      const struct reca_hint *hint)
{
	if (!percpu_ref_tryget_live(&rd->gate.users))
		return;
	reca_hint(&rd->engine, event->sector, event->sector + event->sectors,
		  event->op == RECA_EVENT_WRITE, hint);
	percpu_ref_put(&rd->gate.users);
}

static void take_hint(struct reca_tap *tap, const struct reca_hint *hint)
{
	struct reca_device *rd = tap->rd;
	struct reca_event event;
	int error;

	spin_lock(&rd->tap_lock);
	error = find_event(tap, hint, &event);
	spin_unlock(&rd->tap_lock);
	if (!error) {
		give_hint(rd, &event, hint);
	} else if (error == -ETIME) {
		reca_env_count(&rd->env, RECA_STAT_LATE_HINTS, 1);
	} else {
		reca_env_count(&rd->env, RECA_STAT_BAD_HINTS, 1);
		reca_hints_end(&rd->engine);
	}
}

ssize_t reca_tap_write(struct file *file, const char __user *buffer, size_t bytes, loff_t *unused)
{
	struct reca_tap *tap = tap_of(file);
	struct reca_hint hints[BATCH];
	size_t done = 0;

	if (!tap || !tap->advises || bytes % sizeof(*hints))
		return -EINVAL;
	while (done < bytes && !fatal_signal_pending(current)) {
		size_t some = min(bytes - done, sizeof(hints));

		if (copy_from_user(hints, buffer + done, some))
			return done ?: -EFAULT;
		for (size_t i = 0; i < some / sizeof(*hints); i++)
			take_hint(tap, &hints[i]);
		done += some;
		cond_resched();
	}
	return done;
}

static int link_tap(struct file *file, struct reca_tap *tap, char *why)
{
	struct reca_tap *other;
	int count = 0;

	list_for_each_entry(other, &tap->rd->taps, link) {
		if (other->advises && tap->advises)
			return reca_fail(why, -EBUSY, "it has an adviser already");
		if (++count == RECA_MAX_TAPS)
			return reca_fail(why, -EBUSY, "it has its limit of %d taps", RECA_MAX_TAPS);
	}
	if (cmpxchg(&file->private_data, NULL, tap))
		return reca_fail(why, -EBUSY, "this file is a tap already");
	list_add(&tap->link, &tap->rd->taps);
	get_device(&tap->rd->dev);
	return 0;
}

int reca_tap_open(struct reca_device *rd, struct reca_command *cmd, struct file *file)
{
	struct reca_tap *tap = vzalloc(sizeof(*tap));
	int error;

	if (!tap)
		return -ENOMEM;
	tap->rd = rd;
	tap->advises = cmd->flags & RECA_F_ADVISE;
	spin_lock(&rd->tap_lock);
	error = link_tap(file, tap, cmd->message);
	spin_unlock(&rd->tap_lock);
	if (error)
		vfree(tap);
	return error;
}

int reca_tap_release(struct inode *inode, struct file *file)
{
	struct reca_tap *tap = file->private_data;

	if (!tap)
		return 0;
	if (tap->advises)
		reca_hints_end(&tap->rd->engine);
	spin_lock(&tap->rd->tap_lock);
	list_del(&tap->link);
	spin_unlock(&tap->rd->tap_lock);
	put_device(&tap->rd->dev);
	vfree(tap);
	return 0;
}
