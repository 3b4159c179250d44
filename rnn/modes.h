/* SPDX-License-Identifier: GPL-2.0 */
/* What reca-advise can be asked to do. main() checks that standard output took it all. */
#ifndef RNN_MODES_H
#define RNN_MODES_H

#include "util.h"

struct job {
	const char *cache;
	const char *model;
	char *trace;
	u64 cache_bytes;
	double cache_percent;	/* of the trace's footprint, if there are no @cache_bytes */
	double held_back;	/* percent */
};

enum status run_daemon(const struct job *job);
enum status run_pipe(const struct job *job);

/* For reca-train, and for looking into things. */
enum status run_events(const struct job *job);
enum status run_examples(const struct job *job);
enum status run_scores(const struct job *job);

#endif
