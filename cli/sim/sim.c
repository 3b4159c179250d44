// SPDX-License-Identifier: GPL-2.0
#include "engine.h"
#include "histogram.h"
#include "sim.h"

/* A caller cannot sleep for less. */
#define MIN_GAP_NS	(50 * NSEC_PER_USEC)

struct sim {
	struct reca_engine engine;
	struct reca_set set;
	struct reca_env env;
	struct sim_config config;
	struct drive drives[RECA_NR_DEVS];
	struct callers callers;
	int error;

	u64 requests, writes, last_time, last_switch, start_ns;
	u64 feature_sums[RECA_NR_FEATURES], feature_samples;
	double pending_sum, dirty_sum;
	u64 warm_stats[RECA_NR_STATS];
	struct sim_result result;
	struct histogram latencies;
};

static struct sim *sim_of(struct reca_env *env)
{
	return container_of(env, struct sim, env);
}

static void sim_submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	struct sim *sim = sim_of(env);
	int error = drive_submit(&sim->drives[t->dev], io, t, reca_env_current(env), env->now);

	if (error) {
		sim->error = error;
		reca_io_complete(io, t->dev, 0);
	}
}

static bool step_until(struct sim *sim, u64 limit)
{
	drives_unplug(sim->drives, sim->env.now);
	return callers_wake(&sim->callers) || drives_step(sim->drives, &sim->env, limit);
}

static bool sim_step(struct reca_env *env)
{
	return step_until(sim_of(env), U64_MAX);
}

static const struct reca_backend backend = {
	.submit = sim_submit,
	.step = sim_step,
	.dataless = true,
};

static void pass_time(struct sim *sim, u64 ns)
{
	u64 until = sim->env.now + ns;

	while (step_until(sim, until))
		;
	sim->env.now = until;
}

static void add_phase(struct sim *sim)
{
	struct sim_result *result = &sim->result;
	struct sim_phase *phases;

	sim->last_switch = sim->engine.steering.analyzer.nr_switches;
	if (result->nr_phases == SIM_MAX_PHASES) {
		result->phases_cut = true;
		return;
	}
	phases = reallocarray(result->phases, result->nr_phases + 1, sizeof(*phases));
	if (!phases) {
		sim->error = -ENOMEM;
		return;
	}
	result->phases = phases;
	phases[result->nr_phases].request = sim->requests;
	reca_analyzer_status(&sim->engine.steering.analyzer, &phases[result->nr_phases++].state);
}

static void watch_analyzer(struct sim *sim)
{
	struct reca_switch now;

	if (sim->engine.steering.analyzer.nr_switches != sim->last_switch)
		add_phase(sim);
	if (sim->requests % sim->config.knobs.window)
		return;
	reca_analyzer_status(&sim->engine.steering.analyzer, &now);
	for (int i = 0; i < RECA_NR_FEATURES; i++)
		sim->feature_sums[i] += now.features[i];
	/* Until the first window ends, there are none. */
	sim->feature_samples += !!memchr_inv(now.features, 0, sizeof(now.features));
}

static void start_measuring(struct sim *sim)
{
	for (int i = 0; i < RECA_NR_STATS; i++)
		sim->warm_stats[i] = reca_env_counter(&sim->env, i);
	for (struct drive *drive = sim->drives; drive < sim->drives + RECA_NR_DEVS; drive++) {
		drive->operations = 0;
		drive->reading_ns = 0;
		drive->writing_ns = 0;
	}
	sim->start_ns = sim->env.now;
}

static void measure(struct callers *callers, const struct job *job, u64 ns)
{
	struct sim *sim = container_of(callers, struct sim, callers);
	const struct trace_request *r = &job->request;
	u32 dirty = reca_ledger_nr_dirty(&sim->set.meta.ledger);

	if (!job->measured)
		return;
	if (sim->config.read_ssd) {
		sim->pending_sum += min(sim->set.mirror->backlog.nr_copies, dirty);
		sim->dirty_sum += dirty;
	}
	histogram_add(&sim->latencies, ns);
	if (r->op == RECA_READ)
		sim->result.read_bytes += (u64)r->sectors << SECTOR_SHIFT;
	else if (r->op == RECA_WRITE)
		sim->result.written_bytes += (u64)r->sectors << SECTOR_SHIFT;
}

int sim_request(struct sim *sim, const struct trace_request *r, char *why)
{
	const struct sim_config *config = &sim->config;
	u64 gap = sim->requests && r->time > sim->last_time ? r->time - sim->last_time : 0;

	if (r->sector + r->sectors > sim->engine.disk.sectors)
		return reca_fail(why, -ERANGE, "the trace goes past the end of the largest tiered volume");
	if (sim->requests == config->warmup)
		start_measuring(sim);
	if (gap >= MIN_GAP_NS && config->callers == 1)
		pass_time(sim, min(gap, config->max_gap_ns));
	sim->last_time = r->time;

	callers_take(&sim->callers, &(struct job){
		.request = *r,
		.verdict = config->verdicts ? &config->verdicts[sim->requests] : NULL,
		.then_flush = r->op == RECA_WRITE && config->flush_every &&
			      ++sim->writes % config->flush_every == 0,
		.measured = sim->requests >= config->warmup,
	});
	reca_env_wait(&sim->env, sim->callers.nr_busy < config->callers);
	sim->requests++;
	watch_analyzer(sim);
	return sim->error ? reca_fail(why, sim->error, "out of memory") : 0;
}

/* Metadata comes on top, so that the SSD holds just what was asked for. */
static int lay_out(struct sim *sim, struct reca_members *members, struct reca_disk_super *sb,
		   char *why)
{
	u64 pages = sim->config.cache_bytes / RECA_PAGE_BYTES;
	u32 block_pages = sim->config.tier_block_bytes / RECA_PAGE_BYTES, blocks, extras;
	int error;

	members->sectors[RECA_SSD] = pages_to_sectors(pages + pages / (block_pages ? 8 : 32) + 512);
	members->sectors[RECA_READ_SSD] = sim->config.read_ssd ? members->sectors[RECA_SSD] : 0;
	error = reca_members_make(members, sb, 512, why);
	sb->nr_slots = cpu_to_le32(pages);
	if (error || !block_pages)
		return error;
	sim->engine.disk.sectors = pages_to_sectors(RECA_PLACE_SSD / 2);
	error = reca_tier_make(sb, members->sectors[RECA_SSD], sim->engine.disk.sectors,
			       sim->config.tier_block_bytes, why);
	if (error)
		return error;
	blocks = max_t(u32, pages / block_pages, RECA_MIN_SLOTS);
	extras = le32_to_cpu(sb->nr_slots) - le32_to_cpu(sb->ssd_blocks);
	sb->nr_slots = cpu_to_le32(2 * blocks - (le32_to_cpu(sb->ssd_blocks) - extras));
	sb->ssd_blocks = cpu_to_le32(blocks);
	return 0;
}

static int add_cache(struct sim *sim, char *why)
{
	u64 pages = sim->config.cache_bytes / RECA_PAGE_BYTES;
	struct reca_members members = {};
	struct reca_disk_super sb;

	if (pages < RECA_MIN_SLOTS)
		return reca_fail(why, -ENOSPC, "a cache takes at least %u KiB",
				 RECA_MIN_SLOTS * RECA_PAGE_BYTES >> 10);
	return lay_out(sim, &members, &sb, why) ?:
	       reca_engine_load(&sim->engine, &sim->set, &sb, sim->config.ram_bytes / RECA_PAGE_BYTES,
				&members, why) ?:
	       reca_engine_check(&sim->engine, why) ?: reca_engine_open(&sim->engine, why) ?:
	       reca_engine_resume(&sim->engine);
}

struct sim *sim_new(const struct sim_config *config, char *why)
{
	struct sim *sim = aligned_alloc(_Alignof(struct sim), sizeof(*sim));

	if (!sim) {
		reca_fail(why, -ENOMEM, "out of memory");
		return NULL;
	}
	memset(sim, 0, sizeof(*sim));
	sim->config = *config;
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		drive_init(&sim->drives[dev], &config->drives[dev]);
	reca_env_init(&sim->env, &backend, 0);
	reca_engine_init(&sim->engine, &sim->env, config->classes, &config->knobs);
	reca_set_init(&sim->set, &sim->env);
	sim->engine.disk.sectors = pages_to_sectors(RECA_MAX_DISK_PAGES);
	sim->engine.disk.sector_size = 512;
	sim->engine.disk.queue_slots = drive_tags(&sim->drives[RECA_DISK]);
	if (callers_init(&sim->callers, config->callers, &sim->engine, sim->drives, measure)) {
		reca_fail(why, -ENOMEM, "out of memory");
		sim_finish(sim, NULL);
		return NULL;
	}
	if (config->cache_bytes && add_cache(sim, why)) {
		sim_finish(sim, NULL);
		return NULL;
	}
	if (config->cache_bytes && !config->tier_block_bytes)
		add_phase(sim);
	return sim;
}

static void report(struct sim *sim, struct sim_result *result)
{
	reca_env_wait(&sim->env, !sim->callers.nr_busy);
	*result = sim->result;
	for (int i = 0; i < RECA_NR_FEATURES && sim->feature_samples; i++)
		result->features[i] = sim->feature_sums[i] / sim->feature_samples;
	for (int i = 0; i < RECA_STREAMS; i++)
		result->nr_streams += reca_analyzer_stream(&sim->engine.steering.analyzer, i,
							   &result->streams[result->nr_streams]);
	result->requests = sim->latencies.count;
	if (!result->requests)
		return;
	result->elapsed_ns = sim->env.now - sim->start_ns;
	/* Several callers also wait for each other, which only their throughput shows. */
	result->mean_ns = (sim->config.callers > 1 ? sim->config.callers * result->elapsed_ns :
			   sim->latencies.sum) / result->requests;
	result->p99_ns = histogram_percentile(&sim->latencies, 99);
	result->disk_operations = sim->drives[RECA_DISK].operations;
	result->dirty_in_ram = sim->dirty_sum ? sim->pending_sum / sim->dirty_sum : 0;
	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		result->reading_ns[dev] = sim->drives[dev].reading_ns;
		result->writing_ns[dev] = sim->drives[dev].writing_ns;
	}
	for (int i = 0; i < RECA_NR_STATS; i++)
		result->stats[i] = reca_env_counter(&sim->env, i) - sim->warm_stats[i];
}

void sim_finish(struct sim *sim, struct sim_result *result)
{
	if (result)
		report(sim, result);
	else
		free(sim->result.phases);
	reca_env_abandon(&sim->env);
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		drive_exit(&sim->drives[dev]);
	free(sim);
}

void sim_config_init(struct sim_config *config, const struct reca_class_table *classes)
{
	*config = (struct sim_config){
		.knobs = reca_default_knobs(),
		.classes = classes,
		.drives = { default_disk, default_ssd, default_read_ssd },
		.max_gap_ns = 10 * NSEC_PER_MSEC,
		.flush_every = 64,
		.callers = 1,
	};
}
