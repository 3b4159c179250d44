// SPDX-License-Identifier: GPL-2.0
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "meter.h"
#include "reca_format.h"
#include "study.h"

#define REPORT_REQUESTS	4096
#define MAX_THREADS	64

/* What the threads share. */
struct crew {
	struct study *study;
	struct future future;
	atomic_size_t next_run;
	atomic_ullong replayed;
	atomic_bool failed;
	pthread_mutex_t meter_lock;	/* protects the meter */
	struct meter meter;
};

struct replay {
	struct crew *crew;
	struct sim *sim;
	u64 requests;
};

struct study *study_new(void)
{
	struct study *study = need_memory(calloc(1, sizeof(*study)));

	reca_classes_default(&study->classes);
	sim_config_init(&study->base, &study->classes);
	return study;
}

void study_free(struct study *study)
{
	for (size_t i = 0; i < study->nr_runs; i++) {
		free(study->runs[i].result.phases);
		free(study->runs[i].result.curve);
	}
	for (int i = 0; i < study->nr_hints; i++)
		free(study->hints[i]);
	free(study->runs);
	spool_free(&study->spool);
	if (study->next)
		study_free(study->next);
	free(study);
}

static u64 amount_of(const struct amount *amount, u64 whole)
{
	return amount->percent ? whole * amount->percent / 100 : amount->number;
}

enum status study_load(struct study *study, const struct arguments *args, char *const *paths,
		       int count)
{
	const struct spool *spool = &study->spool;

	for (int i = 0; i < count; i++)
		append_word(study->title, sizeof(study->title), basename(paths[i]));
	make_printable(study->title);
	if (spool_load(&study->spool, paths, count))
		return STATUS_FAILED;
	if (spool->flushes && !(args->given & OPT(FLUSH_EVERY)))
		study->base.flush_every = 0;
	study->base.warmup = amount_of(&study->warmup, spool->requests);
	if (study->base.warmup >= spool->requests)
		return fail("the warm-up leaves none of the trace's %llu requests",
			    spool->requests);
	return STATUS_DONE;
}

static u64 footprint(const struct study *study)
{
	u64 bytes = 0;

	for (; study; study = study->next)
		bytes += study->spool.footprint;
	return bytes;
}

u64 study_size(const struct study *study, int index)
{
	u64 pages = amount_of(&study->sizes[index], footprint(study)) / RECA_PAGE_BYTES;

	return max_t(u64, pages, RECA_MIN_SLOTS) * RECA_PAGE_BYTES;
}

u64 study_size_after(const struct study *study, u64 last)
{
	u64 next = 0;

	for (int i = 0; i < study->nr_sizes; i++)
		if (study_size(study, i) > last && (!next || study_size(study, i) < next))
			next = study_size(study, i);
	return next;
}

struct run *study_add(struct study *study, enum run_kind kind, u64 cache_bytes)
{
	struct run *run;

	study->runs = need_memory(reallocarray(study->runs, study->nr_runs + 1, sizeof(*run)));
	run = &study->runs[study->nr_runs++];
	*run = (struct run){ .kind = kind, .config = study->base };
	run->config.cache_bytes = cache_bytes;
	if (kind != RUN_CACHE && kind != RUN_POOL)
		return run;
	run->config.read_ssd = study->read_ssd;
	if (study->ram.number || study->ram.percent)
		run->config.ram_bytes = clamp_t(u64, amount_of(&study->ram, footprint(study)),
						RECA_MIN_RAM_BYTES, RECA_MAX_RAM_BYTES) /
					RECA_PAGE_BYTES * RECA_PAGE_BYTES;
	return run;
}

static void report_progress(struct crew *crew, u64 requests)
{
	const struct study *study = crew->study;

	crew->replayed += requests;
	if (pthread_mutex_trylock(&crew->meter_lock))
		return;
	meter_show(&crew->meter, "simulating", crew->replayed,
		   (study->nr_runs - study->nr_done) * study->spool.requests);
	pthread_mutex_unlock(&crew->meter_lock);
}

static enum status replay_one(const struct trace_request *request, void *context)
{
	struct replay *replay = context;
	char why[RECA_MESSAGE_SIZE];

	if (++replay->requests % REPORT_REQUESTS == 0)
		report_progress(replay->crew, REPORT_REQUESTS);
	return sim_request(replay->sim, request, why) ? fail("%s", why) : STATUS_DONE;
}

struct together {
	struct sim_source source;
	struct crew *crew;
	struct spool_cursor *cursors[SIM_MAX_DISKS];
	u64 requests;
	enum status status;
};

static bool next_of(const struct sim_source *source, u32 disk, struct trace_request *request)
{
	struct together *t = container_of(source, struct together, source);

	if (!disk && ++t->requests % REPORT_REQUESTS == 0)
		report_progress(t->crew, REPORT_REQUESTS);
	return spool_next(t->cursors[disk], request, &t->status);
}

static enum status carry_out_together(struct crew *crew, size_t index)
{
	struct sim_config *configs = need_memory(calloc(SIM_MAX_DISKS, sizeof(*configs)));
	struct sim_result *results = need_memory(calloc(SIM_MAX_DISKS, sizeof(*results)));
	struct together t = { { next_of }, .crew = crew };
	char why[RECA_MESSAGE_SIZE];
	u32 count = 0;

	for (struct study *study = crew->study; study; study = study->next, count++) {
		configs[count] = study->runs[index].config;
		t.cursors[count] = spool_cursor_new(&study->spool);
	}
	if (sim_together(configs, count, &t.source, results, why))
		t.status = fail("cannot simulate caches of %s: %s",
				human_size(configs->cache_bytes).text, why);
	count = 0;
	for (struct study *study = crew->study; study; study = study->next, count++) {
		study->runs[index].result = results[count];
		free(t.cursors[count]);
	}
	free(configs);
	free(results);
	return t.status;
}

static enum status carry_out(struct crew *crew, struct run *run)
{
	const struct spool *spool = &crew->study->spool;
	struct replay replay = { .crew = crew };
	char why[RECA_MESSAGE_SIZE];
	enum status status;

	if (crew->study->next)
		return carry_out_together(crew, run - crew->study->runs);
	if (run->kind == RUN_OPTIMUM) {
		status = optimum_run(&crew->future, spool, &run->config, &run->result);
		report_progress(crew, spool->requests);
		return status;
	}
	replay.sim = sim_new(&run->config, why);
	if (!replay.sim)
		return fail("cannot simulate a cache of %s: %s",
			    human_size(run->config.cache_bytes).text, why);
	status = spool_replay(spool, replay_one, &replay);
	sim_finish(replay.sim, &run->result);
	return status;
}

static void *work(void *context)
{
	struct crew *crew = context;
	size_t at;

	while (!crew->failed && (at = crew->next_run++) < crew->study->nr_runs)
		if (carry_out(crew, &crew->study->runs[at]))
			crew->failed = true;
	return NULL;
}

static size_t count_threads(const struct study *study)
{
	cpu_set_t cpus;
	size_t count = sched_getaffinity(0, sizeof(cpus), &cpus) ? 1 : CPU_COUNT(&cpus);

	return min(min_t(size_t, count, MAX_THREADS), study->nr_runs - study->nr_done);
}

enum status study_run(struct study *study)
{
	struct crew crew = { .study = study, .next_run = study->nr_done };
	size_t wanted = count_threads(study), helpers = 0;
	pthread_t threads[MAX_THREADS];

	for (size_t i = study->nr_done; i < study->nr_runs && !crew.failed; i++)
		if (study->runs[i].kind == RUN_OPTIMUM && !crew.future.count)
			crew.failed = optimum_foresee(&crew.future, &study->spool);
	pthread_mutex_init(&crew.meter_lock, NULL);
	while (helpers + 1 < wanted && !pthread_create(&threads[helpers], NULL, work, &crew))
		helpers++;
	work(&crew);
	while (helpers)
		pthread_join(threads[--helpers], NULL);
	meter_clear();
	free(crew.future.next);
	study->nr_done = study->nr_runs;
	return crew.failed ? STATUS_FAILED : STATUS_DONE;
}
