// SPDX-License-Identifier: GPL-2.0
/* The results as a table, as CSV and as JSON. */
#include <math.h>

#include "output.h"
#include "report.h"

#define SHOWN_PHASES	12
#define SHOWN_PROCESSES	16

static void print_phases(const struct study *study, const struct run *run)
{
	const struct sim_result *result = &run->result;
	struct table table = { .columns = 2 };

	table_add(&table, "FROM REQUEST");
	table_add(&table, "CLASS");
	for (u32 i = 0; i < result->nr_phases && i < SHOWN_PHASES; i++) {
		table_add(&table, "%llu", result->phases[i].request);
		table_add(&table, "%s", result->phases[i].state.class);
	}
	table_print(&table);
	if (result->nr_phases > SHOWN_PHASES)
		printf("and %u more, which --json and --report show\n",
		       result->nr_phases - SHOWN_PHASES);
}

static void print_streams(const struct study *study, const struct sim_result *result)
{
	struct table table = { .columns = 3 };

	table_add(&table, "PROCESS");
	table_add(&table, "REQUESTS");
	table_add(&table, "LAST CLASS");
	for (const struct reca_stream_status *s = result->streams;
	     s < result->streams + result->nr_streams; s++) {
		table_add(&table, "%llu %s", s->id, spool_process_name(&study->spool, s->id));
		table_add(&table, "%llu", s->requests);
		table_add(&table, "%s", s->class);
	}
	putchar('\n');
	table_print(&table);
}

void report_table(const struct study *study)
{
	struct table table = { .columns = figures_shown(study) };
	char text[REASON_SIZE];

	describe_trace(study, text, sizeof(text));
	printf("%s\nTimes are those of simulated disks.\n\n", text);
	for (int figure = 0; figure < table.columns; figure++) {
		table_add(&table, "%s", figures[figure].title);
		table.right |= !figures[figure].is_word << figure;
	}
	for (size_t i = 0; i < study->nr_runs; i++)
		for (int figure = 0; figure < table.columns; figure++)
			table_add(&table, "%s", figure_human(study, &study->runs[i], figure).text);
	table_print(&table);
	describe_size(study, text, sizeof(text));
	printf("\n%s\n", text);
	if (study->runs[study->nr_runs - 1].kind == RUN_OPTIMUM)
		puts(BELADY_NOTE);
	putchar('\n');
	print_phases(study, first_cache(study));
	if (first_cache(study)->result.nr_streams)
		print_streams(study, &first_cache(study)->result);
}

static void print_csv_name(const char *name)
{
	/*
	 * A spreadsheet would take the first four for a formula, and digits for a number or date.
	 */
	printf("\"%s", strchr("=+-@0123456789", *skip_spaces(name)) ? "'" : "");
	for (; *name; name++)
		printf(*name == '"' ? "\"%c" : "%c", *name);
	putchar('"');
}

static void print_csv_rows(const struct study *study)
{
	for (const struct run *run = study->runs; run < study->runs + study->nr_runs; run++) {
		print_csv_name(study->title);
		for (int figure = 0; figure < NR_FIGURES; figure++)
			printf(",%s", figure_exact(study, run, figure).text);
		putchar(',');
		for (u32 i = 0; i < run->result.nr_phases; i++)
			printf("%s%s@%llu", i ? " " : "", run->result.phases[i].state.class,
			       run->result.phases[i].request);
		putchar('\n');
	}
}

void report_csv(const struct study *study)
{
	printf("trace");
	for (int figure = 0; figure < NR_FIGURES; figure++)
		printf(",%s", figures[figure].name);
	puts(",classes");
	for (; study; study = study->next)
		print_csv_rows(study);
}

static void add_trace(json_object *trace, const struct study *study)
{
	const struct spool *spool = &study->spool;
	json_object *list, *item;

	json_add_text(trace, "name", study->title);
	json_add_text(trace, "format", spool->formats);
	json_add_number(trace, "requests", spool->requests);
	json_add_number(trace, "reads", spool->counts[RECA_READ]);
	json_add_number(trace, "writes", spool->counts[RECA_WRITE]);
	json_add_number(trace, "flushes", spool->counts[RECA_FLUSH]);
	json_add_number(trace, "discards", spool->counts[RECA_DISCARD]);
	json_add_number(trace, "skipped_rows", spool->skipped);
	json_add_number(trace, "warmup_requests", study->base.warmup);
	json_add_number(trace, "footprint_bytes", spool->footprint);
	list = json_add_array(trace, "volumes");
	for (u32 i = 0; i < spool->nr_volumes; i++) {
		if (!spool->volumes[i]->requests)
			continue;
		item = json_append_object(list);
		json_add_text(item, "name", spool->volumes[i]->name);
		json_add_number(item, "requests", spool->volumes[i]->requests);
	}
	list = json_add_array(trace, "processes");
	for (u32 i = 0; i < spool->nr_processes && i < SHOWN_PROCESSES; i++) {
		item = json_append_object(list);
		json_add_number(item, "pid", spool->processes[i].pid);
		json_add_text(item, "name", spool->processes[i].name);
		json_add_number(item, "requests", spool->processes[i].requests);
	}
}

static void add_class(json_object *item, const char *class, const struct reca_settings *settings)
{
	json_add_text(item, "class", class);
	json_add_text(item, knob_name(KNOB_WRITE_POLICY), reca_mode_names[settings->mode]);
	json_add_text(item, knob_name(KNOB_EVICTION_POLICY), settings->policy->name);
	json_add_number(item, knob_name(KNOB_LINE_SIZE), settings->line_size);
}

static void add_run(json_object *object, const struct study *study, const struct run *run)
{
	const struct sim_result *result = &run->result;
	json_object *list, *item;

	if (run->config.hints && run->config.knobs.settings.policy == &reca_rnn)
		json_add_number(object, "overruled", run->result.stats[RECA_STAT_OVERRULED]);
	for (int figure = 0; figure < NR_FIGURES; figure++) {
		struct short_text exact = figure_exact(study, run, figure);

		if (figures[figure].is_word || !*exact.text)
			json_add_text(object, figures[figure].name, exact.text);
		else
			json_add_decimal(object, figures[figure].name, exact.text);
	}
	curve_add_json(object, result->curve);
	list = json_add_array(object, "classes");
	for (u32 i = 0; i < result->nr_phases; i++) {
		item = json_append_object(list);
		json_add_number(item, "from_request", result->phases[i].request);
		json_add_number(item, "to_request", phase_end(study, run, i));
		add_class(item, result->phases[i].state.class, &result->phases[i].state.settings);
	}
	list = json_add_array(object, "streams");
	for (u32 i = 0; i < result->nr_streams; i++) {
		item = json_append_object(list);
		json_add_number(item, "pid", result->streams[i].id);
		json_add_text(item, "name",
			      spool_process_name(&study->spool, result->streams[i].id));
		add_class(item, result->streams[i].class, &result->streams[i].settings);
	}
}

void report_add_runs(json_object *object, const struct study *study)
{
	json_object *runs = json_add_array(object, "runs");

	for (size_t i = 0; i < study->nr_runs; i++)
		add_run(json_append_object(runs), study, &study->runs[i]);
}

void report_add_study(json_object *object, const struct study *study)
{
	add_trace(json_add_object(object, "trace"), study);
	report_add_runs(object, study);
}

void report_json(const struct study *study)
{
	json_object *root = need_memory(json_object_new_object());

	report_add_study(root, study);
	json_add_real(root, "recommended_bytes", (double)recommended_size(study) ?: NAN);
	json_print(root);
	json_object_put(root);
}
