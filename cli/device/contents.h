/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A walk through what a device holds, down through partition tables and LVM to
 * the filesystems. It only reads, and trusts nothing that it reads.
 */
#ifndef RECACTL_CONTENTS_H
#define RECACTL_CONTENTS_H

#include "lvm.h"

/* The type of a leaf that is known by its entry in the partition table. */
#define CONTENTS_BIOS_BOOT	"BIOS boot"

enum finding_kind {
	FOUND_TABLE,		/* a partition table, or a link in the chain of an extended one */
	FOUND_PV,
	FOUND_LEAF,		/* a signature that the walk does not look behind */
	FOUND_UNKNOWN,		/* something that the walk cannot follow */
};

struct finding {
	enum finding_kind kind;
	const struct region *region;	/* UNKNOWN may have none */
	uint64_t offset;		/* in the region, of its header or its magic number */
	const char *type, *usage;	/* LEAF: as libblkid has them */
	const struct lvm_pv *pv;	/* PV */
	const char *what;		/* UNKNOWN: a phrase that can follow "it holds" */
};

typedef void contents_visitor(const struct finding *finding, void *context);

/*
 * Takes a block device or an image file, from the byte @offset on. One that cannot be read is
 * FOUND_UNKNOWN.
 */
void contents_walk(const char *path, uint64_t offset, contents_visitor *visit, void *context);

#endif
