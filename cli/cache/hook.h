/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RECACTL_HOOK_H
#define RECACTL_HOOK_H

#include "files/config.h"

/*
 * Has udev, LVM and the initramfs follow a record that has been made, removed or
 * paired anew, through lib/reca/on-change. A recactl that is not installed has none.
 */
enum status hook_run(const struct config *config);

/* Will udev run "boot reconcile" when the driver sends an event? */
bool hook_udev_listens(void);

#endif
