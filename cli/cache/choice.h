/* SPDX-License-Identifier: GPL-2.0 */
/* Picks one disk of a stopped pool, with no help from a record. */
#ifndef RECACTL_CHOICE_H
#define RECACTL_CHOICE_H

#include "offline.h"

/*
 * Goes by @name, which may also be a volume uuid, or without one by the identity of the device at
 * @disk_path. Either may be NULL. Returns NULL once it has said why, and has listed the choices.
 */
const struct offline_report *choice_of_disk(const struct offline_pool *pool, const char *name,
					    const char *disk_path);

#endif
