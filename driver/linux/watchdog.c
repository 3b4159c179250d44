// SPDX-License-Identifier: GPL-2.0
/*
 * Notices an SSD that has stopped answering. A bio cannot be called back, so it is abandoned: its
 * buffer gets other pages, and the engine is told that it has failed. Until every such bio has
 * ended, the SSD is sent nothing more, and it is held even if its cache goes.
 *
 * A bio with a caller's own memory cannot be abandoned. Those are only counted.
 */
#define pr_fmt(fmt) "reca: " fmt

#include <linux/bio.h>
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "device.h"

#define RESERVED_FLIGHTS	16
#define LOOKS_PER_TIMEOUT	4

struct reca_flight_lane {
	spinlock_t lock;	/* protects the list, which has the oldest first */
	struct list_head flights;
	struct reca_flight *spare;	/* ready for a short transfer */
	unsigned long sent, ended;	/* bios with a caller's memory */
};

struct remains {
	struct list_head link;
	unsigned int count;
	struct page *pages[];
};

struct reca_watchdog {
	struct reca_flight_lane __percpu *lanes;
	bool armed, hung;
	struct bio_set bios;
	struct reca_device *rd;
	enum reca_dev dev;
	struct delayed_work look;
	unsigned long ended, ended_at;	/* as of the last look that found a change */

	atomic_t users;			/* the device, and each abandoned bio */
	struct list_head remains;	/* the pages of those */
	struct reca_lower lower;
	struct work_struct release;
};

/* Its own, so that the module can wait for the last release to return. */
static struct workqueue_struct *releases;

static unsigned long timeout_of(const struct reca_watchdog *wd)
{
	/* A tiered volume has no other copy to go on with. */
	return wd->rd->engine.tier ? 0 : (unsigned long)READ_ONCE(wd->rd->engine.knobs.ssd_timeout) * HZ;
}

static void arm(struct reca_watchdog *wd)
{
	/* With no timeout it still looks now and then, as the knob may change. */
	unsigned long delay = (timeout_of(wd) ?: 60 * HZ) / LOOKS_PER_TIMEOUT;

	if (!xchg(&wd->armed, true))
		queue_delayed_work(wd->rd->punts, &wd->look, min_t(unsigned long, delay, 2 * HZ));
}

bool reca_watchdog_hung(const struct reca_watchdog *wd)
{
	return READ_ONCE(wd->hung);
}

static void put(struct reca_watchdog *wd)
{
	if (atomic_dec_and_test(&wd->users))
		queue_work(releases, &wd->release);
}

static bool is_short(const struct reca_flight *flight)
{
	return flight->bio.bi_max_vecs == BIO_INLINE_VECS;
}

/* Each CPU keeps one, unless the reserve is short. */
static void free_flight(struct reca_watchdog *wd, struct reca_flight *flight)
{
	bio_uninit(&flight->bio);
	/* As in mempool_free(): if the flight came from the reserve, we must see that it is short. */
	smp_rmb();
	if (!is_short(flight) || READ_ONCE(wd->bios.bio_pool.curr_nr) < RESERVED_FLIGHTS ||
	    this_cpu_cmpxchg(wd->lanes->spare, NULL, flight))
		bio_put(&flight->bio);
}

static void flight_endio(struct bio *bio)
{
	struct reca_flight *flight = container_of(bio, struct reca_flight, bio), ended;
	int error = bio->bi_status && bio_op(bio) != REQ_OP_DISCARD ? blk_status_to_errno(bio->bi_status) : 0;
	struct reca_watchdog *wd = flight->watchdog;
	unsigned long flags;
	bool abandoned;

	spin_lock_irqsave(&flight->lane->lock, flags);
	abandoned = flight->abandoned;
	if (likely(!abandoned))
		list_del(&flight->link);
	spin_unlock_irqrestore(&flight->lane->lock, flags);
	if (unlikely(abandoned)) {
		bio_put(bio);
		put(wd);
		return;
	}
	/* The end may let the SSD go, and its bios with it. */
	memcpy(&ended, flight, offsetof(struct reca_flight, watchdog));
	free_flight(wd, flight);
	ended.end(&ended, error);
}

struct reca_flight *reca_flight_new(struct reca_watchdog *wd, blk_opf_t opf, unsigned int nr_vecs)
{
	struct reca_flight *flight = nr_vecs <= BIO_INLINE_VECS ? this_cpu_xchg(wd->lanes->spare, NULL) : NULL;

	if (likely(flight)) {
		bio_init(&flight->bio, NULL, flight->bio.bi_io_vec, BIO_INLINE_VECS, opf);
		flight->bio.bi_pool = &wd->bios;
		return flight;
	}
	flight = container_of(bio_alloc_bioset(NULL, max_t(unsigned int, nr_vecs, BIO_INLINE_VECS), opf, GFP_NOIO,
					       &wd->bios), struct reca_flight, bio);
	flight->watchdog = wd;
	flight->abandoned = false;
	return flight;
}

void reca_flight_submit(struct reca_flight *flight)
{
	struct reca_watchdog *wd = flight->watchdog;
	unsigned long flags;

	flight->bio.bi_end_io = flight_endio;
	flight->sent = jiffies;
	flight->lane = raw_cpu_ptr(wd->lanes);
	spin_lock_irqsave(&flight->lane->lock, flags);
	list_add_tail(&flight->link, &flight->lane->flights);
	spin_unlock_irqrestore(&flight->lane->lock, flags);
	/* The lock orders this after look() has cleared it, unless that saw the flight. */
	if (unlikely(!READ_ONCE(wd->armed)))
		arm(wd);
	submit_bio_noacct(&flight->bio);
}

void reca_watchdog_note_sent(struct reca_watchdog *wd)
{
	this_cpu_inc(wd->lanes->sent);
	if (unlikely(!READ_ONCE(wd->armed)))
		arm(wd);
}

void reca_watchdog_note_ended(struct reca_watchdog *wd)
{
	this_cpu_inc(wd->lanes->ended);
}

/* Returns whether any bio with a caller's memory is out. */
static bool count_clones(struct reca_watchdog *wd, unsigned long *ended)
{
	unsigned long sent = 0;
	int cpu;

	*ended = 0;
	for_each_possible_cpu(cpu)
		*ended += READ_ONCE(per_cpu_ptr(wd->lanes, cpu)->ended);
	/* A bio that is counted as ended must be counted as sent. */
	smp_rmb();
	for_each_possible_cpu(cpu)
		sent += READ_ONCE(per_cpu_ptr(wd->lanes, cpu)->sent);
	return sent != *ended;
}

bool reca_watchdog_holds_requests(struct reca_watchdog *wd)
{
	unsigned long before, now;

	if (!timeout_of(wd) || !count_clones(wd, &before))
		return false;
	while (count_clones(wd, &now) && now == before && !reca_watchdog_hung(wd))
		msleep(20);
	return reca_watchdog_hung(wd) && count_clones(wd, &now);
}

/* When the oldest bio that is out was sent, or the last clone ended. False: none is out. */
static bool find_oldest(struct reca_watchdog *wd, unsigned long *oldest)
{
	unsigned long ended;
	bool any = count_clones(wd, &ended);
	int cpu;

	if (!any || ended != wd->ended || !wd->ended_at)
		wd->ended_at = any ? jiffies | 1 : 0;
	wd->ended = ended;
	*oldest = wd->ended_at ?: jiffies;
	for_each_possible_cpu(cpu) {
		struct reca_flight_lane *lane = per_cpu_ptr(wd->lanes, cpu);
		struct reca_flight *flight;

		spin_lock_irq(&lane->lock);
		flight = list_first_entry_or_null(&lane->flights, struct reca_flight, link);
		if (flight && time_before(flight->sent, *oldest))
			*oldest = flight->sent;
		any |= !!flight;
		spin_unlock_irq(&lane->lock);
	}
	return any;
}

static bool abandon_one(struct reca_watchdog *wd, struct reca_flight_lane *lane)
{
	struct reca_flight *flight, ended;
	struct remains *remains;

	spin_lock_irq(&lane->lock);
	flight = list_first_entry_or_null(&lane->flights, struct reca_flight, link);
	if (flight) {
		list_del(&flight->link);
		flight->abandoned = true;
		atomic_inc(&wd->users);
		memcpy(&ended, flight, offsetof(struct reca_flight, watchdog));
	}
	spin_unlock_irq(&lane->lock);
	if (!flight)
		return false;
	if (ended.buf) {
		remains = kmalloc(struct_size(remains, pages, ended.nr_pages), GFP_NOIO | __GFP_NOFAIL);
		remains->count = ended.nr_pages;
		reca_buf_renew(ended.buf, ended.first_page, ended.nr_pages, remains->pages);
		list_add(&remains->link, &wd->remains);
	}
	/* A discard may yet land on the slots' next data, so it counts as a failure too. */
	ended.end(&ended, -RECA_EHUNG);
	return true;
}

static void set_hung(struct reca_watchdog *wd, bool hung)
{
	struct reca_device *rd = wd->rd;

	if (hung == wd->hung)
		return;
	WRITE_ONCE(wd->hung, hung);
	atomic_add(hung ? 1 : -1, &rd->hung_ssds);
	pr_err("%s: %pg %s\n", dev_name(&rd->dev), rd->lower[wd->dev].bdev,
	       hung ? "has hung, and is left behind" : "answers again");
}

static void look(struct work_struct *work)
{
	struct reca_watchdog *wd = container_of(to_delayed_work(work), struct reca_watchdog, look);
	unsigned long timeout = timeout_of(wd), oldest;
	bool any, late;
	int cpu;

	/* This is a full barrier, so a bio that we miss arms it again. */
	xchg(&wd->armed, false);
	any = find_oldest(wd, &oldest);
	late = any && timeout && time_after_eq(jiffies, oldest + timeout);
	set_hung(wd, late || (wd->hung && (any || atomic_read(&wd->users) > 1)));
	for_each_possible_cpu(cpu)
		while (wd->hung && abandon_one(wd, per_cpu_ptr(wd->lanes, cpu)))
			cond_resched();
	if (any || wd->hung)
		arm(wd);
}

static void destroy(struct reca_watchdog *wd)
{
	struct remains *remains, *next;
	int cpu;

	list_for_each_entry_safe(remains, next, &wd->remains, link) {
		for (unsigned int i = 0; i < remains->count; i++)
			put_page(remains->pages[i]);
		kfree(remains);
	}
	for_each_possible_cpu(cpu) {
		if (wd->lanes && per_cpu_ptr(wd->lanes, cpu)->spare)
			bio_put(&per_cpu_ptr(wd->lanes, cpu)->spare->bio);
	}
	bioset_exit(&wd->bios);
	free_percpu(wd->lanes);
	reca_lower_close(&wd->lower);
	kfree(wd);
}

static void release(struct work_struct *work)
{
	destroy(container_of(work, struct reca_watchdog, release));
	module_put(THIS_MODULE);
}

struct reca_watchdog *reca_watchdog_new(struct reca_device *rd, enum reca_dev dev)
{
	struct reca_watchdog *wd = kzalloc(sizeof(*wd), GFP_KERNEL);
	int cpu;

	if (!wd)
		return NULL;
	wd->rd = rd;
	wd->dev = dev;
	atomic_set(&wd->users, 1);
	INIT_LIST_HEAD(&wd->remains);
	INIT_DELAYED_WORK(&wd->look, look);
	INIT_WORK(&wd->release, release);
	wd->lanes = alloc_percpu(struct reca_flight_lane);
	if (!wd->lanes || bioset_init(&wd->bios, RESERVED_FLIGHTS, offsetof(struct reca_flight, bio),
				      BIOSET_NEED_BVECS | BIOSET_NEED_RESCUER)) {
		destroy(wd);
		return NULL;
	}
	for_each_possible_cpu(cpu) {
		spin_lock_init(&per_cpu_ptr(wd->lanes, cpu)->lock);
		INIT_LIST_HEAD(&per_cpu_ptr(wd->lanes, cpu)->flights);
	}
	return wd;
}

void reca_watchdog_free(struct reca_watchdog *wd)
{
	if (!wd)
		return;
	cancel_delayed_work_sync(&wd->look);
	atomic_sub(wd->hung, &wd->rd->hung_ssds);
	if (atomic_read_acquire(&wd->users) == 1) {
		destroy(wd);
		return;
	}
	swap(wd->lower, wd->rd->lower[wd->dev]);
	__module_get(THIS_MODULE);
	put(wd);
}

int __init reca_watchdogs_init(void)
{
	releases = alloc_workqueue("reca-releases", WQ_UNBOUND, 0);
	return releases ? 0 : -ENOMEM;
}

void reca_watchdogs_exit(void)
{
	destroy_workqueue(releases);
}
