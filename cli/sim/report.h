/* SPDX-License-Identifier: GPL-2.0 */
/* A study's results, in each of their forms. */
#ifndef RECA_SIM_REPORT_H
#define RECA_SIM_REPORT_H

#include "output.h"
#include "study.h"

/* One figure or setting of a run. Their names are ABI: they head the CSV and key the JSON. */
enum figure {
	FIGURE_KIND,
	FIGURE_CACHE_BYTES,
	FIGURE_MODE,
	FIGURE_POLICY,
	FIGURE_LINE,
	FIGURE_HITS,
	FIGURE_READ_HITS,
	FIGURE_MEAN,
	FIGURE_P99,
	FIGURE_SPEEDUP,
	FIGURE_DISK_OPERATIONS,
	FIGURE_SSD_WRITTEN,
	FIGURE_AMPLIFICATION,
	FIGURE_ERASE_BENEFIT,
	/* People are shown these only if the caches have RAM. */
	FIGURE_RAM_BYTES,
	FIGURE_RAM_POLICY,
	FIGURE_FLUSH,
	FIGURE_RAM_HITS,
	FIGURE_READ_SSD_WRITTEN,
	FIGURE_ENERGY,
	FIGURE_UNRELIABILITY,
	NR_FIGURES
};

struct figure_spec {
	const char *name, *title;
	bool is_word;
};

extern const struct figure_spec figures[NR_FIGURES];

/* For programs, and for people. The first is empty where a figure does not apply. */
struct short_text figure_exact(const struct study *study, const struct run *run,
			       enum figure figure);
struct short_text figure_human(const struct study *study, const struct run *run,
			       enum figure figure);

int figures_shown(const struct study *study);

/* From estimates.c. */
double energy_joules(const struct run *run);
double unreliability(const struct run *run);

/* From sizing.c. The size is 0 if the trace is too short, and the sentence then says so. */
u64 recommended_size(const struct study *study);
void describe_size(const struct study *study, char *text, size_t size);

/* What the table's row "belady" is, whose kind is "optimum" to programs. */
#define BELADY_NOTE	"belady is the best cache that fetches only what is asked for. It knows the future, " \
			"but one that prefetches can beat it."

/* A sentence on what the trace holds. */
void describe_trace(const struct study *study, char *text, size_t size);

/* Where a phase gives way to the next. */
u64 phase_end(const struct study *study, const struct run *run, u32 phase);

/* The analyzer sees the same requests in every run, so any cache's classes stand for all. */
const struct run *first_cache(const struct study *study);

void report_table(const struct study *study);
void report_csv(const struct study *study);
void report_json(const struct study *study);
/* The members of that: all of them, or only "runs". */
void report_add_study(json_object *object, const struct study *study);
void report_add_runs(json_object *object, const struct study *study);
void report_html(const struct study *study, FILE *page);

#endif
