/* SPDX-License-Identifier: GPL-2.0 */
/* A running cache's tenants. The driver forgets them at each stop. */
#ifndef RECACTL_TENANTS_H
#define RECACTL_TENANTS_H

#include "files/tenantfile.h"
#include "live.h"
#include "output.h"

/* Has the driver hold these and no others. Those that stay keep their pages and counters. */
enum status tenants_send(const struct live *live, struct tenant_list *tenants);
/* Does so with the recorded ones. It needs the record's lock. */
enum status tenants_follow_record(const struct live *live);

/* These add an object for each tenant to @array. Only the first has figures. */
void tenants_add_running(json_object *array, const struct live *live);
void tenants_add_recorded(json_object *array, const struct tenant_list *tenants);

/* Of such an object: as "limit 1 GiB, reserve 10%". */
const char *tenants_share(json_object *tenant, char text[REASON_SIZE]);
void tenants_print(json_object *array);

#endif
