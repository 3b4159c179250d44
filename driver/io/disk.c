// SPDX-License-Identifier: GPL-2.0
#include "disk.h"

#define MAX_STRIPE_SECTORS	(16 * RECA_REGION_SECTORS)

void reca_disk_init(struct reca_disk *disk, struct reca_env *env)
{
	reca_lock_init(&disk->lock, RECA_LOCK_DISK);
	disk->env = env;
	disk->queue_slots = RECA_USUAL_QUEUE_SLOTS;
	reca_costs_init(&disk->costs);
}

static void publish_load(struct reca_disk *disk)
{
	const struct reca_usage *flight = disk->flight;

	lockdep_assert_held(&disk->lock);
	WRITE_ONCE(disk->transfers,
		   flight[RECA_FOREGROUND].transfers + flight[RECA_BACKGROUND].transfers);
	WRITE_ONCE(disk->load_ns,
		   min_t(u64, reca_usage_ns(&flight[RECA_FOREGROUND], &disk->costs), U32_MAX));
}

void reca_disk_begin(struct reca_disk *disk, enum reca_urgency urgency,
		     const struct reca_transfer *t)
{
	u64 now = reca_env_now(disk->env);
	unsigned long flags;

	spin_lock_irqsave(&disk->lock, flags);
	if (!disk->transfers)
		disk->busy_since = now;
	reca_usage_add(&disk->flight[urgency], t->op, t->sector - disk->last_end, t->sectors);
	if (t->sectors)
		disk->last_end = t->sector + t->sectors;
	publish_load(disk);
	spin_unlock_irqrestore(&disk->lock, flags);
}

void reca_disk_end(struct reca_disk *disk, enum reca_urgency urgency)
{
	u64 now = reca_env_now(disk->env);
	struct reca_work *on_idle = NULL;
	unsigned long flags;

	spin_lock_irqsave(&disk->lock, flags);
	now = max(now, disk->busy_since);
	reca_costs_learn(&disk->costs, &disk->flight[urgency], now - disk->busy_since);
	disk->busy_ns += now - disk->busy_since;
	disk->busy_since = now;
	publish_load(disk);
	if (urgency == RECA_FOREGROUND && !disk->flight[RECA_FOREGROUND].transfers) {
		disk->idle_since = now;
		on_idle = READ_ONCE(disk->on_idle);
	}
	spin_unlock_irqrestore(&disk->lock, flags);
	if (on_idle)
		reca_work_queue(disk->env, on_idle);
}

u64 reca_disk_idle_since(struct reca_disk *disk)
{
	unsigned long flags;
	u64 since;

	spin_lock_irqsave(&disk->lock, flags);
	since = disk->flight[RECA_FOREGROUND].transfers ? U64_MAX : disk->idle_since;
	spin_unlock_irqrestore(&disk->lock, flags);
	return since;
}

u64 reca_disk_busy_ns(struct reca_disk *disk)
{
	unsigned long flags;
	u64 ns;

	spin_lock_irqsave(&disk->lock, flags);
	ns = disk->busy_ns;
	spin_unlock_irqrestore(&disk->lock, flags);
	return ns;
}

bool reca_disk_busy(struct reca_disk *disk, u64 ns)
{
	u64 since = reca_disk_idle_since(disk);

	return since == U64_MAX || reca_env_now(disk->env) < since + ns;
}

void reca_disk_set_stripes(struct reca_disk *disk, u64 sectors, u64 first)
{
	struct reca_stripes stripes = {};
	unsigned long flags;

	if (sectors && sectors <= MAX_STRIPE_SECTORS &&
	    (sectors | first) % RECA_PAGE_SECTORS == 0) {
		stripes.sectors = sectors;
		div_u64_rem(first, stripes.sectors, &stripes.first);
	}
	spin_lock_irqsave(&disk->lock, flags);
	disk->stripes = stripes;
	spin_unlock_irqrestore(&disk->lock, flags);
}

struct reca_stripes reca_disk_stripes(struct reca_disk *disk)
{
	struct reca_stripes stripes;
	unsigned long flags;

	spin_lock_irqsave(&disk->lock, flags);
	stripes = disk->stripes;
	spin_unlock_irqrestore(&disk->lock, flags);
	return stripes;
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
