/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An SSD that fails while it holds saved clean pages cannot be told that they go out of date.
 * The record remembers that instead, until a start has dropped them. These need its lock.
 */
#ifndef RECACTL_COLD_H
#define RECACTL_COLD_H

#include "files/config.h"
#include "live.h"

/* Records it, and lets the writes that are waiting for that go on. */
enum status cold_note(const char *name);
/* After a start that has dropped the clean pages. */
void cold_forget(struct config *config);
/* Has the record, which @config is, agree with the running cache. */
enum status cold_reconcile(const struct live *live, struct config *config);

#endif
