// SPDX-License-Identifier: GPL-2.0
#include "disk.h"

/* These two count only until the first reads have been timed. */
#define FIRST_SEEK_NS	(8 * NSEC_PER_MSEC)
#define FIRST_PAGE_NS	(25 * NSEC_PER_USEC)
#define MAX_SAMPLE_NS	(100 * NSEC_PER_MSEC)

void reca_disk_init(struct reca_disk *disk, struct reca_env *env)
{
	reca_lock_init(&disk->lock, RECA_LOCK_DISK);
	disk->env = env;
	disk->seek_ns = FIRST_SEEK_NS;
	disk->page_ns = FIRST_PAGE_NS;
}

void reca_disk_put(struct reca_disk *disk)
{
	struct reca_work *on_idle;

	WRITE_ONCE(disk->idle_since, reca_env_now(disk->env));
	on_idle = atomic_dec_and_test(&disk->users) ? READ_ONCE(disk->on_idle) : NULL;
	if (on_idle)
		reca_work_queue(disk->env, on_idle);
}

bool reca_disk_busy(struct reca_disk *disk, u64 ns)
{
	return atomic_read(&disk->users) || reca_env_now(disk->env) < READ_ONCE(disk->idle_since) + ns;
}

void reca_disk_note_write(struct reca_disk *disk)
{
	unsigned long flags;

	spin_lock_irqsave(&disk->lock, flags);
	disk->writes++;
	spin_unlock_irqrestore(&disk->lock, flags);
}

/* A flush that is still in flight does not count: it has promised nothing yet. */
bool reca_disk_needs_flush(struct reca_disk *disk, u64 *covers)
{
	unsigned long flags;
	bool needed;

	spin_lock_irqsave(&disk->lock, flags);
	*covers = disk->writes;
	needed = disk->writes != disk->writes_flushed;
	spin_unlock_irqrestore(&disk->lock, flags);
	return needed;
}

void reca_disk_note_flush(struct reca_disk *disk, u64 covers)
{
	unsigned long flags;

	spin_lock_irqsave(&disk->lock, flags);
	/* A write that ended during the flush may still be lost. */
	disk->writes_flushed = RECA_RULE(flush_covers_earlier_writes) ?
			       max(disk->writes_flushed, covers) : disk->writes;
	spin_unlock_irqrestore(&disk->lock, flags);
}

static void average(u32 *mean, u64 sample)
{
	WRITE_ONCE(*mean, div_u64(31ULL * *mean + min_t(u64, sample, MAX_SAMPLE_NS), 32) ?: 1);
}

void reca_disk_time_read(struct reca_disk *disk, struct reca_span span, u64 issued, bool alone)
{
	u64 now = reca_env_now(disk->env), took = now - issued;
	u32 pages = reca_pages_in(span.start, span.end);
	unsigned long flags;

	spin_lock_irqsave(&disk->lock, flags);
	if (span.start == disk->last_end && issued < disk->last_done && disk->last_done < now)
		average(&disk->page_ns, div_u64(now - disk->last_done, pages));
	else if (alone && span.start - disk->last_end > RECA_REGION_SECTORS)
		average(&disk->seek_ns, took - min(took, (u64)pages * disk->page_ns));
	disk->last_end = span.end;
	disk->last_done = now;
	spin_unlock_irqrestore(&disk->lock, flags);
}
