// SPDX-License-Identifier: GPL-2.0
/* Whatever may happen to a pool between two requests. */
#include "pool.h"

#define MAX_SSD_PAGES	400

/* Some disks stay away for a while. */
static void start_some(struct pool *p)
{
	u32 first = random_below(MAX_GUESTS);

	for (u32 i = 0; i < MAX_GUESTS; i++)
		if (!p->shared || !one_in(4))
			start_disk(&p->disks[(first + i) % MAX_GUESTS]);
}

void crash_pool(struct pool *p)
{
	struct reca_settings knobs = random_knobs(&p->run);
	struct machine *old = p->run.m, *host = machine_crash(old, &knobs);

	machine_free(old);
	take_host(p, host);
	if (one_in(p->run.odds.sums) && !p->wounded)
		host->engine.knobs.checksums = !host->engine.knobs.checksums;
	p->run.expect.ssds_may_differ = true;
	p->run.model.redundant = false;
	for_each_disk(d, p) {
		d->crashed = true;
		d->run.model.redundant = false;
		forget_pinned(d);
	}
	for_each_disk(d, p)
		if (d->standing == OUTSIDE)
			has_left(d);
	start_some(p);
}

static void restart_pool(struct pool *p)
{
	for_each_running(d, p)
		stop_disk(d);
	start_some(p);
}

static void calm_all(struct pool *p)
{
	for_each_running(d, p)
		calm_disk(d);
	calm_ssds(p);
}

static void suspend_all(struct pool *p)
{
	for_each_running(d, p)
		reca_engine_suspend(engine_of(d));
}

static void resume_all(struct pool *p)
{
	for_each_running(d, p)
		if (reca_engine_resume(engine_of(d)))
			fail("a disk could not be resumed");
}

static void found(struct pool *p)
{
	char why[RECA_MESSAGE_SIZE];

	calm_all(p);
	suspend_all(p);
	p->founding = true;
	if (reca_engine_share(engine_of(p->disks), why) &&
	    (!ssd_troubled(p) || reca_set_shared(set_of(p))))
		fail("%s", why);
	p->founding = false;
	p->shared = reca_set_shared(set_of(p));
	if (p->shared)
		p->run.m->reaches = NULL;
	pool_tally.foundings += p->shared;
	resume_all(p);
}

static void grow_ssds(struct pool *p)
{
	struct machine *host = p->run.m;
	u32 sectors = host->media[RECA_SSD].sectors + pages_to_sectors(pick(48, 64, 100));
	u32 slots = reca_map_size(host->set.meta.map);
	char why[RECA_MESSAGE_SIZE];
	struct reca_members members;

	if (sectors > pages_to_sectors(MAX_SSD_PAGES))
		return;
	calm_all(p);
	reca_for_each_ssd(dev)
		if (host->media[dev].sectors)
			medium_grow(&host->media[dev], sectors);
	members = machine_members(host);
	suspend_all(p);
	if (!reca_set_grow(&host->set, &members, why)) {
		if (reca_map_size(host->set.meta.map) <= slots)
			fail("a growth has added no slot");
		pool_tally.lone_growths += !p->shared;
		pool_tally.pool_growths += p->shared;
		pool_tally.pair_growths += !!host->set.mirror;
	} else if (!ssd_troubled(p) && !host->set.ssd.degraded) {
		fail("%s", why);
	}
	resume_all(p);
}

/* A pool with RAM gets its second SSD, or a new one for the one that has failed. */
static void add_second_ssd(struct pool *p)
{
	struct machine *host = p->run.m;
	struct reca_set *set = &host->set;
	char why[RECA_MESSAGE_SIZE];
	enum reca_dev dev;

	calm_all(p);
	if (!set->ram || (set->mirror && !set->ssd.broken) || reca_ssd_retired(&set->ssd))
		return;
	dev = set->mirror && set->mirror->members[RECA_SSD].dropped ? RECA_SSD : RECA_READ_SSD;
	for_each_running(d, p) {
		heal(&d->run);
		machine_clean(d->run.m);
	}
	if (reca_ledger_nr_dirty(&set->meta.ledger))
		return;
	p->may_cut = false;
	suspend_all(p);
	if (set->mirror)
		reca_set_release_ssd(set, dev);
	machine_plug(host, dev, host->media[reca_other_ssd(dev)].sectors);
	p->run.expect.attaching = true;
	if (reca_set_add_ssd(set, dev, host->ram_pages, why))
		fail("%s", why);
	p->run.expect.attaching = false;
	/* Only the write SSD had the clean pages. */
	for_each_disk(d, p)
		if (dev == RECA_SSD)
			forget_pinned(d);
	resume_all(p);
	memset(&host->faults[RECA_SSD], 0, 2 * sizeof(*host->faults));
	tally.ssds_added++;
}

static void become_sole_writer(struct disk *d)
{
	struct reca_engine *engine = engine_of(d);

	calm_disk(d);
	calm_ssds(d->pool);
	reca_engine_suspend(engine);
	engine->sole_writer = true;
	if (reca_engine_keep_clean(engine) && !ssd_troubled(d->pool))
		fail("clean pages cannot be kept, with no fault");
	reca_engine_resume(engine);
}

static void make_faults(struct pool *p, struct disk *d)
{
	struct machine *m = d->run.m;

	if (one_in(p->run.odds.fault)) {
		enum reca_dev dev = one_in(2) ? RECA_DISK : choose_victim(&p->run);

		(dev == RECA_DISK ? m : m->host)->fault_odds[dev] = pick(1, 8, 8, 40, 40);
	} else if (one_in(8)) {
		end_faults(&p->run);
		end_faults(&d->run);
	}
	m->host->lie_odds = p->run.odds.lie;
	if (m->hung && one_in(30))
		machine_revive(m);
	/* With no memory at all, the others may wait for the spare buffer that it has. */
	else if (p->shared && m->host->no_memory_odds != 1 && one_in(p->odds.hang))
		m->hung = true;
}

static void turn_knobs(struct disk *d)
{
	const struct odds *odds = &d->run.odds;
	struct reca_engine *engine = engine_of(d);

	if (one_in(odds->grow))
		seem_large(&engine->volume->pool->evictor);
	if (one_in(odds->knobs)) {
		engine->knobs.settings = random_knobs(&d->run);
		engine->knobs.flush_both = d->run.expect.both_flushed || one_in(3);
		reca_engine_apply_knobs(engine);
		tally.switches++;
	}
	if (one_in(odds->clean))
		reca_clean_once(engine, one_in(2));
	if (one_in(4 * odds->clean)) {
		reca_engine_invalidate(engine);
		forget_pinned(d);
	}
	if (one_in(odds->scribble))
		model_scribble(&d->run.model);
	if (one_in(odds->scrub) && !d->run.m->hung)
		scrub(&d->run);
	if (one_in(odds->sleep))
		reca_env_run_timer(&d->run.m->host->env, U64_MAX);
}

static void command_disk(struct pool *p, struct disk *d)
{
	const struct pool_odds *odds = &p->odds;

	if (d->run.m->hidden && !d->crashed && d->standing == MEMBER && one_in(16))
		grow_disk(d);
	else if (d->standing == OUTSIDE && p->shared && one_in(odds->join))
		join(d);
	else if (d->closed && !d->crashed && d->standing == MEMBER && one_in(2 * odds->start))
		write_bare(d);
	else if (!is_running(d) && one_in(odds->start))
		start_disk(d);
	else if (p->shared && one_in(is_running(d) ? 2 * odds->leave : odds->leave / 2))
		throw_out(d);
	else if (is_running(d) && p->shared && one_in(odds->leave))
		leave(d);
	else if (is_running(d) && p->shared && one_in(2 * odds->stop))
		abandon_disk(d);
	else if (is_running(d) && one_in(odds->stop))
		stop_disk(d);
	else if (is_running(d) && !engine_of(d)->sole_writer && one_in(8 * odds->stop))
		become_sole_writer(d);
}

static void command_pool(struct pool *p)
{
	const struct odds *odds = &p->run.odds;

	if (one_in(odds->crash))
		crash_pool(p);
	else if (!set_of(p)->loaded)
		return;
	else if (!p->shared && one_in(p->odds.found))
		found(p);
	else if (one_in(reca_ssd_retired(&set_of(p)->ssd) ? 30 : 2 * odds->restart))
		restart_pool(p);
	else if (one_in(p->odds.grow))
		grow_ssds(p);
	else if (one_in(odds->fault ? 60 : 200))
		add_second_ssd(p);
}

void perturb_pool(struct pool *p, struct disk *d)
{
	if (is_running(d)) {
		make_faults(p, d);
		turn_knobs(d);
		steer_space(d);
	}
	p->may_cut = true;
	command_disk(p, d);
	command_pool(p);
	p->may_cut = false;
}
