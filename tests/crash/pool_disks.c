// SPDX-License-Identifier: GPL-2.0
/* What happens to one disk while the others run. */
#include "pool.h"

void calm_ssds(struct pool *p)
{
	calm_down(&p->run);
}

void calm_disk(struct disk *d)
{
	machine_revive(d->run.m);
	calm_down(&d->run);
}

static void must_work(const struct pool *p, int error, const char *what)
{
	if (error && !ssd_troubled(p))
		fail("%s failed with %d, and with no fault", what, error);
}

static void check_nothing_left(const struct machine *m, const char *whose)
{
	if (m->env.memory_bytes)
		fail("%s stop left %zd bytes", whose, m->env.memory_bytes);
	for (size_t i = 0; i < m->host->nr_flights; i++)
		if (m->host->flights[i].from == m)
			fail("%s stop left a transfer", whose);
}

/* As the driver does, once the last disk has gone. */
static void release_set(struct pool *p)
{
	struct machine *host = p->run.m;

	if (!list_empty(&host->set.engines))
		return;
	/* An error sets a probe off, which the stop must wait for. */
	if (host->set.loaded && !host->set.mirror && p->run.odds.fault && one_in(2))
		host->fault_odds[RECA_SSD] = pick(1, 2);
	must_work(p, reca_set_stop(&host->set), "a pool's stop");
	end_faults(&p->run);
	check_nothing_left(host, "a set's");
}

static void unload_disk(struct disk *d)
{
	struct machine *m = d->run.m;

	if (reca_engine_unload(&m->engine, RECA_PHASE_DETACHED))
		fail("an unload was refused");
	reca_engine_exit(&m->engine);
	forget_pinned(d);
	check_nothing_left(m, "a disk's");
	release_set(d->pool);
}

/* The model goes on from what the disk has after a crash. */
static void adopt(struct disk *d)
{
	bool may_cut = d->pool->may_cut;
	u64 *tokens;

	calm_ssds(d->pool);
	d->pool->may_cut = false;
	d->only_idle = false;
	tokens = machine_read_all(d->run.m);
	model_check_crashed(&d->run.model, tokens);
	model_adopt(&d->run.model, tokens);
	tokens_free(tokens);
	d->crashed = false;
	d->pool->may_cut = may_cut;
}

void has_left(struct disk *d)
{
	if (d->standing == GIVEN_UP)
		replace_disk(d);
	d->standing = OUTSIDE;
	if (d->crashed)
		adopt(d);
}

static void has_started(struct disk *d)
{
	d->standing = MEMBER;
	d->closed = false;
	d->written_bare = false;
	d->pool->shared = reca_set_shared(set_of(d->pool));
	d->pool->founding = false;
	if (d->crashed)
		adopt(d);
}

static bool ssd_failed(const struct pool *p)
{
	return set_of(p)->loaded && reca_ssd_retired(&set_of(p)->ssd);
}

void start_disk(struct disk *d)
{
	struct machine *m = d->run.m;
	bool may_notice = m->cold || d->written_bare;
	char why[RECA_MESSAGE_SIZE] = "";
	struct reca_status status;
	int error;

	/* What a failed SSD says in memory need not be what it has stored. */
	if (is_running(d) || d->standing == OUTSIDE || ssd_failed(d->pool))
		return;
	if (!set_of(d->pool)->loaded)
		calm_ssds(d->pool);
	error = start_guest(m, d->uuid, why);
	if (!error && *why && !may_notice)
		fail("at a start: %s", why);
	if (!error) {
		reca_engine_status(&m->engine, &status);
		pool_tally.warm_starts += d->closed && status.cached_bytes;
		pool_tally.late_starts += d->crashed && status.dirty_bytes &&
					  status.pool_running_disks > 1;
		has_started(d);
		return;
	}
	if (error == -ENOENT ? d->standing == MEMBER : !ssd_troubled(d->pool))
		fail("at a start: %s", why);
	d->closed = false;
	unload_disk(d);
	if (error == -ENOENT)
		has_left(d);
}

void stop_disk(struct disk *d)
{
	struct reca_engine *engine = engine_of(d);
	struct pool *p = d->pool;
	struct reca_status status;
	int error;

	calm_disk(d);
	calm_ssds(p);
	/*
	 * A stop must be safe with no flush before it, unless it has an SSD that it cannot save to.
	 */
	if (one_in(2) || ssd_troubled(p))
		flush(&d->run);
	reca_engine_suspend(engine);
	error = reca_engine_close(engine, NULL);
	must_work(p, error, "a stop");
	engine->loaded->ops->stats(engine->loaded, &status);
	unload_disk(d);
	d->closed = !error && status.settled;
	pool_tally.disk_stops += set_of(p)->loaded;
	pool_crash_point(p);
}

static void write_behind_its_back(struct disk *d)
{
	for (int i = 0; i < 8; i++) {
		calm_disk(d);
		submit_one(&d->run);
	}
	calm_disk(d);
	flush(&d->run);
	pool_tally.bare_writes++;
}

/*
 * An unload with no close, as when a leave cannot be made, must leave no clean page for a later
 * start.
 */
void abandon_disk(struct disk *d)
{
	calm_disk(d);
	calm_ssds(d->pool);
	if (ssd_troubled(d->pool))
		return;
	machine_clean(d->run.m);
	reca_engine_suspend(engine_of(d));
	unload_disk(d);
	if (!ssd_troubled(d->pool))
		write_behind_its_back(d);
}

void join(struct disk *d)
{
	char why[RECA_MESSAGE_SIZE] = "";
	struct machine *m = d->run.m;
	struct pool *p = d->pool;
	int error;

	calm_disk(d);
	if (!set_of(p)->loaded)
		calm_ssds(p);
	d->uuid = ++p->last_number;
	d->standing = IN_DOUBT;
	m->joins = true;
	error = start_guest(m, d->uuid, why);
	m->joins = false;
	must_work(p, error, "a join");
	if (error) {
		unload_disk(d);
		return;
	}
	pool_tally.joins++;
	pool_tally.ranges_reused += test_bit(reca_range_of(reca_page_of(m->engine.disk.base)),
					     p->ranges_used);
	__set_bit(reca_range_of(reca_page_of(m->engine.disk.base)), p->ranges_used);
	has_started(d);
}

static void take_out(struct disk *d, enum standing standing)
{
	int error;

	reca_engine_suspend(engine_of(d));
	d->standing = standing;
	error = reca_engine_leave(engine_of(d));
	must_work(d->pool, error, "a leave");
	unload_disk(d);
	pool_tally.leaves += !error;
	if (!error)
		has_left(d);
}

void leave(struct disk *d)
{
	calm_disk(d);
	calm_ssds(d->pool);
	heal(&d->run);
	if (machine_try_clean(d->run.m))
		take_out(d, IN_DOUBT);
	else
		must_work(d->pool, -EIO, "cleaning");
}

static void forget(struct disk *d)
{
	struct reca_set *set = set_of(d->pool);
	u8 uuid[RECA_UUID_SIZE] = {};
	char why[RECA_MESSAGE_SIZE];
	int error;

	memcpy(uuid, &d->uuid, sizeof(d->uuid));
	d->standing = GIVEN_UP;
	error = reca_set_forget(set, uuid, true, why);
	must_work(d->pool, error, "forgetting a disk");
	pool_tally.forgettings += !error;
	if (!error)
		has_left(d);
}

void throw_out(struct disk *d)
{
	if (is_running(d)) {
		calm_disk(d);
		d->crashed = true;
		take_out(d, GIVEN_UP);
	} else if (d->standing == MEMBER && set_of(d->pool)->loaded) {
		forget(d);
	}
}

/* Either a header changes first, or the record says that nothing vouches for the disk. */
void write_bare(struct disk *d)
{
	struct run *run = &d->run;

	d->written_bare = true;
	if (one_in(2))
		run->m->cold = true;
	else
		model_submit(&run->model, run->m,
			     &(struct reca_request){ RECA_WRITE, RECA_FUA, .end = 1 });
	write_behind_its_back(d);
}

/* The sectors that it gains lie at the start of its second range. */
void grow_disk(struct disk *d)
{
	sector_t gap = pages_to_sectors(RECA_RANGE_PAGES) - RECA_REGION_SECTORS;
	struct machine *m = d->run.m;
	int error;

	calm_disk(d);
	error = reca_engine_grow(&m->engine, m->media[RECA_DISK].sectors + gap);
	must_work(d->pool, error, "a disk's growth");
	if (error)
		return;
	m->hidden = 0;
	m->gap = gap;
	m->engine.disk.sectors = machine_disk_sectors(m);
	d->run.model.sectors = m->media[RECA_DISK].sectors;
	d->run.hot[0] = RECA_REGION_SECTORS;
	pool_tally.disk_growths++;
}
