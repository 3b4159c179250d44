/* SPDX-License-Identifier: GPL-2.0 */
/* The logical volumes of an LVM2 group, as one of its physical volumes (a PV) describes them. */
#ifndef RECACTL_LVM_H
#define RECACTL_LVM_H

#include "lvm_text.h"
#include "region.h"

struct lvm_volume {
	const char *name;
	const struct lvm_node *node;
	bool here;		/* it has extents on this PV */
	bool hidden;		/* it is part of a pool, a mirror, a snapshot or a cache */
};

struct lvm_pv {
	const struct region *region;
	uint64_t area_offset;		/* of a sector that every change to the group rewrites */
	const char *group;
	struct lvm_volume *volumes;
	size_t nr_volumes;
	/* For lvm.c. */
	struct lvm_node *root;
	const char *key;
	uint64_t extent_bytes, data_offset;
};

/* Fails if the metadata is damaged, or is kept only on other PVs. */
bool lvm_open(const struct region *region, struct lvm_pv *pv);
void lvm_close(struct lvm_pv *pv);

/* Fails unless the volume is linear or striped throughout. lvm_unmap() frees @region. */
bool lvm_map(const struct lvm_pv *pv, const struct lvm_volume *volume, struct region *region);
void lvm_unmap(struct region *region);

bool lvm_segment_is(const struct lvm_node *segment, const char *type);

#endif
