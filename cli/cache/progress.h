/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A line on the terminal that follows what a cache has left to do down to zero. Silent in a pipe.
 */
#ifndef RECACTL_PROGRESS_H
#define RECACTL_PROGRESS_H

#include <pthread.h>
#include <semaphore.h>

#include "live.h"

struct progress {
	const struct live *live;
	const char *doing, *file;
	bool shown;
	pthread_t thread;
	sem_t finished;
};

/* @file is in the cache's folder in sysfs, and has the bytes that are left. */
void progress_begin(struct progress *progress, const struct live *live, const char *doing,
		    const char *file);
void progress_end(struct progress *progress);

#endif
