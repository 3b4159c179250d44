/* SPDX-License-Identifier: GPL-2.0 */
/* The superblock, and the header that it shares with the journal's blocks. */
#ifndef RECA_SUPER_H
#define RECA_SUPER_H

#include "io.h"
#include "reca_format.h"

struct reca_super {
	struct reca_buf *buf;
	struct reca_disk_super *block;	/* in the buffer */
	u64 generation;			/* the last one known to be durable */
};

/* Puts the message in @why and returns @error. */
__printf(3, 4) int reca_fail(char *why, int error, const char *format, ...);

void reca_block_seal(void *block, const char *magic);

/*
 * -ENODATA: it lacks the magic. -EUCLEAN: its checksum is wrong.
 * -EPROTONOSUPPORT: it is whole, but of a format that this release cannot read.
 */
int reca_block_check(void *block, const char *magic);

/* Lays out a new cache. The caller adds the uuid, name and disk_id. */
int reca_super_make(struct reca_disk_super *sb, u64 ssd_sectors, u32 disk_sector_size, char *why);

/* Reads the copy that counts and validates it. Fails as reca_block_check(), or as the SSD. */
int reca_super_read(struct reca_disk_super *sb, struct reca_env *env, u64 ssd_sectors, char *why);

int reca_super_erase(struct reca_env *env);

int reca_super_init(struct reca_super *super, struct reca_env *env,
		    const struct reca_disk_super *sb);

/*
 * A change is made by writing each copy in turn, and is not relied on until
 * both have it. Either may then be lost.
 */
struct reca_transfer reca_super_next_write(struct reca_super *super);
void reca_super_written(struct reca_super *super);

#endif
