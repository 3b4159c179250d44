// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "cache/control.h"
#include "cache/live.h"
#include "command.h"
#include "meter.h"
#include "reca_tap.h"

#define BATCH		4096
/* Reading at intervals spares each request a wake-up. The tap holds over a million a second. */
#define INTERVAL_US	50000

struct recording {
	int tap;
	FILE *out;
	struct blockdev device;
	uint64_t seconds, limit;
	uint64_t recorded, newest, origin;
	bool over;
};

static atomic_bool interrupted;

static void note_signal(int number)
{
	interrupted = true;
}

/* As blkparse prints the queueing of a request. */
static void print_event(struct recording *r, const struct reca_event *event)
{
	static const char *const ops[] = { "R", "W", "W", "D", "W" };
	bool flush = event->op == RECA_EVENT_FLUSH || event->flags & RECA_EVENT_PREFLUSH;
	uint64_t time;

	if (!r->recorded++)
		r->origin = event->time;
	time = event->time - min_t(uint64_t, event->time, r->origin);
	fprintf(r->out, "%u,%u 0 %llu %llu.%09llu %u Q %s%s%s%s ", major(r->device.number),
		minor(r->device.number), event->number, time / NSEC_PER_SEC, time % NSEC_PER_SEC,
		event->pid, flush ? "F" : "", event->op < ARRAY_SIZE(ops) ? ops[event->op] : "N",
		event->flags & RECA_EVENT_FUA ? "F" : "",
		event->flags & RECA_EVENT_META ? "M" : "");
	if (event->sectors)
		fprintf(r->out, "%llu + %u ", event->sector, event->sectors);
	fputs("[]\n", r->out);
	r->newest = event->number;
}

/* Takes what the tap holds, but no more, so that a busy cache cannot keep it here. */
static enum status drain(struct recording *r)
{
	static struct reca_event events[BATCH];

	for (int i = 0; i <= RECA_TAP_EVENTS / BATCH && !r->over; i++) {
		size_t wanted = min_t(uint64_t, BATCH, r->limit - r->recorded);
		ssize_t bytes = read(r->tap, events, wanted * sizeof(*events));

		if (bytes < 0)
			return errno == EAGAIN ? STATUS_DONE :
						 fail_errno(-errno, "cannot read the tap");
		for (size_t at = 0; at < bytes / sizeof(*events); at++)
			print_event(r, &events[at]);
		r->over = !bytes || r->recorded == r->limit;
	}
	return STATUS_DONE;
}

static enum status follow(struct recording *r)
{
	struct sigaction action = { .sa_handler = note_signal,
				    .sa_flags = SA_RESETHAND | SA_RESTART };
	double began = seconds_now();
	enum status status;

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	for (;;) {
		bool last = interrupted || seconds_now() - began >= r->seconds;

		status = drain(r);
		if (status || last || r->over || ferror(r->out))
			return status;
		usleep(INTERVAL_US);
	}
}

static enum status open_tap(struct recording *r, const char *name)
{
	struct live live;

	if (!live_find(name, &live) || !blockdev_from_name(live.device, &r->device))
		return fail("cannot record '%s': it is not running", name);
	r->tap = control_open_tap(name, 0, "record");
	if (r->tap < 0)
		return STATUS_FAILED;
	return fcntl(r->tap, F_SETFL, O_NONBLOCK) ? fail_errno(-errno, "cannot record '%s'", name) :
						    STATUS_DONE;
}

static enum status take_limit(const struct arguments *args, enum option_id id, uint64_t *limit)
{
	*limit = UINT64_MAX;
	if (args->value[id] && (!parse_number(args->value[id], limit) || !*limit))
		return bad_value(args, id, args->value[id], "a whole number from 1");
	return STATUS_DONE;
}

static enum status record(const struct arguments *args)
{
	const char *path = args->value[OPT_OUTPUT];
	struct recording r = {};
	enum status status = take_limit(args, OPT_SECONDS, &r.seconds) ?:
			     take_limit(args, OPT_REQUESTS, &r.limit) ?: open_tap(&r, args->cache);

	if (status)
		return status;
	/* Never over a file, or a device, that is there already. */
	r.out = strcmp(path, "-") ? fopen(path, "wxe") : stdout;
	if (!r.out)
		return fail_errno(-errno, "cannot create %s", path);
	status = follow(&r);
	close(r.tap);
	if (r.out != stdout && (ferror(r.out) | fclose(r.out)))
		return fail_errno(-errno, "cannot write %s", path);
	notice("recorded %" PRIu64 " requests, and dropped %" PRIu64, r.recorded,
	       r.newest - r.recorded);
	return status;
}

const struct command cmd_record = {
	.name = "record",
	.summary = "capture a running cache's requests as a trace",
	.synopsis = "-c NAME -o FILE [--seconds N] [--requests N]",
	.description =
		"Writes the requests that reach a cache, in blkparse's format, until a limit is\n"
		"reached, a signal comes or the cache stops. No request waits for it: those that\n"
		"it cannot keep up with are dropped from the trace, and counted. FILE must be new,\n"
		"and is best kept on another device.\n",
	.examples =
		"  recactl record -c data -o data.trace --seconds 3600\n"
		"  recactl record -c data -o - | zstd >data.trace.zst\n",
	.required = OPT(CACHE) | OPT(OUTPUT),
	.optional = OPT(SECONDS) | OPT(REQUESTS),
	.run = record,
};
