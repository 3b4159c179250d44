// SPDX-License-Identifier: GPL-2.0
/* One seed: a small cache, a workload, and whatever else may happen to a cache. */
#include "recovery.h"

#define NR_HOT_SPOTS	4
#define NR_STREAMS	3

/* How often things happen in this seed: one in so many, or 0 for never. */
struct odds {
	u32 flush, fua, discard, zero, unaligned, large, cold, sequential;
	u32 knobs, restart, crash, replace, fault, bad_write, clean, sleep, slow_ssd, grow;
};

struct run {
	struct machine *m;
	struct model model;
	struct expectation expect;
	struct odds odds;
	u32 requests, depth, hot_sectors;
	u32 nr_streams, write_percent[NR_STREAMS];
	u32 hot[NR_HOT_SPOTS], next_sector;
	bool write_back_allowed, stopping;
};

#define pick(...)	({ static const u32 choices[] = { __VA_ARGS__ }; random_of(choices); })

static struct reca_settings random_knobs(const struct run *run)
{
	struct reca_settings knobs = {
		.mode = one_in(2) ? RECA_MODE_WB : random_below(RECA_NR_MODES),
		.line_size = one_in(4) ? 0 : RECA_MIN_LINE << (one_in(2) ? random_below(3) :
									    random_below(9)),
	};
	u32 nr_policies = 0;

	while (reca_policies[nr_policies])
		nr_policies++;
	knobs.policy = reca_policies[random_below(nr_policies + 1)];
	/* Only then can streams differ in their write policies. */
	if (run->nr_streams > 1 && !one_in(4))
		knobs.mode = RECA_MODE_AUTO_WB;
	if (!run->write_back_allowed && knobs.mode <= RECA_MODE_WB)
		knobs.mode = one_in(2) ? RECA_MODE_AUTO : RECA_MODE_WT;
	return knobs;
}

static bool in_step(const struct reca_mirror *mirror)
{
	return !mirror->stale && mirror->relay.durable >= mirror->catch_up;
}

static void on_write(struct machine *m, const struct reca_transfer *t)
{
	struct run *run = m->owner;
	const struct reca_engine *engine = &m->engine;
	bool running = engine->phase == RECA_PHASE_RUNNING;

	tally.in_stop += run->stopping;
	if (running && t->op == RECA_WRITE && !t->req) {
		tally.in_destage += t->dev == RECA_DISK;
		tally.in_journal += t->buf == engine->meta.journal.buf;
		tally.in_super += t->buf == engine->meta.super.buf;
	}
	tally.in_move += running && engine->tier && engine->tier->mover.busy;
	if (running && engine->mirror) {
		tally.in_relay += t->dev == RECA_READ_SSD;
		tally.in_resync += engine->mirror->stale;
		tally.in_label += t->buf == engine->mirror->members[t->dev].label && t->buf;
		run->expect.ssds_may_differ &= !in_step(engine->mirror);
	}
	crash_point(m, &run->expect);
}

static void on_done(struct machine *m, struct call *call)
{
	struct run *run = m->owner;
	bool promises = call->req.op == RECA_FLUSH || call->req.flags & (RECA_FUA | RECA_PREFLUSH);

	model_done(&run->model, m, call);
	/* The moment at which a promise is newest. */
	if (promises)
		crash_point(m, &run->expect);
}

static void deal_write_policies(struct machine *m)
{
	static struct reca_class_table table;

	reca_classes_default(&table);
	for (u32 i = 0; i < table.count; i++) {
		snprintf(table.classes[i].write_policy, RECA_WORD_SIZE, "%s",
			 reca_mode_names[one_in(2) ? RECA_MODE_WB : RECA_MODE_WT + random_below(3)]);
		table.classes[i].read_admission = random_below(RECA_NR_ADMITS);
	}
	reca_analyzer_set_classes(&m->engine.steering.analyzer, &table);
}

static bool streams_differ(const struct run *run)
{
	const struct reca_stream *streams = run->m->engine.steering.analyzer.streams;

	return streams[0].profile.advice.settings.mode != streams[1].profile.advice.settings.mode;
}

static void take_machine(struct run *run, struct machine *m)
{
	struct reca_knobs *knobs = &m->engine.knobs;

	run->m = m;
	m->owner = run;
	m->on_write = on_write;
	m->on_done = on_done;
	m->no_memory_odds = pick(0, 0, 0, 8, 1);
	m->slow_odds = pick(0, 4, 16, 64);
	m->preempt_odds = pick(0, 4, 32);
	m->disk_discards = one_in(2);
	m->read_ssd_lags = one_in(3);
	knobs->window = RECA_MIN_WINDOW;
	knobs->volume = (struct reca_volume_knobs){
		.pace.dirty_high = pick(0, 0, 10, 30, 60, 100),
		.pace.dirty_low = pick(0, 5, 30),
		.pace.idle_clean_seconds = pick(0, 1, 30),
		.pace.drain_rate = pick(0, 0, 0, 1 << 20),
		.offload = true,
		.sequential_cutoff = pick(0, 32 << 10, 4 << 20),
		.wear_price = pick(0, 100, 100, 400),
		.filter_writes = one_in(2),
		.trim = !one_in(4),
		.endurance = one_in(6),
		.adaptive = !one_in(4),
		.per_stream = run->nr_streams > 1,
	};
	reca_disk_set_stripes(&m->engine.disk, pick(0, 0, 16, 24, 384, 3072), pick(0, 8));
	knobs->ssd_write_limit = one_in(10) ? 8 << 20 : 0;
	knobs->flush_both = run->expect.both_flushed || one_in(3);
	knobs->overflow.policy = random_below(RECA_NR_RAM_POLICIES);
	knobs->tier = (struct reca_tier_knobs){ .heat = reca_default_knobs().tier.heat };
	reca_engine_apply_knobs(&m->engine);
	if (run->nr_streams > 1)
		deal_write_policies(m);
}

/* After each start, which sets some of these. Blocks are to move all the time. */
static void stir_tier(struct run *run)
{
	struct reca_tier_knobs *knobs = &run->m->engine.knobs.tier;

	knobs->migrate_requests = pick(4, 16, 64);
	knobs->migrate_idle_seconds = pick(0, 1);
	knobs->move_cost = pick(0, 0, 20);
	knobs->heat.half_life = pick(8, 64);
	knobs->heat.queue_length = pick(0, 8);
	run->hot[random_below(NR_HOT_SPOTS)] = one_in(2) ? random_below(run->model.sectors) :
						       run->model.on_disk + random_below(256);
	reca_engine_kick(&run->m->engine);
	/* Time passes too slowly here for the mover's rests to end. */
	run->m->env.now += 50 * NSEC_PER_MSEC;
	while (reca_env_run_timer(&run->m->env, run->m->env.now))
		;
}

static void choose_range(struct run *run, u32 *start, u32 *end)
{
	const struct odds *odds = &run->odds;
	u32 sectors = run->model.sectors;
	u32 length = 1 + random_below(one_in(odds->large) ? 600 : one_in(2) ? 8 : 24);

	if (one_in(odds->sequential))
		*start = run->next_sector;
	else if (one_in(odds->cold))
		*start = random_below(sectors);
	else
		*start = random_of(run->hot) + random_below(run->hot_sectors);
	*start %= sectors;
	if (!one_in(odds->unaligned)) {
		*start = round_down(*start, RECA_PAGE_SECTORS);
		length = round_up(length, RECA_PAGE_SECTORS);
	}
	*end = min(*start + length, sectors);
}

static void submit_one(struct run *run)
{
	const struct odds *odds = &run->odds;
	u32 stream = random_below(run->nr_streams), start = 0, end = 0, flags = 0;
	enum reca_op op = random_below(100) < run->write_percent[stream] ? RECA_WRITE : RECA_READ;

	if (one_in(odds->flush))
		op = RECA_FLUSH;
	else if (one_in(odds->discard))
		op = RECA_DISCARD;
	else if (one_in(odds->zero))
		op = RECA_ZERO;
	if (op != RECA_FLUSH)
		choose_range(run, &start, &end);
	if (op != RECA_DISCARD)
		end = min(end, reca_region_end(start));
	if (op == RECA_WRITE || op == RECA_ZERO)
		flags = (one_in(odds->fua) ? RECA_FUA : 0) |
			(one_in(4 * odds->flush) ? RECA_PREFLUSH : 0);
	run->next_sector = end;
	reca_this_cpu = random_below(RECA_USER_CPUS);
	tally.mixed_modes += run->nr_streams > 1 && streams_differ(run);
	model_submit(&run->model, run->m, &(struct reca_request){
		.op = op,
		.flags = flags | (one_in(16) ? RECA_META : 0),
		.start = start,
		.end = end,
		.stream = 1 + stream,
		.tenant = stream / 2,
	});
	if (op <= RECA_WRITE && run->m->engine.steering.analyzer.knobs.policy == &reca_rnn)
		reca_hint(&run->m->engine, start, end, op == RECA_WRITE, random_below(RECA_NR_HINTS));
}

static void end_faults(struct run *run)
{
	memset(run->m->fault_odds, 0, sizeof(run->m->fault_odds));
	run->m->bad_write_odds = 0;
}

/* Lets the calls finish, and any transfer that has already failed. */
static void calm_down(struct run *run)
{
	reca_env_wait(&run->m->env, !run->model.nr_busy);
	end_faults(run);
	for (int i = 0; i < 4096 && memchr_inv(run->m->faults, 0, sizeof(run->m->faults)); i++)
		machine_step(run->m);
}

static void flush(struct run *run)
{
	model_submit(&run->model, run->m, &(struct reca_request){ .op = RECA_FLUSH });
	reca_env_wait(&run->m->env, !run->model.nr_busy);
}

static void format(struct run *run)
{
	char why[RECA_MESSAGE_SIZE];

	run->expect.ssd_optional = true;
	if (machine_format(run->m, why))
		fail("%s", why);
	run->expect.ssd_optional = false;
}

static void unload(struct machine *m)
{
	if (reca_engine_unload(&m->engine, RECA_PHASE_DETACHED))
		fail("an unload was refused");
	if (m->env.memory_bytes || m->nr_flights)
		fail("a stop left %zu bytes and %zu transfers", m->env.memory_bytes, m->nr_flights);
}

static void crash(struct run *run)
{
	struct reca_settings knobs = random_knobs(run);
	struct machine *old = run->m, *m = machine_crash(old, &knobs);
	u64 *tokens;

	machine_free(old);
	take_machine(run, m);
	run->expect.ssds_may_differ = true;
	recover(m, &run->expect);
	tokens = machine_read_all(m);
	model_check_crashed(&run->model, tokens);
	model_adopt(&run->model, tokens);
	tokens_free(tokens);
}

static void restart(struct run *run)
{
	struct machine *m = run->m;

	calm_down(run);
	/* A stop must be safe with no flush before it, unless it has an SSD that it cannot save to. */
	if (one_in(2) || m->faults[RECA_SSD])
		flush(run);
	run->stopping = true;
	reca_engine_suspend(&m->engine);
	if (reca_engine_close(&m->engine, NULL) && !m->faults[RECA_SSD])
		fail("a stop failed with no fault");
	unload(m);
	crash_point(m, &run->expect);
	run->stopping = false;
	recover(m, &run->expect);
}

static void replace_ssd(struct run *run)
{
	struct machine *m = run->m;

	calm_down(run);
	machine_clean(m);
	reca_engine_suspend(&m->engine);
	run->expect.ssd_optional = true;
	/* An SSD that was dropped is not among those that the record names. */
	reca_for_each_ssd(dev) {
		if (m->engine.mirror && m->engine.mirror->members[dev].dropped) {
			reca_mirror_release(m->engine.mirror, dev);
			machine_plug(m, dev, m->media[dev].sectors);
		}
	}
	unload(m);
	reca_for_each_ssd(dev)
		if (m->media[dev].sectors && reca_super_erase(&m->env, dev))
			fail("an erase failed with no fault");
	/* Detaching has the record forget both at once. */
	if (m->media[RECA_READ_SSD].sectors)
		machine_plug(m, RECA_READ_SSD, m->media[RECA_SSD].sectors);
	for (int i = 0; i < 4; i++) {
		submit_one(run);
		calm_down(run);
	}
	format(run);
}

/* A cache with RAM gets its second SSD, or a new one for the one that has failed. */
static void add_ssd(struct run *run)
{
	struct machine *m = run->m;
	struct reca_engine *engine = &m->engine;
	char why[RECA_MESSAGE_SIZE];
	enum reca_dev dev;

	calm_down(run);
	if (!engine->ram || (engine->mirror && !engine->ssd.broken) || reca_ssd_retired(&engine->ssd))
		return;
	dev = engine->mirror && engine->mirror->members[RECA_SSD].dropped ? RECA_SSD : RECA_READ_SSD;
	machine_clean(m);
	reca_engine_suspend(engine);
	if (engine->mirror)
		reca_mirror_release(engine->mirror, dev);
	machine_plug(m, dev, m->media[reca_other_ssd(dev)].sectors);
	run->expect.attaching = true;
	if (reca_engine_add_ssd(engine, dev, m->ram_pages, why))
		fail("%s", why);
	run->expect.attaching = false;
	reca_engine_resume(engine);
	memset(&m->faults[RECA_SSD], 0, 2 * sizeof(*m->faults));
	tally.ssds_added++;
}

/* Of a pair, only one SSD fails, and the write SSD not while the other catches up after a crash. */
static enum reca_dev choose_victim(struct run *run)
{
	struct machine *m = run->m;
	const struct reca_mirror *mirror = m->engine.mirror;

	if (one_in(3))
		return RECA_DISK;
	if (!mirror)
		return RECA_SSD;
	if (m->engine.ssd.broken || m->fault_odds[RECA_SSD] || m->fault_odds[RECA_READ_SSD] ||
	    m->faults[RECA_SSD] || m->faults[RECA_READ_SSD])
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
static void seem_large(struct reca_evictor *ev)
{
	ev->headroom = 6;
	if (!ev->free->lanes && reca_freelist_add_lanes(ev->free, ev->env, 2))
		fail("out of memory");
}

static void perturb(struct run *run)
{
	const struct odds *odds = &run->odds;
	struct machine *m = run->m;

	if (m->tier_block_bytes && one_in(2))
		stir_tier(run);
	if (m->engine.volume && one_in(odds->slow_ssd))
		seem_slow(m->engine.volume);
	if (m->engine.volume && one_in(odds->grow))
		seem_large(&m->engine.volume->pool.evictor);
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
	m->bad_write_odds = odds->bad_write;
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

static void choose_odds(struct run *run, bool big)
{
	run->odds = (struct odds){
		.flush = big ? pick(20, 700) : pick(3, 8, 30, 100),
		.fua = big ? 0 : pick(0, 3, 20),
		.discard = pick(0, 0, 10, 60),
		.zero = pick(0, 30),
		.unaligned = big ? 1 : pick(0, 1, 2),
		.large = big ? 0 : pick(0, 10, 60),
		.cold = big ? 1 : pick(1, 3, 20),
		.sequential = pick(0, 1, 2, 10),
		.knobs = big ? 0 : pick(0, 5, 40),
		.restart = big ? 1000 : pick(0, 60, 300),
		.crash = big ? 1000 : pick(0, 15, 60, 300),
		.replace = big ? 0 : pick(0, 0, 200),
		.fault = big ? 0 : pick(0, 0, 30),
		.clean = big ? 0 : pick(0, 50),
		.sleep = big ? 0 : pick(0, 4, 50),
		.slow_ssd = pick(0, 0, 3),
		.grow = pick(0, 0, 10),
	};
	run->requests = big ? 1500 : 400;
	run->depth = pick(1, 3, 8, MODEL_DEPTH);
	run->nr_streams = big ? 1 : pick(1, 1, 2, NR_STREAMS);
	for (u32 i = 0; i < run->nr_streams; i++)
		run->write_percent[i] = big ? 95 : pick(5, 20, 50, 50, 90, 90);
	run->write_back_allowed = big || !one_in(8);
	run->hot_sectors = pick(16, 64, 256);
}

/* Its last blocks are written first in some seeds, so that every place is in use. */
static void set_up_tier(struct run *run)
{
	u32 order = pick(0, 0, 1, 3), start = pages_to_sectors(RECA_TIER_DISK_START);
	struct reca_settings knobs = {};
	struct machine *m = machine_new(&knobs);
	char why[RECA_MESSAGE_SIZE];

	choose_odds(run, false);
	run->odds.discard = 0;
	run->odds.replace = 0;
	run->odds.clean = 0;
	m->tier_block_bytes = RECA_PAGE_BYTES << order;
	machine_plug(m, RECA_DISK, start + RECA_REGION_SECTORS + random_below(512));
	machine_plug(m, RECA_SSD,
		     pages_to_sectors(64 + ((one_in(3) && !order ? 200 : pick(17, 30)) << order)));
	if (machine_format(m, why))
		fail("%s", why);
	model_init(&run->model, m->engine.disk.sectors, &m->media[RECA_DISK], start,
		   m->engine.tier->disk_blocks << m->engine.tier->shift);
	run->expect.model = &run->model;
	take_machine(run, m);
	for (u32 at = one_in(2) ? run->model.on_disk : U32_MAX, end; at < run->model.sectors;
	     at = end) {
		end = min(reca_region_end(at), run->model.sectors);
		model_submit(&run->model, m,
			     &(struct reca_request){ .op = RECA_WRITE, .start = at, .end = end });
		calm_down(run);
	}
}

/* A few pages go to a failing disk over and over, so that a good destage and a bad one meet. */
static void dwell_on_bad_blocks(struct run *run)
{
	run->odds = (struct odds){ .flush = 8, .bad_write = 3, .clean = 2, .sleep = 4 };
	run->nr_streams = 1;
	run->write_percent[0] = 90;
	run->write_back_allowed = true;
	run->hot_sectors = 8;
}

/* Most caches are tiny, so that slots are reused and the journal wraps. A few fill whole rounds. */
static void set_up(struct run *run)
{
	u32 kind = random_below(60);
	bool big = !kind, bad_blocks = kind >= 58;
	u32 disk_sectors = (big ? 10 : 1 + random_below(2)) * RECA_REGION_SECTORS + random_below(256);
	u32 ssd_sectors = pages_to_sectors(big ? 1400 : bad_blocks ? 400 : pick(56, 64, 96, 200));
	struct reca_settings knobs;
	struct machine *m;

	choose_odds(run, big);
	if (bad_blocks)
		dwell_on_bad_blocks(run);
	knobs = random_knobs(run);
	if (big || bad_blocks)
		knobs = (struct reca_settings){ .mode = RECA_MODE_WB, .line_size = RECA_MIN_LINE };
	m = machine_new(&knobs);
	medium_init(&m->media[RECA_DISK], disk_sectors);
	machine_plug(m, RECA_SSD, ssd_sectors);
	m->ram_pages = pick(0, 0, 160, 200);
	if (m->ram_pages && !one_in(4))
		machine_plug(m, RECA_READ_SSD, ssd_sectors);
	run->expect.both_flushed = one_in(3);
	m->engine.disk.sectors = disk_sectors;
	model_init(&run->model, disk_sectors, &m->media[RECA_DISK], 0, disk_sectors);
	run->expect.model = &run->model;
	run->expect.never_dirty = !run->write_back_allowed;
	for (int i = 0; i < NR_HOT_SPOTS; i++)
		run->hot[i] = i ? random_below(disk_sectors) : RECA_REGION_SECTORS - 8;
	take_machine(run, m);
	if (big) {
		m->engine.knobs.volume = (struct reca_volume_knobs){ .pace.dirty_high = 100 };
		m->engine.knobs.ssd_write_limit = 0;
		m->engine.knobs.flush_both = true;
		reca_engine_apply_knobs(&m->engine);
	}
	format(run);
}

/* However it went, a cache's disk alone can be left with everything. */
static void tear_down(struct run *run)
{
	struct machine *m = run->m;
	u64 *tokens;

	calm_down(run);
	tokens = machine_read_all(m);
	model_check_current(&run->model, tokens, "at the end");
	tokens_free(tokens);
	flush(run);
	if (!m->tier_block_bytes)
		machine_clean(m);
	reca_engine_suspend(&m->engine);
	unload(m);
	if (!m->tier_block_bytes) {
		model_check_current(&run->model, m->media[RECA_DISK].current, "on the bare disk");
		model_check_crashed(&run->model, m->media[RECA_DISK].durable);
	}
	machine_free(m);
	model_exit(&run->model);
	tokens_release(0);
}

void explore_seed(void)
{
	struct run run = {};
	u32 steps = pick(2, 8, 40);

	if (one_in(5))
		set_up_tier(&run);
	else
		set_up(&run);
	for (u32 i = 0; i < run.requests; i++) {
		reca_env_wait(&run.m->env, run.model.nr_busy < run.depth);
		submit_one(&run);
		for (u32 n = random_below(steps); n; n--)
			if (!machine_step(run.m))
				reca_env_run_timer(&run.m->env, run.m->env.now + NSEC_PER_MSEC);
		perturb(&run);
	}
	tear_down(&run);
}
