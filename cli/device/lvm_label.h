/* SPDX-License-Identifier: GPL-2.0 */
/* The binary part of an LVM2 physical volume, which leads to the text of its group's metadata. */
#ifndef RECACTL_LVM_LABEL_H
#define RECACTL_LVM_LABEL_H

#include "region.h"

#define LVM_ID_LENGTH	32

struct lvm_label {
	char id[LVM_ID_LENGTH];		/* without dashes or a NUL */
	uint64_t area_offset;		/* of a sector that every change to the group rewrites */
	char *text;			/* for free(); NULL if it is in no group */
	size_t text_size;
};

/* Fails if it is damaged, or keeps no copy of the metadata. */
bool lvm_label_read(const struct region *region, struct lvm_label *label);
uint32_t lvm_checksum(const void *data, size_t size);

#endif
