/* SPDX-License-Identifier: GPL-2.0 */
/* Counts a map, and refuses what reca_map_build() and reca_tier_build() would, by windows. */
#ifndef RECA_AUDIT_H
#define RECA_AUDIT_H

#include "window.h"

struct audit_count {
	u64 nr_valid;			/* entries of the map */
	u64 nr_used;			/* slots of the SSD */
	u64 nr_absent;			/* pages that those of a tiered volume lack */
	u64 nr_dirty;			/* none in a tiered volume */
	sector_t end;			/* of the highest page */
};

struct audit {
	struct audit_count all;
	struct audit_count disks[RECA_RANGES];	/* as the window numbers them */
};

/* Takes about @bytes. The cause of a failure is in @w->why. */
int audit_map(struct audit *audit, struct window *w, size_t bytes);

#endif
