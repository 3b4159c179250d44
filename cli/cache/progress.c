// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "meter.h"
#include "progress.h"
#include "sysfs.h"

static void *follow(void *context)
{
	struct progress *progress = context;
	uint64_t most = 0;
	struct meter meter = {};
	struct timespec next;

	clock_gettime(CLOCK_MONOTONIC, &next);
	do {
		uint64_t left = sysfs_number(progress->live->dir, progress->file);
		char label[64];

		most = max(most, left);
		FORMAT(label, "%s: %s to go", progress->doing, human_size(left).text);
		if (most)
			meter_show(&meter, label, most - left, most);
		next.tv_sec++;
	} while (sem_clockwait(&progress->finished, CLOCK_MONOTONIC, &next));
	return NULL;
}

void progress_begin(struct progress *progress, const struct live *live, const char *doing,
		    const char *file)
{
	sigset_t all, before;

	*progress = (struct progress){ .live = live, .doing = doing, .file = file };
	if (!isatty(STDOUT_FILENO) || !isatty(STDERR_FILENO))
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
