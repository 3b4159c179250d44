/* SPDX-License-Identifier: GPL-2.0 */
/* The steps that clean, stop, delete and detach take on a running cache. */
#ifndef RECACTL_RUNNING_H
#define RECACTL_RUNNING_H

#include "live.h"

enum status running_clean(const struct live *live);

/* Cleans ahead of letting the SSD go. With @force a failure is passed over, and sets @abandon. */
enum status running_drain(const struct live *live, bool force, bool *abandon);
void running_report_loss(const char *name, uint64_t doomed);

/* Refuses while the cache's device is mounted, swap, or held. */
enum status running_check_unclaimed(const struct live *live, const char *verb);
enum status running_stop(const struct live *live, const char *verb, unsigned int flags);
/* All that the command "stop" does. */
enum status running_put_down(const struct live *live, bool force);

/* Whether it runs or not. */
bool running_is_tiered(const char *name);
enum status running_refuse_tiered(const char *name, const char *verb);

/* Fails unless a cache of that name runs or is recorded, and is no tiered volume. */
enum status running_require_cache(const char *name, const char *verb);
/* For commands that have no meaning on a stopped cache. */
enum status running_require(const char *name, struct live *live);

#endif
