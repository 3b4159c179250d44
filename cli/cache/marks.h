/* SPDX-License-Identifier: GPL-2.0 */
/* What is to be remembered until the next boot: empty files in /run/reca. */
#ifndef RECACTL_MARKS_H
#define RECACTL_MARKS_H

#include "device/blockdev.h"

/* A cache that was stopped on purpose stays down when udev next looks at its devices. */
void mark_stopped(const char *name, bool stopped);
bool marked_stopped(const char *name);

/*
 * A disk whose cache could not start is made read-only. udev hides it as well,
 * but mount and fsck go looking for a UUID that udev does not know.
 */
void guard_raise(const struct blockdev *disk);
/* Returns whether it was up. A disk that someone else made read-only stays so. */
bool guard_lower(const struct blockdev *disk);

#endif
