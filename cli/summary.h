/* SPDX-License-Identifier: GPL-2.0 */
/* What "info -c" tells a person of one cache. It leaves out all that is not in use. */
#ifndef RECACTL_SUMMARY_H
#define RECACTL_SUMMARY_H

#include "output.h"

/* Adds rows to a table of two columns. @cache is a snapshot. */
void summary_add(struct table *table, struct json_object *cache);

#endif
