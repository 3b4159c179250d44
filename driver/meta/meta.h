/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An SSD's metadata: its superblock, its summaries and journal, and the map that they describe.
 * These calls sleep. Those that take @why name the cause of a failure there.
 */
#ifndef RECA_META_H
#define RECA_META_H

#include "examiner.h"
#include "journal.h"

struct reca_meta {
	struct reca_map *map;
	struct reca_ledger ledger;
	struct reca_super super;
	struct reca_journal journal;
	struct reca_examiner examiner;
	struct reca_share *shares[RECA_RANGES];	/* of a pool, by their descriptors */
	/* as it was loaded; the caller may set what it takes first */
	struct reca_map_tally tally;
	/* or NULL: for a replay, those whose clean pages hold anyway */
	const unsigned long *current_shares;
	bool checksums;			/* they are kept up in this run */
	bool clean_dropped;		/* what the metadata says of clean pages is void */
	bool copies_differ;		/* those of some summary */
	bool table_differs;		/* or of some descriptor */
	bool moves;			/* the area does, at the next open */
	bool members_differ;		/* the next open is to write all metadata afresh */
	bool write_ssd_new;		/* and it is the write SSD that has none */
};

u64 reca_meta_bytes(const struct reca_disk_super *sb, u64 disk_sectors, bool checksums);
/* After a failure too, the caller exits it. */
int reca_meta_init(struct reca_meta *meta, struct reca_ssd *ssd, const struct reca_disk_super *sb,
		   u64 disk_sectors, bool checksums);
void reca_meta_exit(struct reca_meta *meta, struct reca_env *env);

/*
 * Reads the map from where @stored has it. If that is not the superblock that it was given, the
 * open moves it.
 */
int reca_meta_replay(struct reca_meta *meta, const struct reca_disk_super *stored, char *why);
/* Only before an open. */
void reca_meta_drop_clean(struct reca_meta *meta);

/*
 * Nothing is written before this. It brings version 1 up to date. A crash from here
 * on drops the clean pages, unless it @keeps_clean.
 */
int reca_meta_open(struct reca_meta *meta, sector_t disk_sectors, bool keeps_clean);

/* Records the share's clean pages. It has no task running, and its disk has been flushed. */
int reca_meta_save(struct reca_meta *meta, struct reca_share *share);

/* The rest need no task at all to be running. The first is for a lone cache, after a save. */
int reca_meta_keep_clean(struct reca_meta *meta, bool on);
int reca_meta_write_supers(struct reca_meta *meta, u32 state);
int reca_meta_close(struct reca_meta *meta);

#endif
