/* SPDX-License-Identifier: GPL-2.0 */
/* One line of progress on standard error. It is silent unless that is a terminal. */
#ifndef RECACTL_METER_H
#define RECACTL_METER_H

#include "util.h"

/* It starts as zeroes. */
struct meter {
	double began, drawn;
};

/* Draws a bar and the time left, a few times a second at most. A @total of 0 is unknown. */
void meter_show(struct meter *meter, const char *label, uint64_t done, uint64_t total);
void meter_clear(void);

/* The monotonic clock, as the driver has it. */
double seconds_now(void);

#endif
