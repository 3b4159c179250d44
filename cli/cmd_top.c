// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <signal.h>
#include <termios.h>
#include <unistd.h>

#include "cache/running.h"
#include "command.h"
#include "dashboard.h"

#define ENTER_SCREEN	"\033[?1049h\033[?7l"
#define LEAVE_SCREEN	"\033[?7h\033[?1049l"
#define CLEAR_SCREEN	"\033[H\033[J"

static sig_atomic_t quit;

static void note_signal(int number)
{
	WRITE_ONCE(quit, true);
}

/* Returns false if it is time to quit. */
static bool pause_for(double seconds, bool keys)
{
	struct pollfd input = { .fd = keys ? STDIN_FILENO : -1, .events = POLLIN };
	char key;

	if (!READ_ONCE(quit) && poll(&input, 1, seconds * 1000) > 0 &&
	    (read(STDIN_FILENO, &key, 1) != 1 || key == 'q'))
		return false;
	return !READ_ONCE(quit);
}

static void watch(const char *name, double interval, uint64_t count, bool screen)
{
	struct sample before, now;

	sample_take(&before, name);
	for (uint64_t shown = 0; !count || shown < count; shown++) {
		/* A screen should not stay blank for long. */
		if (!pause_for(screen && !shown ? min(interval, 0.3) : interval, screen))
			break;
		sample_take(&now, name);
		fputs(screen ? CLEAR_SCREEN : shown ? "\n" : "", stdout);
		dashboard_print(&before, &now);
		sample_free(&before);
		before = now;
		if (fflush(stdout))
			break;
	}
	sample_free(&before);
}

static void watch_on_screen(const char *name, double interval, const struct termios *usual)
{
	struct termios raw = *usual;

	raw.c_lflag &= ~(ICANON | ECHO);
	tcsetattr(STDIN_FILENO, TCSANOW, &raw);
	fputs(ENTER_SCREEN, stdout);
	watch(name, interval, 0, true);
	fputs(LEAVE_SCREEN, stdout);
	tcsetattr(STDIN_FILENO, TCSANOW, usual);
}

static enum status top(const struct arguments *args)
{
	const char *seconds = args->value[OPT_INTERVAL] ?: "1", *updates = args->value[OPT_COUNT];
	struct sigaction action = { .sa_handler = note_signal };
	struct termios usual;
	uint64_t count = 0;
	struct live live;
	double interval;
	char *end;

	interval = strtod(seconds, &end);
	if (*end || !(interval >= 0.1 && interval <= 86400))
		return bad_value(args, OPT_INTERVAL, seconds, "0.1 to 86400 seconds");
	if (updates && (!parse_number(updates, &count) || !count))
		return bad_value(args, OPT_COUNT, updates, "a whole number from 1");
	if (args->cache && running_require(args->cache, &live))
		return STATUS_FAILED;
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	if (!count && isatty(STDOUT_FILENO) && !tcgetattr(STDIN_FILENO, &usual))
		watch_on_screen(args->cache, interval, &usual);
	else
		watch(args->cache, interval, count, false);
	return STATUS_DONE;
}

const struct command cmd_top = {
	.name = "top",
	.summary = "watch running caches: hits, latency, wear, classes and switches",
	.synopsis = "[-c NAME] [-i SECONDS] [-n N]",
	.description =
		"Shows each running cache's rates over the last interval, its dirty data, its class,\n"
		"what reaches the SSD, its streams, and its recent switches with their causes. q quits.\n"
		"In a pipe, or with -n, each update follows the last.\n",
	.examples =
		"  recactl top\n"
		"  recactl top -c data -i 10 -n 6 >minute.txt\n",
	.optional = OPT(CACHE) | OPT(INTERVAL) | OPT(COUNT),
	.run = top,
};
