// SPDX-License-Identifier: GPL-2.0
/*
 * Sets several disks' traces on one SSD: cut into equal parts, and as a pool. Each disk has a
 * study.
 */
#include "report.h"

#define for_each_study(each, first)	for (struct study *each = (first); each; each = each->next)

static enum status check_options(const struct arguments *args)
{
	if (args->nr_operands < 2 || args->nr_operands > SIM_MAX_DISKS)
		return bad_usage(args->command, "--pool takes from 2 to %d traces", SIM_MAX_DISKS);
	if (args->given & (OPT(TIER) | OPT(MODEL) | OPT(REPORT) | OPT(VOLUME)))
		return bad_usage(args->command,
				 "--pool goes with none of --tier, --model, --report and --volume");
	return STATUS_DONE;
}

static enum status load_all(struct study *first, const struct arguments *args)
{
	enum status status = STATUS_DONE;
	struct study *study = first;

	for (int i = 0; i < args->nr_operands && !status; i++) {
		if (i) {
			study->next = study_new();
			study = study->next;
			status = study_configure(study, args);
		}
		status = status ?: study_load(study, args, &args->operands[i], 1);
		/* What is fetched ahead of the trace's last sector must be there too. */
		study->base.disk_sectors = round_up(study->spool.sectors + 1,
						    pages_to_sectors(RECA_RANGE_PAGES));
	}
	return status;
}

static void add_runs(struct study *first, enum run_kind kind, u64 bytes,
		     const struct reca_knobs *knobs)
{
	for_each_study(study, first) {
		struct sim_config *config = &study_add(study, kind, bytes)->config;

		config->pooled = kind == RUN_POOL;
		if (knobs)
			config->knobs = *knobs;
	}
}

/* The mean is of all requests. The 99th percentile is that of the worst disk. */
static void add_up(struct run *sum, const struct run *run)
{
	struct sim_result *to = &sum->result;
	const struct sim_result *from = &run->result;

	to->mean_ns = (to->mean_ns * to->requests + from->mean_ns * from->requests) /
		      (to->requests + from->requests);
	to->p99_ns = max(to->p99_ns, from->p99_ns);
	to->requests += from->requests;
	to->read_bytes += from->read_bytes;
	to->written_bytes += from->written_bytes;
	to->disk_operations += from->disk_operations;
	for (int i = 0; i < RECA_NR_STATS; i++)
		to->stats[i] += from->stats[i];
	sum->config.cache_bytes = run->config.cache_bytes +
				  (run->kind == RUN_SPLIT ? sum->config.cache_bytes : 0);
}

/* A study of all disks together, with theirs after it. */
static struct study *sum_up(struct study *first)
{
	struct study *all = study_new();

	FORMAT(all->title, "all");
	all->erase_block = first->erase_block;
	for (size_t i = 0; i < first->nr_runs; i++) {
		struct run *sum = study_add(all, first->runs[i].kind, 0);

		sum->config = first->runs[i].config;
		sum->config.cache_bytes = 0;
		for_each_study(study, first)
			add_up(sum, &study->runs[i]);
	}
	all->next = first;
	return all;
}

static void print_table(struct study *all)
{
	static const enum figure shown[] = {
		FIGURE_KIND, FIGURE_CACHE_BYTES, FIGURE_MODE, FIGURE_POLICY,  FIGURE_LINE,
		FIGURE_HITS, FIGURE_MEAN,	 FIGURE_P99,  FIGURE_SPEEDUP, FIGURE_SSD_WRITTEN,
	};
	struct table table = { .columns = ARRAY_SIZE(shown) + 2,
			       .right = BIT(ARRAY_SIZE(shown) + 1) };
	char text[REASON_SIZE];

	for_each_study(study, all->next) {
		describe_trace(study, text, sizeof(text));
		puts(text);
	}
	puts("Times are those of simulated disks.\n");
	table_add(&table, "DISK");
	for (size_t column = 0; column < ARRAY_SIZE(shown); column++) {
		table_add(&table, "%s", figures[shown[column]].title);
		table.right |= !figures[shown[column]].is_word << (column + 1);
	}
	table_add(&table, "HOLDS");
	for (size_t i = 0; i < all->nr_runs; i++) {
		for_each_study(study, all) {
			table_add(&table, "%s%s", study == all ? "" : "  ", study->title);
			for (size_t column = 0; column < ARRAY_SIZE(shown); column++)
				table_add(&table, "%s",
					  figure_human(study, &study->runs[i], shown[column]).text);
			table_add(&table, "%s",
				  i && study != all ?
					  human_size(study->runs[i].result.cached_bytes).text :
					  "-");
		}
	}
	table_print(&table);
}

static void print_json(struct study *all)
{
	json_object *root = need_memory(json_object_new_object()), *disks;

	report_add_runs(root, all);
	disks = json_add_array(root, "disks");
	for_each_study(study, all->next)
		report_add_study(json_append_object(disks), study);
	json_print(root);
	json_object_put(root);
}

static void report(struct study *first, const struct arguments *args)
{
	struct study *all = sum_up(first);

	if (args->given & OPT(JSON))
		print_json(all);
	else if (args->given & OPT(CSV))
		report_csv(all);
	else
		print_table(all);
	all->next = NULL;
	study_free(all);
}

enum status study_pool(struct study *study, const struct arguments *args,
		       const struct sim_config *settings, size_t nr_settings)
{
	enum status status = check_options(args) ?: load_all(study, args);

	if (status)
		return status;
	add_runs(study, RUN_DISK, 0, NULL);
	for (u64 size = study_size_after(study, 0); size; size = study_size_after(study, size)) {
		for (size_t i = 0; i < nr_settings; i++) {
			/* A pair and its RAM are not cut up. */
			if (!(args->given & (OPT(RAM) | OPT(SSDS))))
				add_runs(study, RUN_SPLIT,
					 round_down(size / args->nr_operands, RECA_PAGE_BYTES),
					 &settings[i].knobs);
			add_runs(study, RUN_POOL, size, &settings[i].knobs);
		}
	}
	status = study_run(study);
	if (!status)
		report(study, args);
	return status;
}
