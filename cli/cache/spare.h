/* SPDX-License-Identifier: GPL-2.0 */
/* Puts a spare in the place of a running tiered volume's disk or SSD. */
#ifndef RECACTL_SPARE_H
#define RECACTL_SPARE_H

#include "command.h"

/* The arguments name one of the two. It takes the record's lock itself. */
enum status spare_replace(const struct arguments *args);

#endif
