/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How the record and the driver are changed together, so that a command may be killed at any
 * point, and any write to /etc may fail.
 *
 * 1. The record comes first. It names an SSD before that is formatted, and gives one up before
 *    the disk is written without it. Otherwise a boot would miss dirty data, or bring it back.
 * 2. Write-back is held off for as long as the record, or the initramfs's copy of it, would let
 *    the disk start without the SSD in use. So both are right whenever data can get dirty.
 * 3. What runs outranks the record. Every command ends with intent_reconcile(), which also
 *    mends what an earlier one has left half done.
 *
 * All of these need the record's lock.
 */
#ifndef RECACTL_INTENT_H
#define RECACTL_INTENT_H

#include "files/config.h"
#include "live.h"

/* Saves or removes the record, and notes that intent_announce() is due. */
enum status intent_save(const struct config *config);
enum status intent_remove(const char *name);
/* If it is due, has udev, LVM and the initramfs follow the record. */
enum status intent_announce(const struct config *config);

enum status intent_hold(const struct live *live);
/* Must a cache that starts by @config do so with write-back held? */
bool intent_needs_hold(const struct config *config);
/* Holds write-back if @config, which is the record, does not cover the cache as it runs. */
enum status intent_hold_if_needed(const struct live *live, const struct config *config);

/* Has the record say what runs, and then allows write-back if that is safe. */
enum status intent_reconcile(const char *name);

#endif
