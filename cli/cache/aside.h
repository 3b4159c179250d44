/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Starts the caches of a pool in processes of their own, so that a disk which has hung holds up no
 * other.
 */
#ifndef RECACTL_ASIDE_H
#define RECACTL_ASIDE_H

#include "util.h"

#define ASIDE_PATIENCE_SECONDS	3

/* Calls @act in a child. Returns its status, unless it outlasts our patience: that sets @left. */
enum status aside_run(enum status (*act)(const char *name), const char *name, bool *left);
/* Waits for those that were left. It gives up on one that is stuck though its pool runs. */
enum status aside_collect(void);

#endif
