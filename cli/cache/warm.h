/* SPDX-License-Identifier: GPL-2.0 */
/* Loads sectors of a running cache onto its SSD. */
#ifndef RECACTL_WARM_H
#define RECACTL_WARM_H

#include "walk.h"

/*
 * Loads the extents in their order, which is quickest after sectors_merge(), and shows its
 * progress on a terminal. @cached_bytes gets how much of them the driver took, also after a
 * failure. It needs no lock, and is safe to interrupt.
 */
enum status warm_extents(const char *name, const struct sector_list *list, uint64_t *cached_bytes);

#endif
