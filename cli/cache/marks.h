/* SPDX-License-Identifier: GPL-2.0 */
/* What is to be remembered until the next boot: empty files in /run/reca. */
#ifndef RECACTL_MARKS_H
#define RECACTL_MARKS_H

#include "device/blockdev.h"
#include "names.h"

/* A cache that was stopped on purpose stays down when udev next looks at its devices. */
void mark_stopped(const char *name, bool stopped);
bool marked_stopped(const char *name);

/* udev, LVM and the initramfs may not know of the last change to its record. */
bool mark_unannounced(const char *name, bool unannounced);
bool marked_unannounced(const char *name);
void marks_list_unannounced(struct names *names);

/*
 * A disk whose cache could not start is made read-only. udev hides it as well,
 * but mount and fsck go looking for a UUID that udev does not know. One that a
 * running cache holds is left alone, whichever record names it.
 */
void guard_raise(const struct blockdev *disk);
/* Returns whether it was up. A disk that someone else made read-only stays so. */
bool guard_lower(const struct blockdev *disk);

#endif
