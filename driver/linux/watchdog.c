// SPDX-License-Identifier: GPL-2.0
/*
 * Notices an SSD that has stopped answering. A bio cannot be called back, so it is abandoned: its
 * buffer gets other blocks, and the engine is told that it has failed. Until every such bio has
 * ended, the SSD is sent nothing more, and it is held even if its cache goes.
 *
 * A bio with a caller's own memory cannot be abandoned. Those are only counted.
 *
 * A cgroup's limit may keep a bio from the SSD for any time. So a silent SSD is sent a probe, a
 * read that is in no such cgroup, to give it the chance to answer.
 */
#define pr_fmt(fmt) "reca: " fmt

#include <linux/bio.h>
#include <linux/blk-cgroup.h>
#include <linux/cgroup.h>
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "device.h"

#define RESERVED_FLIGHTS	16
#define LOOKS_PER_TIMEOUT	4
#define INLINE_VECS		4	/* as many as a bio set keeps inside each bio */

struct reca_flight_lane {
	spinlock_t lock;	/* protects the next two; the oldest flight is first */
	struct list_head flights;
	bool answered;		/* a flight has ended since the last look */
	struct reca_flight *spare;	/* ready for a short transfer */
	unsigned long sent, ended;	/* bios with a caller's memory */
};

struct remains {
	struct list_head link;
	unsigned int count;
	void *blocks[];
};

struct reca_watchdog {
	struct reca_flight_lane __percpu *lanes;
	bool armed, hung;
	struct bio_set bios;
	struct reca_ssds *ssds;
	enum reca_dev dev;
	struct delayed_work look;
	unsigned long ended, ended_at;	/* as of the last look that found a change */
	unsigned long answered_at;
	struct list_head hung_link;
	char name[BDEVNAME_SIZE];

	struct block_device *bdev;
	bool probing;
	struct work_struct send_probe;	/* its own, since it sleeps if the SSD has no free tag */
	void *probe_block;
	struct bio_vec probe_vec;
	struct bio probe;

	atomic_t users;			/* the device, the probe, and each abandoned bio */
	struct list_head remains;	/* the blocks of those */
	struct reca_lower lower;
	struct work_struct release;
};

/* Its own, so that the module can wait for the last release or probe to return. */
static struct workqueue_struct *releases;

static LIST_HEAD(all_hung);
static DEFINE_SPINLOCK(all_hung_lock);

static unsigned long timeout_of(const struct reca_watchdog *wd)
{
	/* A tiered volume has no other copy to go on with, but it can do without a spare. */
	if (wd->ssds->tiered && wd->dev != RECA_SPARE)
		return 0;
	return (unsigned long)READ_ONCE(wd->ssds->set.knobs.ssd_timeout) * HZ;
}

static void arm(struct reca_watchdog *wd)
{
	/* With no timeout it still looks now and then, as the knob may change. */
	unsigned long delay = (timeout_of(wd) ?: 60 * HZ) / LOOKS_PER_TIMEOUT;

	if (!xchg(&wd->armed, true))
		queue_delayed_work(wd->ssds->looks, &wd->look, min_t(unsigned long, delay, 2 * HZ));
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
	return flight->bio.bi_max_vecs == INLINE_VECS;
}

/* Each CPU keeps one, unless the reserve is short. */
static void free_flight(struct reca_watchdog *wd, struct reca_flight *flight)
{
	bio_uninit(&flight->bio);
	/*
	 * As in mempool_free(): if the flight came from the reserve, we must see that it is short.
	 */
	smp_rmb();
	if (!is_short(flight) || READ_ONCE(wd->bios.bio_pool.curr_nr) < RESERVED_FLIGHTS ||
	    this_cpu_cmpxchg(wd->lanes->spare, NULL, flight))
		bio_put(&flight->bio);
}

static void flight_endio(struct bio *bio)
{
	struct reca_flight *flight = container_of(bio, struct reca_flight, bio), ended;
	int error = bio_op(bio) == REQ_OP_DISCARD ? 0 : reca_ssd_errno(bio->bi_status);
	struct reca_watchdog *wd = flight->watchdog;
	unsigned long flags;
	bool abandoned;

	spin_lock_irqsave(&flight->lane->lock, flags);
	abandoned = flight->abandoned;
	if (likely(!abandoned))
		list_del(&flight->link);
	flight->lane->answered = true;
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
	struct reca_flight *flight = nr_vecs <= INLINE_VECS ?
					     this_cpu_xchg(wd->lanes->spare, NULL) :
					     NULL;

	if (likely(flight)) {
		bio_init(&flight->bio, NULL, flight->bio.bi_io_vec, INLINE_VECS, opf);
		flight->bio.bi_pool = &wd->bios;
		return flight;
	}
	flight = container_of(bio_alloc_bioset(NULL, max_t(unsigned int, nr_vecs, INLINE_VECS), opf,
					       GFP_NOIO, &wd->bios),
			      struct reca_flight, bio);
	flight->watchdog = wd;
	flight->abandoned = false;
	return flight;
}

static bool may_be_throttled(struct bio *bio)
{
#ifdef CONFIG_BLK_CGROUP
	struct cgroup_subsys_state *css = bio_blkcg_css(bio);

	return css && css->parent;
#else
	return false;
#endif
}

void reca_flight_submit(struct reca_flight *flight)
{
	struct reca_watchdog *wd = flight->watchdog;
	unsigned long flags;

	flight->bio.bi_end_io = flight_endio;
	flight->sent = jiffies;
	flight->may_be_throttled = may_be_throttled(&flight->bio);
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

static void probe_endio(struct bio *bio)
{
	struct reca_watchdog *wd = container_of(bio, struct reca_watchdog, probe);
	struct reca_flight_lane *lane = raw_cpu_ptr(wd->lanes);
	unsigned long flags;

	spin_lock_irqsave(&lane->lock, flags);
	lane->answered = true;
	spin_unlock_irqrestore(&lane->lock, flags);
	bio_uninit(bio);
	/* Pairs with the xchg() in probe(), which reuses the bio. */
	smp_store_release(&wd->probing, false);
	put(wd);
}

static void send_probe(struct work_struct *work)
{
	struct reca_watchdog *wd = container_of(work, struct reca_watchdog, send_probe);

	bio_init(&wd->probe, wd->bdev, &wd->probe_vec, 1, REQ_OP_READ | REQ_SYNC);
	reca_bio_add(&wd->probe, wd->probe_block, RECA_BLOCK_SIZE);
	wd->probe.bi_end_io = probe_endio;
	submit_bio_noacct(&wd->probe);
}

static void probe(struct reca_watchdog *wd)
{
	if (xchg(&wd->probing, true))
		return;
	atomic_inc(&wd->users);
	queue_work(releases, &wd->send_probe);
}

/* Returns whether a flight or a probe has ended since the last look. */
static bool note_answers(struct reca_watchdog *wd)
{
	bool answered = false;
	int cpu;

	for_each_possible_cpu(cpu) {
		struct reca_flight_lane *lane = per_cpu_ptr(wd->lanes, cpu);

		spin_lock_irq(&lane->lock);
		answered |= lane->answered;
		lane->answered = false;
		spin_unlock_irq(&lane->lock);
	}
	if (answered)
		wd->answered_at = jiffies;
	return answered;
}

/* A cgroup's limit may hold a bio back for any time, so it is late only while the SSD is silent. */
static bool find_oldest_flight(struct reca_watchdog *wd, struct reca_flight_lane *lane,
			       unsigned long *oldest)
{
	struct reca_flight *flight;
	bool any;

	spin_lock_irq(&lane->lock);
	any = !list_empty(&lane->flights);
	list_for_each_entry(flight, &lane->flights, link) {
		if (!time_before(flight->sent, *oldest))
			break;
		if (!flight->may_be_throttled || time_after(flight->sent, wd->answered_at))
			*oldest = flight->sent;
		else if (time_before(wd->answered_at, *oldest))
			*oldest = wd->answered_at;
	}
	spin_unlock_irq(&lane->lock);
	return any;
}

/*
 * When the oldest bio that is out was sent, or for clones, when the SSD last answered. False: none
 * is out.
 */
static bool find_oldest(struct reca_watchdog *wd, unsigned long *oldest)
{
	unsigned long ended;
	bool any = count_clones(wd, &ended);
	int cpu;

	if (note_answers(wd) || !any || ended != wd->ended || !wd->ended_at)
		wd->ended_at = any ? jiffies | 1 : 0;
	wd->ended = ended;
	*oldest = wd->ended_at ?: jiffies;
	for_each_possible_cpu(cpu)
		any |= find_oldest_flight(wd, per_cpu_ptr(wd->lanes, cpu), oldest);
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
		remains = kmalloc(struct_size(remains, blocks, ended.nr_blocks),
				  GFP_NOIO | __GFP_NOFAIL);
		remains->count = ended.nr_blocks;
		reca_buf_renew(ended.buf, ended.first_block, ended.nr_blocks, remains->blocks);
		list_add(&remains->link, &wd->remains);
	}
	/* A discard may yet land on the slots' next data, so it counts as a failure too. */
	ended.end(&ended, -RECA_EHUNG);
	return true;
}

static void list_as_hung(struct reca_watchdog *wd, bool hung)
{
	spin_lock(&all_hung_lock);
	list_del_init(&wd->hung_link);
	if (hung)
		list_add_tail(&wd->hung_link, &all_hung);
	spin_unlock(&all_hung_lock);
}

ssize_t reca_watchdogs_show_hung(char *page)
{
	struct reca_watchdog *wd;
	int at = 0;

	spin_lock(&all_hung_lock);
	list_for_each_entry(wd, &all_hung, hung_link)
		at += sysfs_emit_at(page, at, "%s%s", at ? " " : "", wd->name);
	spin_unlock(&all_hung_lock);
	return at + sysfs_emit_at(page, at, "\n");
}

static void set_hung(struct reca_watchdog *wd, bool hung)
{
	if (hung == wd->hung)
		return;
	WRITE_ONCE(wd->hung, hung);
	atomic_add(hung ? 1 : -1, &wd->ssds->hung);
	list_as_hung(wd, hung);
	pr_err("%s: %s %s\n", wd->ssds->name, wd->name,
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
	if (any && timeout && !wd->hung &&
	    time_after_eq(jiffies, oldest + timeout / LOOKS_PER_TIMEOUT))
		probe(wd);
	if (any || wd->hung)
		arm(wd);
}

static void destroy(struct reca_watchdog *wd)
{
	struct remains *remains, *next;
	int cpu;

	list_as_hung(wd, false);
	list_for_each_entry_safe(remains, next, &wd->remains, link) {
		for (unsigned int i = 0; i < remains->count; i++)
			reca_block_free(remains->blocks[i]);
		kfree(remains);
	}
	for_each_possible_cpu(cpu) {
		if (wd->lanes && per_cpu_ptr(wd->lanes, cpu)->spare)
			bio_put(&per_cpu_ptr(wd->lanes, cpu)->spare->bio);
	}
	reca_block_free(wd->probe_block);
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

struct reca_watchdog *reca_watchdog_new(struct reca_ssds *ssds, enum reca_dev dev)
{
	struct reca_watchdog *wd = kzalloc(sizeof(*wd), GFP_KERNEL);
	int cpu;

	if (!wd)
		return NULL;
	wd->ssds = ssds;
	wd->dev = dev;
	wd->answered_at = jiffies;
	wd->bdev = ssds->lower[dev].bdev;
	snprintf(wd->name, sizeof(wd->name), "%pg", wd->bdev);
	atomic_set(&wd->users, 1);
	INIT_LIST_HEAD(&wd->hung_link);
	INIT_LIST_HEAD(&wd->remains);
	INIT_DELAYED_WORK(&wd->look, look);
	INIT_WORK(&wd->release, release);
	INIT_WORK(&wd->send_probe, send_probe);
	wd->probe_block = reca_block_alloc(GFP_KERNEL);
	wd->lanes = alloc_percpu(struct reca_flight_lane);
	if (!wd->probe_block || !wd->lanes ||
	    bioset_init(&wd->bios, RESERVED_FLIGHTS, offsetof(struct reca_flight, bio),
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
	atomic_sub(wd->hung, &wd->ssds->hung);
	if (atomic_read_acquire(&wd->users) == 1) {
		destroy(wd);
		return;
	}
	swap(wd->lower, wd->ssds->lower[wd->dev]);
	__module_get(THIS_MODULE);
	put(wd);
}

void reca_watchdogs_swap(struct reca_ssds *ssds)
{
	swap(ssds->watchdogs[RECA_SSD], ssds->watchdogs[RECA_SPARE]);
	reca_for_each_ssd(dev)
		ssds->watchdogs[dev]->dev = dev;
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
