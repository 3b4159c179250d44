// SPDX-License-Identifier: GPL-2.0
/* The command line of reca-advise. */
#include <cblas.h>
#include <getopt.h>

#include "analyzer/settings.h"
#include "reca_types.h"
#include "modes.h"
#include "reca_format.h"

static const char help[] =
	"Usage: reca-advise -c NAME --model FILE\n"
	"       reca-advise --pipe --cache-bytes SIZE --model FILE|oracle\n"
	"       reca-advise --events TRACE\n"
	"       reca-advise --examples TRACE --size SIZE|N% --held-back N%\n"
	"       reca-advise --scores --model FILE\n"
	"\n"
	"Advises the rnn policy of a reca cache, from a model that reca-train made.\n"
	"\n"
	"  -c, --cache NAME   advise this running cache until it stops\n"
	"      --pipe         answer events on standard input with hints on standard output\n"
	"      --events       write a trace as the events that --pipe takes\n"
	"      --examples     for reca-train: write a trace's inputs and the oracle's labels\n"
	"      --scores       for reca-train: run every network on rows of inputs\n"
	"  -h, --help\n"
	"      --version\n";

enum option_id {
	CACHE,
	PIPE,
	EVENTS,
	EXAMPLES,
	SCORES,
	MODEL,
	CACHE_BYTES,
	SIZE,
	HELD_BACK,
	VERSION
};

static const struct option options[] = {
	{ "cache", required_argument, NULL, CACHE },
	{ "pipe", no_argument, NULL, PIPE },
	{ "events", required_argument, NULL, EVENTS },
	{ "examples", required_argument, NULL, EXAMPLES },
	{ "scores", no_argument, NULL, SCORES },
	{ "model", required_argument, NULL, MODEL },
	{ "cache-bytes", required_argument, NULL, CACHE_BYTES },
	{ "size", required_argument, NULL, SIZE },
	{ "held-back", required_argument, NULL, HELD_BACK },
	{ "version", no_argument, NULL, VERSION },
	{ "help", no_argument, NULL, 'h' },
	{}
};

/* Each takes its own option and those that it @needs, and no others. */
static const struct mode {
	enum status (*run)(const struct job *job);
	unsigned int needs;
} modes[] = {
	[CACHE] = { run_daemon, BIT(MODEL) },
	[PIPE] = { run_pipe, BIT(MODEL) | BIT(CACHE_BYTES) },
	[EVENTS] = { run_events, 0 },
	[EXAMPLES] = { run_examples, BIT(SIZE) | BIT(HELD_BACK) },
	[SCORES] = { run_scores, BIT(MODEL) },
};

#define misuse(...)	(fail(__VA_ARGS__), STATUS_USAGE)

static bool parse_percent(const char *text, double *percent)
{
	char *end;

	*percent = strtod(text, &end);
	return isdigit((unsigned char)*text) && !strcmp(end, "%") && *percent <= 100;
}

static bool parse_bytes(const char *text, u64 *bytes)
{
	return !reca_parse_size(text, bytes) && *bytes >= RECA_PAGE_BYTES &&
	       *bytes / RECA_PAGE_BYTES <= RECA_MAX_DISK_PAGES;
}

/* Returns what @value should have been, or NULL. */
static const char *take_option(struct job *job, enum option_id id, char *value)
{
	switch (id) {
	case CACHE:
		job->cache = value;
		return reca_name_valid(value) ? NULL : NAME_RULE;
	case EVENTS:
	case EXAMPLES:
		job->trace = value;
		return NULL;
	case MODEL:
		job->model = value;
		return NULL;
	case CACHE_BYTES:
		return parse_bytes(value, &job->cache_bytes) ? NULL : "use a size from 4K to 4096T";
	case SIZE:
		job->cache_bytes = 0;
		if ((parse_percent(value, &job->cache_percent) && job->cache_percent) ||
		    parse_bytes(value, &job->cache_bytes))
			return NULL;
		return "use a size such as 64G, or a share of the trace's footprint such as 20%";
	case HELD_BACK:
		return parse_percent(value, &job->held_back) ? NULL : "use a share such as 50%";
	default:
		return NULL;
	}
}

static enum status run_mode(const struct job *job, unsigned int given)
{
	u32 id = given ? __ffs(given) : ARRAY_SIZE(modes), missing, extra;

	if (id >= ARRAY_SIZE(modes))
		return misuse("name a cache with -c, or see --help");
	missing = modes[id].needs & ~given;
	extra = given & ~modes[id].needs & ~BIT(id);
	if (extra)
		return misuse("--%s does not go with --%s", options[__ffs(extra)].name,
			      options[id].name);
	if (missing)
		return misuse("--%s needs --%s", options[id].name, options[__ffs(missing)].name);
	/* The matrices are too small to repay waking another thread. */
	openblas_set_num_threads(1);
	return modes[id].run(job);
}

static enum status run(int argc, char **argv)
{
	unsigned int given = 0;
	struct job job = {};
	int id;

	while ((id = getopt_long(argc, argv, "c:h", options, NULL)) >= 0) {
		const char *expected;

		if (id == '?')
			return STATUS_USAGE;
		if (id == 'h' || id == VERSION) {
			fputs(id == 'h' ? help : "reca-advise " RECA_VERSION "\n", stdout);
			return STATUS_DONE;
		}
		if (id == 'c')
			id = CACHE;
		expected = take_option(&job, id, optarg);
		if (expected)
			return misuse("bad --%s '%s': %s", options[id].name, optarg, expected);
		given |= BIT(id);
	}
	if (optind < argc)
		return misuse("unexpected argument '%s'", argv[optind]);
	return run_mode(&job, given);
}

int main(int argc, char **argv)
{
	enum status status = run(argc, argv);

	if (fflush(stdout) || ferror(stdout))
		return fail_errno(-errno, "cannot write to standard output");
	return status;
}
