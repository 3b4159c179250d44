/* SPDX-License-Identifier: GPL-2.0 */
/* What "top" shows. */
#ifndef RECACTL_DASHBOARD_H
#define RECACTL_DASHBOARD_H

#include "output.h"

/* The running caches at one moment: their snapshots, each with the block layer's counts. */
struct sample {
	double time;
	json_object *caches;
};

/* All of them if @name is NULL. */
void sample_take(struct sample *sample, const char *name);
void sample_free(struct sample *sample);

void dashboard_print(const struct sample *before, const struct sample *now);

#endif
