/* SPDX-License-Identifier: GPL-2.0 */
/* A line on the terminal that follows a cache's dirty data down to zero. Silent in a pipe. */
#ifndef RECACTL_PROGRESS_H
#define RECACTL_PROGRESS_H

#include <pthread.h>
#include <semaphore.h>

#include "live.h"

struct progress {
	const struct live *live;
	bool shown;
	pthread_t thread;
	sem_t finished;
};

void progress_begin(struct progress *progress, const struct live *live);
void progress_end(struct progress *progress);

#endif
