// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "meter.h"
#include "progress.h"

static void *follow(void *context)
{
	struct progress *progress = context;
	uint64_t at_first = live_dirty_bytes(progress->live);
	struct meter meter = {};
	struct timespec next;

	clock_gettime(CLOCK_MONOTONIC, &next);
	do {
		uint64_t left = live_dirty_bytes(progress->live);
		char label[64];

		FORMAT(label, "cleaning: %s to go", human_size(left).text);
		meter_show(&meter, label, at_first - min(at_first, left), at_first);
		next.tv_sec++;
	} while (sem_clockwait(&progress->finished, CLOCK_MONOTONIC, &next));
	return NULL;
}

void progress_begin(struct progress *progress, const struct live *live)
{
	sigset_t all, before;

	*progress = (struct progress){ .live = live };
	if (!isatty(STDOUT_FILENO) || !isatty(STDERR_FILENO) || !live_dirty_bytes(live))
		return;
	sem_init(&progress->finished, 0, 0);
	/* A signal must go to the thread that waits in the driver. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	progress->shown = !pthread_create(&progress->thread, NULL, follow, progress);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void progress_end(struct progress *progress)
{
	if (!progress->shown)
		return;
	sem_post(&progress->finished);
	pthread_join(progress->thread, NULL);
	sem_destroy(&progress->finished);
	meter_clear();
}
