// SPDX-License-Identifier: GPL-2.0
/* One seed: a small cache and a workload. */
#include "scene.h"

struct reca_settings random_knobs(const struct run *run)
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

bool in_step(const struct reca_mirror *mirror)
{
	return !mirror->stale && mirror->relay.durable >= mirror->catch_up;
}

/* With no checksums, it cannot be told which pages a failed flush has cost. */
void expect_losses(struct run *run)
{
	for (u32 s = 0; s < run->model.sectors; s += RECA_PAGE_SECTORS)
		model_wound(&run->model, s);
}

static void on_write(struct machine *m, const struct reca_transfer *t)
{
	struct run *run = m->owner;
	const struct reca_engine *engine = &m->engine;
	bool running = engine->phase == RECA_PHASE_RUNNING;

	if (t->op == RECA_FLUSH && t->dev == RECA_SSD && m->faults[RECA_SSD] &&
	    !engine->set->meta.checksums && engine->volume && !engine->set->mirror)
		expect_losses(run);
	tally.in_stop += run->stopping;
	if (running && t->op == RECA_WRITE && !t->req) {
		tally.in_destage += t->dev == RECA_DISK;
		tally.in_journal += t->buf == engine->set->meta.journal.buf;
		tally.in_super += t->buf == engine->set->meta.super.buf;
	}
	if (running && engine->tier) {
		tally.in_copy += !!engine->replacement.copier;
		tally.in_move += engine->tier->mover.busy;
		tally.in_homing += t->op == RECA_WRITE && t->buf == engine->tier->demoter.spare;
		tally.in_fetch += t->op == RECA_WRITE && atomic_read(&engine->tier->promoter.pages);
		tally.in_place_wait += !!engine->tier->wanted;
	}
	if (running && engine->set->mirror) {
		tally.in_relay += t->dev == RECA_READ_SSD;
		tally.in_resync += engine->set->mirror->stale;
		tally.in_label += t->buf == engine->set->mirror->members[t->dev].label && t->buf;
		run->expect.ssds_may_differ &= !in_step(engine->set->mirror);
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

static void on_wound(struct machine *m, u64 token, bool told)
{
	struct model *model = &((struct run *)m->owner)->model;
	u32 sector = (token >> 32) - 1 - model->first;
	bool unchecked = told && (!m->host->set.meta.checksums || m->tier_block_bytes);

	if (sector >= model->sectors)
		return;
	model_wound(model, sector);
	model->at[sector].may_revert |= unchecked;
}

static void deal_write_policies(struct machine *m)
{
	static struct reca_class_table table;

	reca_classes_default(&table);
	for (u32 i = 0; i < table.count; i++) {
		snprintf(
			table.classes[i].write_policy, RECA_WORD_SIZE, "%s",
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

void take_machine(struct run *run, struct machine *m)
{
	struct reca_knobs *knobs = &m->engine.knobs;

	run->m = m;
	m->owner = run;
	m->on_write = on_write;
	m->on_done = on_done;
	m->on_wound = on_wound;
	m->liar = run->liar;
	m->forgetful = run->forgetful;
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
		.limit = RECA_ALL,
		.dirty_limit = RECA_ALL,
	};
	reca_disk_set_stripes(&m->engine.disk, pick(0, 0, 16, 24, 384, 3072), pick(0, 8));
	knobs->ssd_write_limit = one_in(10) ? 8 << 20 : 0;
	knobs->flush_both = run->expect.both_flushed || one_in(3);
	knobs->overflow.policy = random_below(RECA_NR_RAM_POLICIES);
	knobs->tier = (struct reca_tier_knobs){ .heat = reca_default_knobs().tier.heat,
						.absorb_writes = 1,
						.promote_reads = 1 };
	reca_engine_apply_knobs(&m->engine);
	if (run->nr_streams > 1)
		deal_write_policies(m);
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

/* One draw makes all of it. Most steer the fetch, so that the next miss is left to its hint. */
static void give_hint(struct run *run, enum reca_op op, u32 start, u32 end)
{
	u32 draw = random_below(RECA_NR_HINTS * RECA_NR_HINT_KEEPS * 64);
	struct reca_hint hint = { .verdict = draw % RECA_NR_HINTS,
				  .keep = draw / RECA_NR_HINTS % RECA_NR_HINT_KEEPS };

	if (hint.keep)
		hint.ahead = draw / RECA_NR_HINTS / RECA_NR_HINT_KEEPS;
	reca_hint(&run->m->engine, start, end, op == RECA_WRITE, &hint);
}

void submit_one(struct run *run)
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
	model_submit(&run->model, run->m,
		     &(struct reca_request){
			     .op = op,
			     .flags = flags | (one_in(16) ? RECA_META : 0) |
				      (one_in(odds->idle) ? RECA_IDLE : 0),
			     .start = start,
			     .end = end,
			     .stream = 1 + stream,
			     .tenant = run->first_tenant + stream / 2,
		     });
	if (op <= RECA_WRITE && run->m->engine.steering.analyzer.knobs.policy == &reca_rnn)
		give_hint(run, op, start, end);
}

void choose_odds(struct run *run, bool big)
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
		.lie = big ? 0 : pick(0, 0, 0, 0, 10, 100),
		.scribble = pick(0, 0, 4),
		.scrub = big ? 0 : pick(0, 0, 50),
	};
	/* Only a checksum can show a lie. */
	if (!run->odds.lie) {
		run->odds.sums = pick(0, 2);
		run->odds.old = pick(0, 2);
	}
	run->liar = RECA_SSD;
	run->forgetful = one_in(2);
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
	u32 order = one_in(50) ? RECA_GRANULE_BITS + 1 : pick(0, 0, 1, 2, 3),
	    start = pages_to_sectors(RECA_TIER_DISK_START);
	struct reca_settings knobs = {};
	struct machine *m = machine_new(&knobs);
	char why[RECA_MESSAGE_SIZE];

	choose_odds(run, false);
	run->odds.replace = 0;
	run->odds.clean = 0;
	run->odds.resize = pick(0, 30, 100);
	run->odds.swap = pick(0, 0, 30, 100);
	m->engine.knobs.checksums = run->odds.lie || !one_in(3);
	m->tier_block_bytes = RECA_PAGE_BYTES << order;
	run->hot_sectors <<= order / 2;
	run->odds.large = order ? pick(0, 4, 10) : run->odds.large;
	run->requests /= order > RECA_GRANULE_BITS ? 4 : 1;
	machine_plug(m, RECA_DISK,
		     start + max_t(u32, RECA_REGION_SECTORS, pages_to_sectors(24 << order)) +
			     random_below(512));
	machine_plug(m, RECA_SSD,
		     pages_to_sectors(64 + ((one_in(3) && !order ? 200 : pick(17, 30)) << order)));
	if (machine_format(m, why))
		fail("%s", why);
	model_init(&run->model, m->engine.disk.sectors, &m->media[RECA_DISK], start,
		   m->engine.tier->disk_blocks << m->engine.tier->shift);
	run->model.sums_are_volatile = true;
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
	u32 disk_sectors = (big ? 10 : 1 + random_below(2)) * RECA_REGION_SECTORS +
			   random_below(256);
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
	run->model.redundant = m->media[RECA_READ_SSD].sectors;
	if (run->model.redundant && one_in(2))
		run->liar = RECA_READ_SSD;
	m->engine.knobs.checksums = run->odds.lie || !one_in(3);
	m->engine.sole_writer = one_in(2);
	run->expect.model = &run->model;
	run->expect.never_dirty = !run->write_back_allowed;
	for (int i = 0; i < NR_HOT_SPOTS; i++)
		run->hot[i] = i ? random_below(disk_sectors) : RECA_REGION_SECTORS - 8;
	take_machine(run, m);
	if (big) {
		m->engine.knobs.volume = (struct reca_volume_knobs){
			.limit = RECA_ALL, .dirty_limit = RECA_ALL, .pace.dirty_high = 100
		};
		m->engine.knobs.ssd_write_limit = 0;
		m->engine.knobs.flush_both = true;
		reca_engine_apply_knobs(&m->engine);
	}
	format(run);
}

static void check_backup_catches_up(struct run *run)
{
	run->m->engine.knobs.tier.migrate_idle_seconds = 0;
	pass_time(run, 200);
	check_losses(run->m, false);
}

/* However it went, a cache's disk alone can be left with everything. */
void tear_down(struct run *run)
{
	struct machine *m = run->m;
	u64 *tokens;

	calm_down(run);
	if (m->set.meta.journal.ended)
		restart(run);
	heal(run);
	tokens = machine_read_all(m);
	for (u32 s = 0; s < run->model.sectors; s++)
		if (tokens[s] == TOKEN_UNREADABLE)
			fail("at the end: sector %u cannot be read, though its page has been written since",
			     s);
	model_check_current(&run->model, tokens, "at the end");
	tokens_free(tokens);
	flush(run);
	if (m->tier_block_bytes)
		check_backup_catches_up(run);
	else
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

void explore_seed(bool tiered)
{
	struct run run = {};
	u32 steps = pick(2, 8, 40);

	if (one_in(5) || tiered)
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
