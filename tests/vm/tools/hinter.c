// SPDX-License-Identifier: GPL-2.0
/*
 * hinter CACHE MOOD [SECTOR]: advises a cache with no model, until the cache stops.
 *
 *   ignore, late	that on each request below SECTOR, and "soon" on the rest
 *   slow		"ignore", once it is too late
 *   steer KEEP AHEAD	those two numbers on each request
 *   nonsense		hints that each have one thing wrong
 *
 * It prints a line when it is ready.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "reca_control.h"
#include "reca_tap.h"

static void spoil(struct reca_hint *hint)
{
	switch (hint->number % 7) {
	case 0:
		hint->number = 0;
		break;
	case 1:
		hint->number += 1000;
		break;
	case 2:
		hint->verdict = RECA_NR_HINTS;
		break;
	case 3:
		hint->keep = RECA_NR_HINT_KEEPS;
		break;
	case 4:
		hint->ahead = 1;
		break;
	case 5:
		hint->keep = RECA_HINT_KEEP_ALL;
		hint->ahead = RECA_HINT_MAX_AHEAD + 1;
		break;
	default:
		hint->reserved[0] = 1;
	}
}

int main(int argc, char **argv)
{
	struct reca_command command = { .flags = RECA_F_ADVISE };
	int tap = open("/dev/" RECA_CONTROL_NAME, O_RDWR);
	struct reca_event event;
	ssize_t bytes;

	if (argc < 3)
		errx(2,
		     "usage: hinter CACHE ignore|late|slow|nonsense [SECTOR], or hinter CACHE steer KEEP AHEAD");
	snprintf(command.name, sizeof(command.name), "%s", argv[1]);
	if (tap < 0 || ioctl(tap, RECA_IOC_TAP, &command))
		err(1, "no tap (%s)", command.message);
	dprintf(STDOUT_FILENO, "ready\n");
	while ((bytes = read(tap, &event, sizeof(event))) > 0) {
		struct reca_hint hint = { .number = event.number };

		if (event.op > RECA_EVENT_WRITE)
			continue;
		if (argc > 4)
			hint = (struct reca_hint){ event.number,
						   RECA_HINT_SOON,
						   { 0 },
						   atoi(argv[3]),
						   atoi(argv[4]) };
		else if (argc > 3 && event.sector >= strtoull(argv[3], NULL, 0))
			hint.verdict = RECA_HINT_SOON;
		else if (!strcmp(argv[2], "late"))
			hint.verdict = RECA_HINT_LATE;
		if (!strcmp(argv[2], "nonsense"))
			spoil(&hint);
		if (!strcmp(argv[2], "slow") && event.number <= RECA_HINT_PATIENCE)
			continue;
		if (!strcmp(argv[2], "slow"))
			hint.number -= RECA_HINT_PATIENCE;
		if (write(tap, &hint, sizeof(hint)) != sizeof(hint))
			err(1, "write");
	}
	if (bytes)
		err(1, "read");
	return 0;
}
