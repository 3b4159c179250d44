/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether a running cache helps, how large its SSD should be, and when that wears out. The
 * answers are the member "advice" of its snapshot, from which every other form is printed.
 */
#ifndef RECACTL_ADVICE_H
#define RECACTL_ADVICE_H

#include "cache/live.h"
#include "output.h"

/*
 * advice.c. The first needs the rest of the snapshot, and adds nothing under a driver that is too
 * old.
 */
void advice_add(struct json_object *cache, const struct live *live);
/* Works the days left out again, for an SSD that can be written so many bytes. */
void advice_set_rating(struct json_object *cache, uint64_t bytes);

/* One of "latency", "disk_time", "size" and "wear", or NULL. */
json_object *advice_part(json_object *cache, const char *part);

/* text.c. All of it, a few lines for "top", and a line if ssd_write_limit is throttling. */
void advice_print(json_object *cache);
void advice_print_brief(json_object *cache);
void advice_print_throttling(json_object *cache, bool named);

/* prometheus.c */
void advice_print_metrics(json_object *caches);

#endif
