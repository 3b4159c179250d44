/* SPDX-License-Identifier: GPL-2.0 */
/* The option --all. */
#ifndef RECACTL_EVERY_H
#define RECACTL_EVERY_H

#include "command.h"

/*
 * Runs the command once for each cache, running or recorded, and goes on past a failure. One
 * cache may lie on another, so each is put off while it is not @ready and another is.
 */
enum status every_cache(const struct arguments *args, bool (*ready)(const char *name),
			bool skip_tiered);

#endif
