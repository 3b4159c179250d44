/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An SSD's metadata: its superblock, its journal, and the map that they describe.
 * These calls sleep. Those that take @why name the cause of a failure there.
 */
#ifndef RECA_META_H
#define RECA_META_H

#include "journal.h"

struct reca_meta {
	struct reca_map *map;
	struct reca_ledger ledger;
	struct reca_super super;
	struct reca_journal journal;
};

u64 reca_meta_bytes(const struct reca_disk_super *sb);
/* After a failure too, the caller exits it. */
int reca_meta_init(struct reca_meta *meta, struct reca_ssd *ssd, const struct reca_disk_super *sb);
void reca_meta_exit(struct reca_meta *meta, struct reca_env *env);

/* Reads the map from the journal. */
int reca_meta_replay(struct reca_meta *meta, char *why);

/* Nothing is written before this. From here on a crash drops the clean pages. */
int reca_meta_open(struct reca_meta *meta, sector_t disk_sectors);

void reca_meta_drop_clean(struct reca_meta *meta);

#endif
