// SPDX-License-Identifier: GPL-2.0
/* What scenes are played on, and with. */
#include "scene.h"

/* In which the engine must have sent what a scene waits for. */
#define PATIENCE_NS	(300 * NSEC_PER_SEC)

static struct {
	struct reca_settings settings;
	void (*check)(struct machine *m, const struct reca_transfer *t);
	u32 cuts;
	transfer_test *cut_at;
	u32 lost;
	bool power_stays_on;
	struct machine *cut;
	void (*act)(struct run *run);
} stage;

static struct machine *cut_power(const struct machine *m)
{
	return machine_crash_as(m, &stage.settings, 0);
}

static void on_write(struct machine *m, const struct reca_transfer *t)
{
	const struct medium *from = &m->media[t->dev];
	struct medium *to;

	for (u32 i = 0; i < stage.cuts; i++)
		stage.check(m, t);
	if (!stage.cut_at || !stage.cut_at(m, t))
		return;
	stage.cut_at = NULL;
	stage.cut = machine_crash_as(m, &stage.settings, stage.power_stays_on ? 1 : 0);
	if (stage.power_stays_on)
		return;
	to = &stage.cut->media[t->dev];
	for (u32 s = t->sector; s < t->sector + t->sectors; s++) {
		to->durable[s] = s - t->sector < stage.lost ? from->durable[s] : from->current[s];
		to->current[s] = to->durable[s];
	}
}

/* Nothing is to happen but what the script asks for. */
static void take_quietly(struct run *run, struct machine *m)
{
	take_machine(run, m);
	stage.check = m->on_write;
	m->on_write = on_write;
	m->no_memory_odds = 0;
	m->slow_odds = 0;
	m->preempt_odds = 0;
	m->read_ssd_lags = false;
	m->engine.knobs.volume = (struct reca_volume_knobs){
		.limit = RECA_ALL, .dirty_limit = RECA_ALL, .pace.dirty_high = 100
	};
	m->engine.knobs.ssd_write_limit = 0;
	reca_engine_apply_knobs(&m->engine);
}

void begin_request(struct run *run, enum reca_op op, u32 start, u32 sectors)
{
	model_submit(&run->model, run->m,
		     &(struct reca_request){ .op = op, .start = start, .end = start + sectors });
}

void request(struct run *run, enum reca_op op, u32 start, u32 sectors)
{
	begin_request(run, op, start, sectors);
	reca_env_wait(&run->m->env, !run->model.nr_busy);
}

void fail_a_flush(struct run *run)
{
	run->m->fault_odds[RECA_SSD] = 1;
	flush(run);
	calm_down(run);
}

bool is_disk_flush(const struct machine *m, const struct reca_transfer *t)
{
	return t->dev == RECA_DISK && t->op == RECA_FLUSH;
}

static void on_copy(struct machine *m)
{
	m->on_copy = NULL;
	stage.act(m->owner);
}

void before_next_copy(struct run *run, void (*act)(struct run *run))
{
	stage.act = act;
	run->m->on_copy = on_copy;
}

static bool step_until(struct machine *m, u64 deadline)
{
	return machine_step(m) || reca_env_run_timer(&m->env, deadline);
}

void pass_time(struct run *run, u32 seconds)
{
	u64 deadline = run->m->env.now + seconds * NSEC_PER_SEC;

	while (step_until(run->m, deadline))
		;
	run->m->env.now = max(run->m->env.now, deadline);
}

void hold_next(struct run *run, transfer_test *test)
{
	struct machine *m = run->m;
	u64 deadline = m->env.now + PATIENCE_NS;

	do {
		for (struct in_flight *f = m->flights; f != m->flights + m->nr_flights; f++) {
			if (!f->executed && test(m, &f->t)) {
				f->slowness = 0;
				return;
			}
		}
	} while (step_until(m, deadline));
	/* Not a failure: a broken rule may be why, and the model is to catch that. */
	tally.missed_cues++;
}

void release_held(struct run *run)
{
	for (size_t i = 0; i < run->m->nr_flights; i++)
		run->m->flights[i].slowness = 1;
}

void cut_often(struct run *run, u32 cuts)
{
	stage.cuts = cuts;
}

void plan_cut(struct run *run, transfer_test *test, u32 lost)
{
	stage.cut_at = test;
	stage.lost = lost;
}

void cut_now(struct run *run)
{
	stage.cut = cut_power(run->m);
	take_cut(run);
}

void crash_after(struct run *run, transfer_test *test)
{
	stage.cut_at = test;
	stage.power_stays_on = true;
	take_cut(run);
	stage.power_stays_on = false;
}

void take_cut(struct run *run)
{
	u64 deadline = run->m->env.now + PATIENCE_NS;

	while (!stage.cut && step_until(run->m, deadline))
		;
	tally.missed_cues += !stage.cut;
	stage.cut = stage.cut ?: cut_power(run->m);
	machine_free(run->m);
	take_quietly(run, stage.cut);
	stage.cut = NULL;
	stage.cut_at = NULL;
}

static void set_up_cache(struct run *run, struct machine *m, const struct scene *scene)
{
	u32 sectors = 2 * RECA_REGION_SECTORS;

	medium_init(&m->media[RECA_DISK], sectors);
	m->engine.disk.sectors = sectors;
	m->engine.sole_writer = scene->sole_writer;
	m->ram_pages = scene->ram ? 160 : 0;
	if (scene->pair)
		machine_plug(m, RECA_READ_SSD, m->media[RECA_SSD].sectors);
	model_init(&run->model, sectors, &m->media[RECA_DISK], 0, sectors);
	run->model.redundant = scene->pair;
	take_quietly(run, m);
	format(run);
}

static void set_up_tier(struct run *run, struct machine *m, const struct scene *scene)
{
	u32 start = pages_to_sectors(RECA_TIER_DISK_START);
	char why[RECA_MESSAGE_SIZE];

	m->tier_block_bytes = RECA_PAGE_BYTES << scene->block_order;
	machine_plug(m, RECA_DISK, start + RECA_REGION_SECTORS);
	if (machine_format(m, why))
		fail("%s", why);
	model_init(&run->model, m->engine.disk.sectors, &m->media[RECA_DISK], start,
		   m->engine.tier->disk_blocks << m->engine.tier->shift);
	run->model.sums_are_volatile = true;
	take_quietly(run, m);
}

#define for_each_scene(scene)									\
	for (const struct scene *scene = cache_scenes; scene->rule;				\
	     scene = !scene[1].rule && !scene->tier ? tier_scenes : scene + 1)

void list_scenes(void)
{
	for_each_scene(scene)
		puts(scene->rule);
}

static const struct scene *find_scene(const char *rule)
{
	for_each_scene(scene)
		if (!strcmp(scene->rule, rule))
			return scene;
	fprintf(stderr, "explore: no scene is for %s\n", rule);
	exit(2);
}

void explore_scene(const char *rule)
{
	struct run run = { .nr_streams = 1, .write_back_allowed = true, .forgetful = true };
	const struct scene *scene = find_scene(rule);
	struct machine *m;

	memset(&stage, 0, sizeof(stage));
	stage.settings = (struct reca_settings){ .mode = scene->mode,
						 .line_size = RECA_MIN_LINE,
						 .policy = &reca_lru };
	stage.cuts = 1;
	run.expect = (struct expectation){ .model = &run.model, .both_flushed = true };
	m = machine_new(&stage.settings);
	m->engine.knobs.checksums = !scene->no_checksums;
	machine_plug(m, RECA_SSD, pages_to_sectors(scene->ssd_pages ?: 96));
	if (scene->tier)
		set_up_tier(&run, m, scene);
	else
		set_up_cache(&run, m, scene);
	scene->play(&run);
	tally.missed_cues += !!run.m->on_copy;
	stage.cuts = 1;
	tear_down(&run);
}
