/* SPDX-License-Identifier: GPL-2.0 */
/* What the fuzzers of the SSD's metadata share: small samples, and what must hold of them. */
#ifndef TESTS_FUZZ_METADATA_H
#define TESTS_FUZZ_METADATA_H

#include "../images/sample.h"
#include "fuzz.h"

#define SSD_BLOCKS	400	/* enough for two segments */
#define STORED_BLOCKS	56	/* the superblocks, labels and metadata area; all data is zeroes */

union block {
	struct reca_disk_header header;
	struct reca_disk_super super;
	struct reca_disk_journal journal;
	struct reca_disk_summary summary;
};

struct metadata {
	union block blocks[STORED_BLOCKS];
};

extern struct host host;
extern struct metadata ssd;	/* the host's */
/* Left by a crash and by a stop; of this format version and of version 1. */
extern struct metadata samples[NR_SAMPLE_KINDS][2][2];

static inline union block *metadata_block(struct metadata *metadata, struct reca_transfer t)
{
	return &metadata->blocks[sectors_to_pages(t.sector)];
}

void metadata_setup(void);

/* Boots the host, as the same input always finds it, on a copy of a sample. */
void metadata_reset(enum sample_kind kind, bool stopped, bool old);

/* Unlike reca_block_seal(), it leaves the version and the flags as they are. */
void metadata_fix_checksum(union block *block);

/* Takes the result of a step that comes before the open, and returns whether it went through. */
bool metadata_accepted(int error);

/* Loads the cache. A map that is accepted must be consistent. */
bool metadata_load(void);

/* What the loaded map says of a slot. */
struct reca_stored metadata_stored(u32 number);

/*
 * A loaded cache must start, keep its dirty data over a crash, write it back if its checksums
 * are right, and stop. A volume must keep its map over a crash, take writes, move blocks, and stop.
 */
void metadata_use(bool keep_dirty);

#endif
