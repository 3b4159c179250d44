// SPDX-License-Identifier: GPL-2.0
/* Whatever may happen to a cache between two requests. */
#include "run.h"

/* After each start, which sets some of these. Blocks are to move all the time. */
static void stir_tier(struct run *run)
{
	struct reca_tier_knobs *knobs = &run->m->engine.knobs.tier;

	knobs->migrate_requests = pick(4, 16, 64);
	knobs->migrate_idle_seconds = pick(0, 1);
	knobs->move_cost = pick(0, 0, 20);
	knobs->absorb_writes = !one_in(4);
	knobs->promote_reads = !one_in(4);
	knobs->heat.half_life = pick(8, 64);
	knobs->heat.queue_length = pick(0, 8);
	run->m->engine.tier->backup.delay_ns = pick(0, 100, 2000) * NSEC_PER_MSEC;
	run->m->engine.tier->backup.intent.round_ns = pick(0, 0, 100, 3000) * NSEC_PER_MSEC;
	/* Only a far larger map would take several transfers. */
	if (one_in(16))
		run->m->engine.tier->backup.most_segments = 1;
	run->hot[random_below(NR_HOT_SPOTS)] = one_in(2) ? random_below(run->model.sectors) :
						       run->model.on_disk + random_below(256);
	reca_engine_kick(&run->m->engine);
	/* Time passes too slowly here for the mover's rests to end. */
	run->m->env.now += 50 * NSEC_PER_MSEC;
	while (reca_env_run_timer(&run->m->env, run->m->env.now))
		;
}

void end_faults(struct run *run)
{
	memset(run->m->fault_odds, 0, sizeof(run->m->fault_odds));
	run->m->bad_write_odds = 0;
	run->m->bad_sector = 0;
	run->m->lie_odds = 0;
}

/* Lets the calls finish, and any transfer that has already failed. */
void calm_down(struct run *run)
{
	reca_env_wait(&run->m->env, !run->model.nr_busy);
	end_faults(run);
	for (int i = 0; i < 4096 && memchr_inv(run->m->faults, 0, sizeof(run->m->faults)); i++)
		machine_step(run->m);
}

void flush(struct run *run)
{
	model_submit(&run->model, run->m, &(struct reca_request){ .op = RECA_FLUSH });
	reca_env_wait(&run->m->env, !run->model.nr_busy);
}

void heal(struct run *run)
{
	struct model *model = &run->model;

	calm_down(run);
	for (u32 s = 0, end; s < model->sectors; s = end) {
		for (end = s + 1; end < model->sectors && end % 512; end++)
			if (model->at[end].wounded != model->at[s].wounded)
				break;
		if (!model->at[s].wounded)
			continue;
		model_submit(model, run->m,
			     &(struct reca_request){ .op = RECA_WRITE, .start = s, .end = end });
		reca_env_wait(&run->m->env, !model->nr_busy);
	}
}

void format(struct run *run)
{
	char why[RECA_MESSAGE_SIZE];

	run->expect.ssd_optional = true;
	if (machine_format(run->m, why))
		fail("%s", why);
	run->expect.ssd_optional = false;
}

void unload(struct machine *m)
{
	if (reca_engine_unload(&m->engine, RECA_PHASE_DETACHED))
		fail("an unload was refused");
	if (m->env.memory_bytes || m->nr_flights)
		fail("a stop left %zu bytes and %zu transfers", m->env.memory_bytes, m->nr_flights);
}

/* For the next start. Without them, a page that is known to be wrong would be believed. */
static void maybe_switch_checksums(struct run *run)
{
	if (one_in(run->odds.sums) && !run->model.wounded)
		run->m->engine.knobs.checksums = !run->m->engine.knobs.checksums;
}

void start_after_crash(struct run *run)
{
	struct machine *m = run->m;
	u64 *tokens;

	run->expect.ssds_may_differ = true;
	run->model.redundant = false;
	model_forget_sums(&run->model, 0, run->model.sectors);
	recover(m, &run->expect);
	tokens = machine_read_all(m);
	model_check_crashed(&run->model, tokens);
	model_adopt(&run->model, tokens);
	tokens_free(tokens);
}

static void crash(struct run *run)
{
	struct reca_settings knobs = random_knobs(run);
	struct machine *old = run->m, *m = machine_crash(old, &knobs);

	machine_free(old);
	take_machine(run, m);
	maybe_switch_checksums(run);
	start_after_crash(run);
}

void restart(struct run *run)
{
	struct machine *m = run->m;
	const struct reca_mirror *mirror = m->set.mirror;
	bool cut;
	int error;

	calm_down(run);
	/*
	 * A stop must be safe with no flush before it, unless it has an SSD that it cannot save to.
	 */
	if (one_in(2) || m->faults[RECA_SSD] || run->model.wounded)
		flush(run);
	run->stopping = true;
	reca_engine_suspend(&m->engine);
	error = reca_engine_close(&m->engine, NULL);
	if (error && !m->faults[RECA_SSD] && !run->model.wounded)
		fail("a stop failed with no fault");
	if (m->tier_block_bytes)
		check_losses(m, true);
	if (error)
		model_forget_sums(&run->model, 0, run->model.sectors);
	if (!error && one_in(run->odds.old) && !run->model.wounded && !m->set.ssd.broken &&
	    (!mirror || in_step(mirror)))
		machine_make_old(m);
	/*
	 * Every flush has failed since the journal ended, so the volume comes back as after a power
	 * cut.
	 */
	cut = m->set.meta.journal.ended;
	unload(m);
	crash_point(m, &run->expect);
	run->stopping = false;
	maybe_switch_checksums(run);
	if (cut)
		start_after_crash(run);
	else
		recover(m, &run->expect);
}

static void replace_ssd(struct run *run)
{
	struct machine *m = run->m;
	bool erases;

	heal(run);
	machine_clean(m);
	reca_engine_suspend(&m->engine);
	run->expect.ssd_optional = true;
	/* An SSD that was dropped is not among those that the record names. */
	reca_for_each_ssd(dev) {
		if (m->set.mirror && m->set.mirror->members[dev].dropped) {
			reca_mirror_release(m->set.mirror, dev);
			machine_plug(m, dev, m->media[dev].sectors);
		}
	}
	unload(m);
	/* The erase may never come about. */
	erases = m->media[RECA_READ_SSD].sectors || one_in(2);
	reca_for_each_ssd(dev)
		if (erases && m->media[dev].sectors && reca_super_erase(&m->env, dev))
			fail("an erase failed with no fault");
	/* Detaching has the record forget both at once. */
	if (m->media[RECA_READ_SSD].sectors)
		machine_plug(m, RECA_READ_SSD, m->media[RECA_SSD].sectors);
	for (int i = 0; i < 4; i++) {
		submit_one(run);
		calm_down(run);
	}
	if (!erases) {
		flush(run);
		machine_plug(m, RECA_SSD, m->media[RECA_SSD].sectors);
	}
	format(run);
}

/* A cache with RAM gets its second SSD, or a new one for the one that has failed. */
void add_ssd(struct run *run)
{
	struct machine *m = run->m;
	struct reca_engine *engine = &m->engine;
	char why[RECA_MESSAGE_SIZE];
	enum reca_dev dev;

	calm_down(run);
	if (!engine->set->ram || (engine->set->mirror && !engine->set->ssd.broken) ||
	    reca_ssd_retired(&engine->set->ssd))
		return;
	dev = engine->set->mirror && engine->set->mirror->members[RECA_SSD].dropped ? RECA_SSD :
										      RECA_READ_SSD;
	heal(run);
	machine_clean(m);
	reca_engine_suspend(engine);
	if (engine->set->mirror)
		reca_set_release_ssd(engine->set, dev);
	machine_plug(m, dev, m->media[reca_other_ssd(dev)].sectors);
	run->expect.attaching = true;
	if (reca_set_add_ssd(engine->set, dev, m->ram_pages, why))
		fail("%s", why);
	run->expect.attaching = false;
	reca_engine_resume(engine);
	memset(&m->faults[RECA_SSD], 0, 2 * sizeof(*m->faults));
	tally.ssds_added++;
}

/* Of a pair, only one SSD fails, and the write SSD not while the other catches up after a crash. */
enum reca_dev choose_victim(struct run *run)
{
	struct machine *m = run->m;
	const struct reca_mirror *mirror = m->set.mirror;

	if (one_in(3))
		return RECA_DISK;
	if (!mirror)
		return RECA_SSD;
	/* Lies can cost it an SSD too. */
	if (run->odds.lie || m->set.ssd.broken || m->fault_odds[RECA_SSD] ||
	    m->fault_odds[RECA_READ_SSD] || m->faults[RECA_SSD] || m->faults[RECA_READ_SSD])
		return RECA_DISK;
	tally.ssds_dropped++;
	return mirror->stale || one_in(3) ? RECA_READ_SSD : RECA_SSD;
}

/* No read takes any time here, so the cache is told of some that did. */
static void seem_slow(struct reca_volume *volume)
{
	for (int i = 0; i < 3; i++)
		reca_offload_note_ssd(&volume->offload, volume->target.disk, NSEC_PER_SEC, 1);
}

/* Only a cache far larger than these would evict in the background, and into lanes. */
void seem_large(struct reca_evictor *ev)
{
	ev->headroom = 6;
	if (!ev->free->lanes && reca_freelist_add_lanes(ev->free, ev->env, 2))
		fail("out of memory");
}

void scrub(struct run *run)
{
	struct reca_walk walk = {};
	int error;

	do {
		error = reca_engine_scrub(&run->m->engine, &walk);
	} while (!error && walk.cursor < walk.end && !one_in(16));
	if (walk.lost_bytes && !run->m->host->faults[RECA_SSD] &&
	    (!run->model.wounded || run->model.redundant))
		fail("a scrub found %llu bytes lost, with no fault", walk.lost_bytes);
	tally.scrubs++;
}

static void become_sole_writer(struct run *run)
{
	struct reca_engine *engine = &run->m->engine;

	calm_down(run);
	reca_engine_suspend(engine);
	engine->sole_writer = true;
	if (reca_engine_keep_clean(engine) && !run->m->faults[RECA_SSD] && !run->model.wounded)
		fail("clean pages cannot be kept, with no fault");
	reca_engine_resume(engine);
}

static void lie_and_scrub(struct run *run)
{
	struct machine *m = run->m;

	m->lie_odds = run->odds.lie;
	if (one_in(run->odds.scribble))
		model_scribble(&run->model);
	if (one_in(run->odds.scrub))
		scrub(run);
	if (m->engine.volume && !m->engine.sole_writer && one_in(4 * run->odds.restart))
		become_sole_writer(run);
}

/*
 * Such an SSD cannot be told that its clean pages are out of date, so the next start must be cold.
 */
static bool ssd_stays_dead(const struct run *run)
{
	const struct reca_engine *engine = &run->m->engine;

	return run->forgetful && !engine->set->mirror &&
	       engine->set->meta.ledger.lone.keeps_clean && reca_ssd_retired(&engine->set->ssd);
}

void perturb(struct run *run)
{
	const struct odds *odds = &run->odds;
	struct machine *m = run->m;

	if (m->tier_block_bytes && one_in(2))
		stir_tier(run);
	if (m->engine.volume && one_in(odds->slow_ssd))
		seem_slow(m->engine.volume);
	if (m->engine.volume && one_in(odds->grow))
		seem_large(&m->engine.volume->pool->evictor);
	if (one_in(odds->knobs)) {
		m->engine.knobs.settings = random_knobs(run);
		m->engine.knobs.flush_both = run->expect.both_flushed || one_in(3);
		reca_engine_apply_knobs(&m->engine);
		tally.switches++;
	}
	if (one_in(odds->fault))
		m->fault_odds[choose_victim(run)] = pick(1, 8, 8, 40, 40);
	else if (one_in(8))
		end_faults(run);
	if (ssd_stays_dead(run))
		m->fault_odds[RECA_SSD] = 1;
	m->bad_write_odds = odds->bad_write;
	lie_and_scrub(run);
	if (m->tier_block_bytes)
		change_devices(run);
	if (one_in(odds->clean))
		reca_clean_once(&m->engine, one_in(2));
	if (one_in(4 * odds->clean))
		reca_engine_invalidate(&m->engine);
	if (one_in(odds->clean))
		tally.reclaimed += reca_engine_reclaim(&m->engine, pick(1, 64, 4096));
	if (one_in(odds->sleep))
		reca_env_run_timer(&m->env, U64_MAX);

	if (one_in(odds->restart))
		restart(run);
	else if (one_in(odds->replace))
		replace_ssd(run);
	else if (one_in(odds->crash))
		crash(run);
	else if (one_in(odds->fault) && one_in(3))
		add_ssd(run);
}
