/* SPDX-License-Identifier: GPL-2.0 */
/* Names the sectors that a stopped cache has not got onto its disk. */
#ifndef RECACTL_UNSAVED_H
#define RECACTL_UNSAVED_H

#include "offline.h"

/* Both take @what as losses_report() does. The first reads the SSDs for what is dirty. */
void unsaved_report(struct offline_ssds ssds, const char *what);
void unsaved_report_list(const char *name, const struct offline_list *list, const char *what);

#endif
