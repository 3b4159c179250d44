/* SPDX-License-Identifier: GPL-2.0 */
/* How well a cache is, judged from its snapshot. */
#ifndef RECACTL_HEALTH_H
#define RECACTL_HEALTH_H

#include "output.h"

/* The exit statuses of a Nagios plugin. */
enum health { HEALTH_OK, HEALTH_WARNING, HEALTH_CRITICAL, HEALTH_UNKNOWN, NR_HEALTHS };

/* What its state means for the data. It is empty if all is well. */
const char *health_explain_state(json_object *cache);
/* Adds a sentence to the array @problems for each thing that is wrong. */
enum health health_judge(json_object *cache, json_object *problems);

#endif
