// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "progress.h"

#define CLEAR_LINE	"\r\033[K"

static void draw(uint64_t at_first, uint64_t left, unsigned int seconds)
{
	uint64_t done = at_first > left ? at_first - left : 0;
	unsigned long long eta;

	fprintf(stderr, CLEAR_LINE "cleaning: %s to go", human_size(left).text);
	if (!done)
		return;
	eta = (double)left * seconds / done;
	fprintf(stderr, ", %.0f%% done, %s/s, %llu:%02llu:%02llu left", 100.0 * done / at_first,
		human_size(done / seconds).text, eta / 3600, eta / 60 % 60, eta % 60);
}

static void *follow(void *context)
{
	struct progress *progress = context;
	uint64_t at_first = live_dirty_bytes(progress->live);
	uint64_t left = at_first;
	struct timespec next;

	clock_gettime(CLOCK_MONOTONIC, &next);
	for (unsigned int seconds = 0;; seconds++) {
		draw(at_first, left, seconds);
		next.tv_sec++;
		if (!sem_clockwait(&progress->finished, CLOCK_MONOTONIC, &next))
			return NULL;
		left = live_dirty_bytes(progress->live);
	}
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
	fputs(CLEAR_LINE, stderr);
}
