/* SPDX-License-Identifier: GPL-2.0 */
/* Giving up a cache's SSD: what delete and detach have in common. */
#ifndef RECACTL_RELEASE_H
#define RECACTL_RELEASE_H

#include "command.h"

enum release_kind { RELEASE_DETACH, RELEASE_DELETE };

/*
 * The cache is the one that @args names, running or stopped. A detach takes the SSD from its whole
 * pool.
 */
enum status release(const struct arguments *args, enum release_kind kind);
/* The same after pool_lock(). @options are OPT() bits. */
enum status release_locked(const char *name, enum release_kind kind, uint64_t options);

#endif
