/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A pool's table of descriptors, one for each disk. These calls sleep. Those that add,
 * grow or remove a share take turns; the others may run for several shares at once.
 */
#ifndef RECA_TABLE_H
#define RECA_TABLE_H

#include "meta.h"
#include "replay.h"

/* For the metadata's own life. The first fills @r->ranges. */
int reca_table_load(struct reca_meta *meta, struct reca_replay *r, char *why);
int reca_table_write(struct reca_meta *meta);
void reca_table_exit(struct reca_meta *meta);

/*
 * Makes a pool of a lone cache, whose disk is flushed, whose clean pages are saved and which has no
 * task running.
 */
int reca_table_found(struct reca_meta *meta, sector_t disk_sectors, char *why);

struct reca_share *reca_table_find(struct reca_meta *meta, const u8 *uuid);
/* This one neither sleeps nor waits for its turn. */
u32 reca_table_count(const struct reca_meta *meta, bool only_in_use);
/*
 * @identity has the uuid, the name, the disk_id and the size of sector. Nothing is stored before
 * the open.
 */
int reca_table_add(struct reca_meta *meta, const struct reca_disk_super *identity,
		   sector_t disk_sectors, struct reca_share **share, char *why);
/* Gives the share the ranges for so many sectors. -ENOSPC: they are another's. */
int reca_table_grow(struct reca_meta *meta, struct reca_share *share, sector_t disk_sectors);
/* Its dirty data goes too. */
int reca_table_remove(struct reca_meta *meta, struct reca_share *share);
/* The first step of that: it frees the descriptor, and leaves the map as it is. */
int reca_share_free(struct reca_meta *meta, struct reca_share *share);

/* As reca_meta_open() and reca_meta_close(), for one disk of a pool that is open. */
int reca_share_open(struct reca_meta *meta, struct reca_share *share, sector_t disk_sectors,
		    bool keeps_clean);
int reca_share_close(struct reca_meta *meta, struct reca_share *share);
/* The disk may be written without the SSD from here on. */
int reca_share_drop_clean(struct reca_meta *meta, struct reca_share *share);

#endif
