/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Traces, read once into a temporary file that any number of runs can replay.
 * A pipe can be read only once, and a volume's place on the disk is known only
 * when all of them have been measured: they are laid side by side.
 */
#ifndef RECA_TRACE_SPOOL_H
#define RECA_TRACE_SPOOL_H

#include "reader.h"
#include "tally.h"

#define SPOOL_MAX_VOLUMES	65536
#define SPOOL_MAX_PROCESSES	4096

struct spool_volume {
	char name[TRACE_NAME_SIZE];
	u32 index;
	u64 requests;
	u64 start, sectors;	/* on the simulated disk */
};

struct spool_process {
	char name[RECA_NAME_SIZE];
	u32 pid;
	u64 requests;
};

/* It starts as zeroes, but for the first two fields. */
struct spool {
	const char *format;		/* or NULL, to recognise each file's */
	const char *only_volume;	/* or NULL */

	char formats[256];		/* those that were met */
	u64 requests, counts[RECA_DISCARD + 1], flushes;
	u64 skipped;			/* incomplete rows, of any volume */
	u64 footprint;			/* bytes, in whole pages */
	u64 sectors;			/* that the volumes take, side by side */
	struct spool_volume **volumes;
	u32 nr_volumes;
	struct spool_process *processes;	/* the busiest first */
	u32 nr_processes;
	FILE *file;
};

/* The files follow each other. */
enum status spool_load(struct spool *spool, char *const *paths, int count);
void spool_free(struct spool *spool);

/* Stops at the first failure of @visit. Several threads may replay at once. */
enum status spool_replay(const struct spool *spool,
			 enum status (*visit)(const struct trace_request *request, void *context),
			 void *context);

/*
 * The same, a request at a time. The caller frees it. False: that was the last, or *@status says
 * why not.
 */
struct spool_cursor *spool_cursor_new(const struct spool *spool);
bool spool_next(struct spool_cursor *cursor, struct trace_request *request, enum status *status);

/* Empty if the trace does not say. */
const char *spool_process_name(const struct spool *spool, u32 pid);

#endif
