/* SPDX-License-Identifier: GPL-2.0 */
/* Which of a cache's SSDs are in use, and what their labels said. */
#ifndef RECA_MEMBERS_H
#define RECA_MEMBERS_H

#include "io/block.h"

static inline enum reca_dev reca_other_ssd(enum reca_dev dev)
{
	return dev == RECA_SSD ? RECA_READ_SSD : RECA_SSD;
}

struct reca_members {
	/* From the host. */
	u64 sectors[RECA_NR_DEVS];	/* 0: that SSD is not there */
	bool accept_loss;

	bool pair;			/* or else there is one SSD, and the rest means nothing */
	enum reca_dev source;		/* the SSD whose superblock and journal count */
	bool used[RECA_NR_DEVS];
	struct reca_member_state states[RECA_NR_DEVS];	/* zeroes for a new SSD */
	u64 generations[RECA_NR_DEVS];
};

/* What each SSD that is there has, at least. */
static inline u64 reca_members_sectors(const struct reca_members *members)
{
	return min(members->sectors[RECA_SSD] ?: U64_MAX,
		   members->sectors[RECA_READ_SSD] ?: U64_MAX);
}

#endif
