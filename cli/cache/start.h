/* SPDX-License-Identifier: GPL-2.0 */
/* Bringing a recorded cache up. */
#ifndef RECACTL_START_H
#define RECACTL_START_H

#include "command.h"
#include "device/blockdev.h"
#include "files/config.h"
#include "live.h"

/*
 * Finds the SSDs, and notes in @config the devices that it runs with. @options
 * are OPT() bits, of those that "start" takes. Needs the record's lock. Write-back
 * may be held until intent_reconcile().
 */
enum status start_cache(struct config *config, const struct blockdev *disk, uint64_t options);
/*
 * Only the driver can write to a pool that runs, so a command on a stopped cache may have to start
 * it.
 */
enum status start_briefly(struct config *config, bool keep_dirty, struct live *live);

/* Gives a running cache the tenants and pins that are recorded for it. */
enum status start_tenants_and_pins(const struct live *live);

#endif
