/* SPDX-License-Identifier: GPL-2.0 */
/* What the fuzzers of the SSD's metadata share: small samples, and what must hold of them. */
#ifndef TESTS_FUZZ_METADATA_H
#define TESTS_FUZZ_METADATA_H

#include "../images/sample.h"
#include "fuzz.h"

#define SSD_BLOCKS	320
#define STORED_BLOCKS	56	/* the superblocks, labels and rings; the rest reads as zeroes */

union block {
	struct reca_disk_header header;
	struct reca_disk_super super;
	struct reca_disk_journal journal;
};

struct metadata {
	union block blocks[STORED_BLOCKS];
};

extern struct host host;
extern struct metadata ssd;				/* the host's */
extern struct metadata samples[NR_SAMPLE_KINDS][2];	/* left by a crash, and by a stop */

void metadata_setup(void);

/* Boots the host, as the same input always finds it, on a copy of a sample. */
void metadata_reset(enum sample_kind kind, bool stopped);

/* Unlike reca_block_seal(), it leaves the version and the flags as they are. */
void metadata_fix_checksum(union block *block);

/* Takes the result of a step that comes before the open, and returns whether it went through. */
bool metadata_accepted(int error);

/* Loads the cache. A map that is accepted must be consistent. */
bool metadata_load(void);

/*
 * A loaded cache must start, keep its dirty data over a crash, write it back, and
 * stop. A volume must keep its map over a crash, take writes, move blocks, and stop.
 */
void metadata_use(bool keep_dirty);

#endif
