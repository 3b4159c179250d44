/* SPDX-License-Identifier: GPL-2.0 */
/* Keeps a running cache's pins as they are recorded. The driver forgets them at each stop. */
#ifndef RECACTL_PINS_H
#define RECACTL_PINS_H

#include "files/pinfile.h"
#include "live.h"

/* Replaces the driver's pins, and loads nothing. With RECA_F_DRY_RUN it only checks them. */
enum status pins_send(const char *name, const struct pin_list *pins, unsigned int flags);
/* Does so with the recorded ones. It needs the record's lock. */
enum status pins_follow_record(const struct live *live);

/* Loads @sectors and says so, as in "@verb 4 MiB". It fails unless all are then cached. */
enum status pins_warm(const struct live *live, const struct sector_list *sectors, const char *verb);

/* Adds an object for each to @array. */
void pins_add_json(json_object *array, const struct pin_list *pins);
/* Of such an object: the path, with its range if it has one. */
const char *pins_label(json_object *pin, char label[PATH_MAX]);

#endif
