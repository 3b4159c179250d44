/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a device may become part of the cache @name. Nothing here writes to it. */
#ifndef RECACTL_VET_H
#define RECACTL_VET_H

#include "device/blockdev.h"

enum status vet_apart(const struct blockdev *disk, const struct blockdev *ssd);
/* Refuses what looks like a disk and an SSD the wrong way round, unless @slow_ssd. */
enum status vet_roles(const struct blockdev *disk, const struct blockdev *ssd, bool slow_ssd);
enum status vet_name_free(const char *name);
enum status vet_disk(const char *name, const struct blockdev *disk);
/*
 * Refuses a disk whose newest data is in another kind of cache. Its data begins at the byte
 * @offset.
 */
enum status vet_disk_contents(const struct blockdev *disk, uint64_t offset);

/* @contents is what @force would erase: empty, or as signature_describe() has it. */
enum status vet_ssd(const char *name, const struct blockdev *ssd, bool force,
		    char contents[REASON_SIZE]);

#endif
