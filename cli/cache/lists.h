/* SPDX-License-Identifier: GPL-2.0 */
/* The two sysfs files that are lists, as arrays of a snapshot. */
#ifndef RECACTL_LISTS_H
#define RECACTL_LISTS_H

#include "live.h"
#include "output.h"

void lists_add_switches(struct json_object *switches, const struct live *live);
void lists_add_streams(struct json_object *streams, const struct live *live);

#endif
