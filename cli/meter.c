// SPDX-License-Identifier: GPL-2.0
#include <time.h>
#include <unistd.h>

#include "meter.h"

#define CLEAR_LINE	"\r\033[K"
#define BAR		"########################"
#define REDRAW_SECONDS	0.2

static bool on_screen;

double seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

void meter_show(struct meter *meter, const char *label, uint64_t done, uint64_t total)
{
	double now = seconds_now(), share = total ? min(1.0, (double)done / total) : 0;
	const int width = strlen(BAR);

	if (!meter->began)
		meter->began = now;
	if (now - meter->drawn < REDRAW_SECONDS || !isatty(STDERR_FILENO))
		return;
	meter->drawn = now;
	on_screen = true;
	if (!total) {
		fprintf(stderr, CLEAR_LINE "%s %s", label, human_size(done).text);
		return;
	}
	fprintf(stderr, CLEAR_LINE "%s [%-*.*s] %3.0f%%", label, width, (int)(share * width), BAR,
		100 * share);
	if (share && now > meter->began)
		fprintf(stderr, ", %s left",
			clock_text((now - meter->began) * (1 - share) / share).text);
}

void meter_clear(void)
{
	if (on_screen)
		fputs(CLEAR_LINE, stderr);
	on_screen = false;
}
