/* SPDX-License-Identifier: GPL-2.0 */
/* The tenants of one cache: NAME.tenants beside its record, with a [tenant] section for each. */
#ifndef RECACTL_TENANTFILE_H
#define RECACTL_TENANTFILE_H

#include "keyfile.h"
#include "lib/text.h"

#define AMOUNT_RULE	"a size such as 10G, or a whole percentage of the SSD such as 25%"

struct tenant {
	char cgroup[RECA_CGROUP_SIZE];
	u64 reserve, limit;		/* amounts: see RECA_PERCENT */
	bool bypass;
};

struct tenant_list {
	struct tenant tenant[RECA_MAX_TENANTS];
	size_t count;
};

struct short_text amount_text(uint64_t amount);

struct tenant *tenant_list_find(struct tenant_list *tenants, const char *cgroup);
/* Adds one that is held to nothing. Returns NULL if the list is full. */
struct tenant *tenant_list_add(struct tenant_list *tenants, const char *cgroup);
void tenant_list_remove(struct tenant_list *tenants, struct tenant *tenant);

int tenantfile_parse(struct keyfile *file, struct tenant_list *tenants);

/* A missing file has no tenants. The first is quiet: it returns false with the cause in @why. */
bool tenantfile_read(const char *name, struct tenant_list *tenants, char why[REASON_SIZE]);
enum status tenantfile_load(const char *name, struct tenant_list *tenants);
/* It needs the record's lock. With no tenants it removes the file. */
enum status tenantfile_save(const char *name, const struct tenant_list *tenants);

#endif
