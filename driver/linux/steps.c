// SPDX-License-Identifier: GPL-2.0
/* The steps that commands on one cache and on a whole pool are made of. */
#include <linux/sched/signal.h>

#include "device.h"

int reca_device_lock(struct reca_device *rd, unsigned int task_state)
{
	if (task_state == TASK_KILLABLE ? mutex_lock_killable(&rd->lock) :
					  mutex_lock_interruptible(&rd->lock))
		return -EINTR;
	if (!wait_event_state(rd->env.wait, !atomic_read_acquire(&rd->loans), task_state))
		return 0;
	mutex_unlock(&rd->lock);
	return -EINTR;
}

bool reca_device_trylock(struct reca_device *rd)
{
	if (!mutex_trylock(&rd->lock))
		return false;
	if (!atomic_read_acquire(&rd->loans))
		return true;
	mutex_unlock(&rd->lock);
	return false;
}

void reca_device_suspend(struct reca_device *rd)
{
	WRITE_ONCE(rd->suspensions, rd->suspensions + 1);
	reca_gate_close(&rd->gate);
	if (rd->engine.loaded)
		reca_engine_suspend(&rd->engine);
}

void reca_device_resume(struct reca_device *rd)
{
	reca_ssds_show(rd);
	reca_engine_resume(&rd->engine);
	reca_gate_open(&rd->gate);
}

static const char *why_stuck(const struct reca_status *status)
{
	if (status->read_only)
		return "the disk is read-only";
	return status->state == RECA_FAILED ? "the SSD has failed" : "I/O errors";
}

int reca_device_await_clean(struct reca_device *rd, char *why)
{
	struct reca_status status;
	long left;

	/* The timeout is for a discard that happens to take the last dirty page. */
	do {
		left = wait_event_interruptible_timeout(rd->env.wait,
							reca_clean_over(&rd->engine, &status), HZ);
	} while (!left);
	if (left < 0)
		return reca_fail(why, RECA_INTERRUPTED, "interrupted");
	if (status.settled)
		return 0;
	return reca_fail(why, -EIO, "%llu KiB of dirty data cannot be written back: %s",
			 status.dirty_bytes >> 10, why_stuck(&status));
}

/* An idle SSD may have hung unnoticed. User space must know, as it goes on to erase it. */
void reca_device_probe_ssds(struct reca_device *rd)
{
	struct reca_transfer t = {
		.op = RECA_READ,
		.sectors = RECA_PAGE_SECTORS,
		.buf = reca_buf_alloc(&rd->env, 1),
	};

	reca_for_each_ssd(dev) {
		t.dev = dev;
		if (t.buf && reca_lower_bdev(rd, dev))
			reca_io_sync(&rd->env, NULL, &t);
	}
	reca_buf_free(&rd->env, t.buf);
}

int reca_device_check_not_stuck(struct reca_device *rd, char *why)
{
	struct reca_ssds *ssds = rd->env.ssds;

	reca_for_each_ssd(dev)
		if (ssds && ssds->watchdogs[dev] &&
		    reca_watchdog_holds_requests(ssds->watchdogs[dev]))
			return reca_fail(why, -ETIMEDOUT,
					 "%pg has hung with callers' own memory in hand, and must answer or be reset first",
					 ssds->lower[dev].bdev);
	return 0;
}

int reca_device_grow(struct reca_device *rd, sector_t sectors, bool may_wait)
{
	struct reca_ssds *ssds = rd->env.ssds;
	int error;

	if (!reca_device_in_pool(rd))
		return reca_engine_grow(&rd->engine, sectors);
	if (may_wait)
		mutex_lock(&ssds->lock);
	else if (!mutex_trylock(&ssds->lock))
		return -EBUSY;
	error = reca_engine_grow(&rd->engine, sectors);
	mutex_unlock(&ssds->lock);
	return error;
}
