/* SPDX-License-Identifier: GPL-2.0 */
/* Which of a cache's SSDs may be trusted, going by their labels. */
#ifndef RECA_MEMBERS_H
#define RECA_MEMBERS_H

#include "super.h"

#define reca_for_each_ssd(dev) for (enum reca_dev dev = RECA_SSD; dev < RECA_NR_DEVS; dev++)

static inline enum reca_dev reca_other_ssd(enum reca_dev dev)
{
	return dev == RECA_SSD ? RECA_READ_SSD : RECA_SSD;
}

/* What a label says. */
struct reca_standing {
	u64 term;
	u32 state;
	bool paired;
	bool differs;
};

struct reca_members {
	/* From the host. */
	u64 sectors[RECA_NR_DEVS];	/* 0: that SSD is not there */
	bool accept_loss;

	bool pair;			/* or else there is one SSD, and the rest means nothing */
	enum reca_dev source;		/* the SSD whose superblock and journal count */
	bool used[RECA_NR_DEVS];
	struct reca_standing standings[RECA_NR_DEVS];	/* zeroes for a new SSD */
	u64 generations[RECA_NR_DEVS];
};

/* Reads the label that @dev has from the cache @uuid. Fails as reca_copies_read(). */
int reca_label_read(struct reca_disk_label *label, struct reca_env *env, enum reca_dev dev,
		    u64 sectors, const u8 *uuid);

void reca_label_make(struct reca_disk_label *label, const u8 *uuid, u32 role,
		     const struct reca_standing *standing, u64 generation);

/* Lays out a new cache on the SSDs that are there, as reca_super_make() does. */
int reca_members_make(struct reca_members *m, struct reca_disk_super *sb, u32 disk_sector_size,
		      char *why);

/*
 * Reads the superblock that counts. -ENOLINK: that is the read SSD's, which may
 * lack flushed writes. A success may leave a notice in @why.
 */
int reca_members_read(struct reca_members *m, struct reca_disk_super *sb, struct reca_env *env,
		      char *why);

#endif
