// SPDX-License-Identifier: GPL-2.0
/*
 * Makes a class of a workload: its centroid is what the analyzer measures, and
 * its settings are searched for one at a time, by the mean response.
 */
#include "study.h"

#define MAX_CHOICES	16
/* A choice must be this much better than the one before it, or noise would pick. */
#define MARGIN_PERCENT	1

/* Each changes @class to the choice @n, or returns false if there are no more. */
typedef bool (*choose_fn)(struct reca_class *class, int n);

static bool choose_line(struct reca_class *class, int n)
{
	class->line_size = RECA_MIN_LINE << n;
	return class->line_size <= RECA_MAX_LINE;
}

static bool choose_policy(struct reca_class *class, int n)
{
	const struct reca_policy *policy = reca_policies[n];

	/* The one that needs a daemon is the last. */
	return policy && !policy->advised && FORMAT(class->eviction_policy, "%s", policy->name);
}

/* The safest first, so that write-back has to earn its place. */
static bool choose_mode(struct reca_class *class, int n)
{
	int mode = RECA_MODE_NONE - n;

	return mode >= RECA_MODE_WB && FORMAT(class->write_policy, "%s", reca_mode_names[mode]);
}

/* A fixed choice has to beat the measured one. Never caching reads suits only an excerpt. */
static bool choose_admission(struct reca_class *class, int n)
{
	static const u8 choices[] = { RECA_ADMIT_AUTO, RECA_ADMIT_SECOND, RECA_ADMIT_FIRST };

	if (n == ARRAY_SIZE(choices))
		return false;
	class->read_admission = choices[n];
	return true;
}

static bool choose_weights(struct reca_class *class, int n)
{
	static const u16 choices[][RECA_NR_WEIGHTS] = {
		{ 2, 5, 8, 2, 8, 4, 8 },	/* seeks and reads count most */
		{ 8, 8, 8, 0, 8, 8, 0 },	/* all alike */
		{ 0, 4, 14, 2, 2, 2, 8 },	/* seeks */
		{ 2, 2, 2, 2, 14, 0, 8 },	/* reads */
		{ 2, 2, 2, 2, 0, 14, 8 },	/* writes */
	};

	if (n == ARRAY_SIZE(choices))
		return false;
	memcpy(class->weights, choices[n], sizeof(class->weights));
	return true;
}

static enum status search(struct study *study, struct reca_class *class, choose_fn choose)
{
	struct reca_class_table *tables = need_memory(calloc(MAX_CHOICES, sizeof(*tables)));
	size_t first = study->nr_runs, best = first;
	enum status status;

	for (int n = 0; n < MAX_CHOICES; n++) {
		tables[n].count = 1;
		tables[n].classes[0] = *class;
		if (!choose(&tables[n].classes[0], n))
			break;
		study_add(study, RUN_CACHE, study_size(study, 0))->config.classes = &tables[n];
	}
	status = study_run(study);
	for (size_t i = first; i < study->nr_runs; i++)
		if (study->runs[i].result.mean_ns * (100 + MARGIN_PERCENT) <
		    study->runs[best].result.mean_ns * 100)
			best = i;
	*class = tables[best - first].classes[0];
	free(tables);
	return status;
}

static enum status learn(struct study *study, struct reca_class *class)
{
	static const choose_fn steps[] = {
		choose_line, choose_policy, choose_weights, choose_admission, choose_mode
	};
	u64 requests = study->spool.counts[RECA_READ] + study->spool.counts[RECA_WRITE];

	if (requests < 4ULL * RECA_MIN_WINDOW)
		return fail("the trace has %llu reads and writes; learning takes at least %d",
			    requests, 4 * RECA_MIN_WINDOW);
	study->base.knobs.window = min_t(u64, study->base.knobs.window, requests / 4);
	study->base.knobs.settings.mode = RECA_MODE_AUTO_WB;
	FORMAT(class->write_policy, "%s", reca_mode_names[RECA_MODE_WB]);
	choose_policy(class, 0);
	choose_weights(class, 0);
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		if (search(study, class, steps[i]))
			return STATUS_FAILED;
	memcpy(class->centroid, study->runs[0].result.features, sizeof(class->centroid));
	return STATUS_DONE;
}

enum status study_learn(const struct arguments *args, struct reca_class_table *table)
{
	const char *name = args->value[OPT_NAME] ?: "learned";
	struct study *study;
	enum status status;

	if (!reca_name_valid(name))
		return bad_usage(args->command, "bad class name '%.80s': %s", name, NAME_RULE);
	if (strchr(args->value[OPT_SIZE] ?: "", ','))
		return bad_value(args, OPT_SIZE, args->value[OPT_SIZE], "one size here");
	table->count = 1;
	FORMAT(table->classes[0].name, "%s", name);
	study = study_new();
	status = study_configure(study, args) ?:
		 study_load(study, args, args->operands + 1, args->nr_operands - 1) ?:
		 learn(study, &table->classes[0]);
	study_free(study);
	return status;
}
