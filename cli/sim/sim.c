// SPDX-License-Identifier: GPL-2.0
/* Gives a simulated machine its requests, and measures them. */
#include "server.h"

/* A caller cannot sleep for less. */
#define MIN_GAP_NS	(50 * NSEC_PER_USEC)

/* False: there was something to do first, and it is not yet that time. */
static bool step_towards(struct sim *sim, u64 time)
{
	if (server_step(sim, time))
		return false;
	sim->env.now = time;
	return true;
}

static void add_phase(struct sim_disk *disk)
{
	struct sim_result *result = &disk->result;
	struct sim_phase *phases;

	disk->last_switch = disk->engine.steering.analyzer.nr_switches;
	if (result->nr_phases == SIM_MAX_PHASES) {
		result->phases_cut = true;
		return;
	}
	phases = reallocarray(result->phases, result->nr_phases + 1, sizeof(*phases));
	if (!phases) {
		sim_of(&disk->env)->error = -ENOMEM;
		return;
	}
	result->phases = phases;
	phases[result->nr_phases].request = disk->requests;
	reca_analyzer_status(&disk->engine.steering.analyzer, &phases[result->nr_phases++].state);
}

static void watch_analyzer(struct sim_disk *disk)
{
	struct reca_switch now;

	if (disk->engine.steering.analyzer.nr_switches != disk->last_switch)
		add_phase(disk);
	if (disk->requests % disk->config.knobs.window)
		return;
	reca_analyzer_status(&disk->engine.steering.analyzer, &now);
	for (int i = 0; i < RECA_NR_FEATURES; i++)
		disk->feature_sums[i] += now.features[i];
	/* Until the first window ends, there are none. */
	disk->feature_samples += !!memchr_inv(now.features, 0, sizeof(now.features));
}

/* Each disk of a pool bears an equal part of what the pool does for all. */
static u64 counter(struct sim_disk *disk, enum reca_stat stat)
{
	struct sim *sim = sim_of(&disk->env);

	return reca_env_counter(&disk->env, stat) +
	       reca_env_counter(&sim->env, stat) / sim->nr_disks;
}

static struct drive *drive_of(struct sim_disk *disk, enum reca_dev dev)
{
	return dev == RECA_DISK ? disk->drive : &sim_of(&disk->env)->drives[dev];
}

/* Until the report, the result has what the drives had done by the end of the warm-up. */
static void start_measuring(struct sim_disk *disk)
{
	for (int i = 0; i < RECA_NR_STATS; i++)
		disk->warm_stats[i] = counter(disk, i);
	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		disk->result.reading_ns[dev] = drive_of(disk, dev)->reading_ns;
		disk->result.writing_ns[dev] = drive_of(disk, dev)->writing_ns;
	}
	disk->result.disk_operations = disk->drive->operations;
	disk->start_ns = reca_env_now(&disk->env);
	reca_observer_zero(&disk->callers.observer);
}

static void measure(struct callers *callers, const struct job *job, u64 ns)
{
	struct sim_disk *disk = container_of(callers, struct sim_disk, callers);
	const struct trace_request *r = &job->request;
	struct reca_set *set = disk->engine.set;

	if (!job->measured)
		return;
	if (disk->config.read_ssd) {
		u32 dirty = reca_ledger_nr_dirty(&set->meta.ledger);

		disk->pending_sum += min(set->mirror->backlog.nr_copies, dirty);
		disk->dirty_sum += dirty;
	}
	histogram_add(&disk->latencies, ns);
	disk->end_ns = reca_env_now(&disk->env);
	if (r->op == RECA_READ)
		disk->result.read_bytes += (u64)r->sectors << SECTOR_SHIFT;
	else if (r->op == RECA_WRITE)
		disk->result.written_bytes += (u64)r->sectors << SECTOR_SHIFT;
}

/* Returns when the request is to be taken. */
static u64 announce(struct sim_disk *disk, const struct trace_request *r)
{
	u64 gap = disk->requests && r->time > disk->last_time ? r->time - disk->last_time : 0;

	if (disk->requests == disk->config.warmup)
		start_measuring(disk);
	disk->last_time = r->time;
	return reca_env_now(&disk->env) + (gap >= MIN_GAP_NS && disk->config.callers == 1 ?
						   min(gap, disk->config.max_gap_ns) :
						   0);
}

static void take(struct sim_disk *disk, const struct trace_request *r)
{
	const struct sim_config *config = &disk->config;

	callers_take(&disk->callers, &(struct job){
		.request = *r,
		.hint = config->hints ? &config->hints[disk->requests] : NULL,
		.then_flush = r->op == RECA_WRITE && config->flush_every &&
			      ++disk->writes % config->flush_every == 0,
		.measured = disk->requests >= config->warmup,
	});
}

static bool has_idle_caller(const struct sim_disk *disk)
{
	return disk->callers.nr_busy < disk->config.callers;
}

static void count_taken(struct sim_disk *disk)
{
	disk->requests++;
	watch_analyzer(disk);
}

int sim_request(struct sim *sim, const struct trace_request *r, char *why)
{
	struct sim_disk *disk = sim->disks;
	u64 due;

	if (r->sector + r->sectors > disk->engine.disk.sectors)
		return reca_fail(why, -ERANGE,
				 "the trace goes past the end of the largest tiered volume");
	due = announce(disk, r);
	if (due > sim->env.now)
		while (!step_towards(sim, due))
			;
	take(disk, r);
	reca_env_wait(&sim->env, has_idle_caller(disk));
	count_taken(disk);
	return sim->error ? reca_fail(why, sim->error, "out of memory") : 0;
}

/* A disk's part of a pool has no one size. */
static struct curve *curve_of(struct sim_disk *disk, const struct sim_result *result)
{
	struct curve curve = {
		.cache_bytes = disk->config.cache_bytes,
		.hits = result->stats[RECA_STAT_READ_HITS] + result->stats[RECA_STAT_WRITE_HITS],
	};

	curve_take(&curve, &disk->callers.observer);
	if (disk->config.pooled || disk->config.tier_block_bytes || !curve_fit(&curve))
		return NULL;
	return memcpy(need_memory(malloc(sizeof(curve))), &curve, sizeof(curve));
}

static void report(struct sim_disk *disk, struct sim_result *result)
{
	struct reca_status status;

	*result = disk->result;
	for (int i = 0; i < RECA_NR_FEATURES && disk->feature_samples; i++)
		result->features[i] = disk->feature_sums[i] / disk->feature_samples;
	for (int i = 0; i < RECA_STREAMS; i++)
		result->nr_streams += reca_analyzer_stream(&disk->engine.steering.analyzer, i,
							   &result->streams[result->nr_streams]);
	result->requests = disk->latencies.count;
	if (!result->requests)
		return;
	result->elapsed_ns = disk->end_ns - disk->start_ns;
	/* Several callers also wait for each other, which only their throughput shows. */
	result->mean_ns = (disk->config.callers > 1 ? disk->config.callers * result->elapsed_ns :
			   disk->latencies.sum) / result->requests;
	result->p99_ns = histogram_percentile(&disk->latencies, 99);
	result->disk_operations = disk->drive->operations - result->disk_operations;
	result->dirty_in_ram = disk->dirty_sum ? disk->pending_sum / disk->dirty_sum : 0;
	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		result->reading_ns[dev] = drive_of(disk, dev)->reading_ns - result->reading_ns[dev];
		result->writing_ns[dev] = drive_of(disk, dev)->writing_ns - result->writing_ns[dev];
	}
	for (int i = 0; i < RECA_NR_STATS; i++)
		result->stats[i] = counter(disk, i) - disk->warm_stats[i];
	reca_engine_status(&disk->engine, &status);
	result->cached_bytes = status.cached_bytes;
	result->curve = curve_of(disk, result);
}

/* One disk's place in its trace. */
struct feed {
	struct trace_request next;
	enum { FEED_READY, FEED_PAUSED, FEED_TAKEN, FEED_ENDING, FEED_OVER } state;
	u64 due;
};

/* Takes the disk as far as it can go now. Returns when it can go on by the clock alone. */
static u64 feed_disk(struct sim *sim, u32 index, struct feed *feed, const struct sim_source *source,
		     struct sim_result *result)
{
	struct sim_disk *disk = &sim->disks[index];

	for (;;) {
		if (feed->state == FEED_READY) {
			feed->state = source->next(source, index, &feed->next) ? FEED_PAUSED :
										 FEED_ENDING;
			feed->due = feed->state == FEED_PAUSED ? announce(disk, &feed->next) : 0;
		} else if (feed->state == FEED_PAUSED && feed->due <= sim->env.now) {
			take(disk, &feed->next);
			feed->state = FEED_TAKEN;
		} else if (feed->state == FEED_TAKEN && has_idle_caller(disk)) {
			count_taken(disk);
			feed->state = FEED_READY;
		} else if (feed->state == FEED_ENDING && !disk->callers.nr_busy) {
			report(disk, result);
			feed->state = FEED_OVER;
		} else {
			return feed->state == FEED_PAUSED ? feed->due : U64_MAX;
		}
	}
}

static void replay_all(struct sim *sim, const struct sim_source *source, struct sim_result *results)
{
	struct feed feeds[SIM_MAX_DISKS] = {};

	for (;;) {
		u64 due = U64_MAX;
		u32 over = 0;

		for (u32 i = 0; i < sim->nr_disks; i++) {
			due = min(due, feed_disk(sim, i, &feeds[i], source, &results[i]));
			over += feeds[i].state == FEED_OVER;
		}
		if (over == sim->nr_disks)
			return;
		if (due == U64_MAX)
			reca_env_step(&sim->env);
		else
			step_towards(sim, due);
	}
}

static struct sim *start(const struct sim_config *configs, u32 count, char *why)
{
	struct sim *sim = server_new(configs, count, measure, why);

	for (u32 i = 0; sim && i < count; i++)
		if (configs[i].cache_bytes && !configs[i].tier_block_bytes)
			add_phase(&sim->disks[i]);
	return sim;
}

int sim_together(const struct sim_config *configs, u32 count, const struct sim_source *source,
		 struct sim_result *results, char *why)
{
	struct sim *sim = start(configs, count, why);
	int error;

	if (!sim)
		return -EINVAL;
	replay_all(sim, source, results);
	error = sim->error;
	server_free(sim);
	return error ? reca_fail(why, error, "out of memory") : 0;
}

struct sim *sim_new(const struct sim_config *config, char *why)
{
	return start(config, 1, why);
}

void sim_finish(struct sim *sim, struct sim_result *result)
{
	if (result) {
		reca_env_wait(&sim->env, !sim->disks->callers.nr_busy);
		report(sim->disks, result);
	} else {
		free(sim->disks->result.phases);
	}
	server_free(sim);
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
		.disk_sectors = pages_to_sectors(RECA_MAX_DISK_PAGES),
	};
}
