/* SPDX-License-Identifier: GPL-2.0 */
/* Showing a region to libblkid, which reads only one stretch of a file. */
#ifndef RECACTL_PROBE_H
#define RECACTL_PROBE_H

#include <blkid/blkid.h>

#include "region.h"

/* Of a region in several pieces, the probe sees only the two ends. Returns NULL on failure. */
blkid_probe probe_open(const struct region *region);
void probe_close(blkid_probe probe, const struct region *region);

/* A value that the probe has not found is "". */
const char *probe_value(blkid_probe probe, const char *name);

#endif
