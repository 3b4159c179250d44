/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RECACTL_METRICS_H
#define RECACTL_METRICS_H

#include "output.h"

/* Prints an array of snapshots in Prometheus's text format. The metrics' names are ABI. */
void metrics_print(struct json_object *caches);

#endif
