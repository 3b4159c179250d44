/* SPDX-License-Identifier: GPL-2.0 */
/* Reads the summaries and the journal back. Nothing from the SSD is used before it is checked. */
#ifndef RECA_REPLAY_H
#define RECA_REPLAY_H

#include "area.h"
#include "io/ssd.h"
#include "map.h"

/* Blocks of earlier generations say nothing of a pool's range at all, or of its clean pages. */
struct reca_range {
	u64 born, clean_from;
};

struct reca_replay {
	const struct reca_disk_super *sb;
	struct reca_buf *buf;
	u32 buf_blocks;		/* at least two */
	int (*read)(struct reca_replay *r, const struct reca_transfer *t);
	void (*apply)(struct reca_replay *r, u32 slot, struct reca_stored stored);
	void (*apply_summary)(struct reca_replay *r, const struct reca_disk_summary *summary);
	struct reca_range *ranges;	/* RECA_RANGES of them for a pool, or else NULL */
	void *owner;
	/* or NULL: their clean pages hold, whatever their descriptors say */
	const unsigned long *current_shares;

	u64 sequence;		/* of the block that is being applied, or of the next */
	bool copies_differ;	/* those of some summary */
	bool table_differs;	/* or of some descriptor */
	bool rings_differ;
	u32 ring;
	u64 first, end;		/* the sequence numbers in the buffer */
	u64 singly_until;	/* a longer read has failed */
};

/*
 * descriptor.c. In a pool the first comes before the rest, as it sets the ranges. It tells of freed
 * ones too.
 */
int reca_replay_table(struct reca_replay *r,
		      int (*found)(struct reca_replay *r, u32 index,
				   const struct reca_disk_super *block),
		      char *why);
/* Writes both copies of a descriptor, or with NULL of one that has never been used. Sleeps. */
int reca_descriptor_write(const struct reca_disk_super *sb, struct reca_ssd *ssd, u32 index,
			  const struct reca_disk_super *block);

/* summary.c: those of the segments in [@first, @end) that have one. */
int reca_replay_summaries(struct reca_replay *r, u32 first, u32 end, char *why);
/* Makes the two copies of each summary on @dev the same, as far as it can. @buf is scratch. */
void reca_summaries_mend(const struct reca_disk_super *sb, struct reca_env *env, enum reca_dev dev,
			 struct reca_buf *buf, u32 buf_blocks);

/* replay.c. The first finds the journal's head, and leaves it in @r->sequence. */
int reca_replay_all(struct reca_replay *r, char *why);
int reca_replay_range(struct reca_replay *r, u64 from, u64 to, char *why);

/* What is left of a slot as a block of this @generation has it. */
static inline struct reca_stored reca_stored_since(const struct reca_replay *r, u64 generation,
						   struct reca_stored stored)
{
	const struct reca_disk_super *sb = r->sb;
	struct reca_range range = {};

	if (r->ranges)
		range = r->ranges[(stored.entry & RECA_STORED_PAGE) / RECA_RANGE_PAGES];
	if (!(stored.entry & RECA_STORED_DIRTY))
		range.born = max_t(u64, max(range.born, range.clean_from),
				   le64_to_cpu(sb->clean_from));
	if (generation < range.born && !(stored.entry & RECA_STORED_BAD))
		stored.entry = 0;
	if (generation < le64_to_cpu(sb->sums_from) && !reca_super_has(sb, RECA_INCOMPAT_TIER))
		stored.sum = 0;
	return stored;
}

#endif
