// SPDX-License-Identifier: GPL-2.0
/* Advises a running cache through its tap. The driver never waits for any of this. */
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "advisor.h"
#include "cache/control.h"
#include "cache/live.h"
#include "modes.h"
#include "sysfs.h"

#define BATCH_EVENTS	(4 * RECA_HINT_PATIENCE)
/* The rest of the patience is for the requests that arrive while the networks run. */
#define MAX_BACKLOG	(RECA_HINT_PATIENCE / 2)
/* A hint on a miss is of most use before the disk answers, so few wait for each other. */
#define BATCH_HINTS	16

/* The driver keeps all that must outlast us, and notices that the tap is closed. */
static void leave(int number)
{
	_exit(STATUS_DONE);
}

/*
 * A page fault on the advised device would make the advice late just when it is busy.
 * Only what has been touched is locked, since OpenBLAS maps far more than it uses.
 */
static void lock_memory(const struct model *model)
{
	float inputs[NR_INPUTS] = {}, scores[NR_OUTPUTS];
	struct lstm rehearsal;

	lstm_start(&rehearsal, &model->types[0].network);
	lstm_step(&rehearsal, inputs, scores);
	if (mlockall(MCL_CURRENT | MCL_ONFAULT))
		notice("cannot lock the memory, so advice may be late when it is short: %m");
}

/* Returns 0 or a negative errno. */
static int advise_batch(struct advisor *advisor, int tap, const struct reca_event *events,
			size_t count)
{
	struct reca_hint hints[BATCH_HINTS];
	size_t nr_hints = 0;

	for (size_t i = 0; i < count; i++) {
		const struct reca_event *event = &events[i];
		/* Behind a full batch, any number may be waiting. */
		bool late = count == BATCH_EVENTS ||
			    events[count - 1].number - event->number >= MAX_BACKLOG;

		if (event_takes_hint(event) && late)
			advisor_skip(advisor, event);
		else if (event_takes_hint(event))
			hints[nr_hints++] = advisor_advise(advisor, event);
		if (nr_hints == BATCH_HINTS || (nr_hints && i == count - 1)) {
			if (write(tap, hints, nr_hints * sizeof(*hints)) < 0)
				return -errno;
			nr_hints = 0;
		}
	}
	return 0;
}

static enum status serve(struct advisor *advisor, int tap, const char *name)
{
	static struct reca_event events[BATCH_EVENTS];
	ssize_t size;

	while ((size = read(tap, events, sizeof(events)))) {
		int err = size < 0 ? -errno :
				     advise_batch(advisor, tap, events, size / sizeof(*events));

		if (err && err != -EINTR)
			return fail_errno(err, "cannot go on advising '%s'", name);
	}
	notice("'%s' has stopped", name);
	return STATUS_DONE;
}

static enum status advise_cache(const struct job *job, const struct model *model)
{
	struct advisor advisor;
	char dir[PATH_MAX];
	enum status status;
	uint64_t bytes;
	int tap;

	FORMAT(dir, LIVE_CLASS "/%s", job->cache);
	if (!sysfs_read_number(dir, "cache_bytes", &bytes))
		return fail("cannot advise '%s': it is not running", job->cache);
	if (bytes < RECA_PAGE_BYTES)
		return fail("cannot advise '%s': it has no SSD", job->cache);
	advisor_init(&advisor, model, bytes);
	lock_memory(model);
	tap = control_open_tap(job->cache, RECA_F_ADVISE, "advise");
	status = STATUS_FAILED;
	if (tap >= 0) {
		notice("advising '%s', a cache of %s, from %s", job->cache, human_size(bytes).text,
		       job->model);
		status = serve(&advisor, tap, job->cache);
		close(tap);
	}
	advisor_exit(&advisor);
	return status;
}

enum status run_daemon(const struct job *job)
{
	struct model model;
	enum status status;

	signal(SIGTERM, leave);
	signal(SIGINT, leave);
	if (model_load(&model, job->model))
		return STATUS_FAILED;
	status = advise_cache(job, &model);
	model_free(&model);
	return status;
}
