/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Metadata blocks: their checksums, and the two kinds that are kept twice, superblocks and labels.
 */
#ifndef RECA_BLOCK_H
#define RECA_BLOCK_H

#include "io.h"
#include "reca_format.h"

/* What a label says of its device. */
struct reca_member_state {
	u64 term;
	u32 state;
	bool paired;
	bool differs;
};

/* @compat has the optional features that the block announces. */
void reca_block_seal(void *block, const char *magic, u32 version, u32 compat);

/*
 * -ENODATA: it lacks the magic. -EUCLEAN: its checksum is wrong.
 * -EPROTONOSUPPORT: it is whole, but of a format that this release cannot read.
 */
int reca_block_check(void *block, const char *magic);

/* The same two for the blocks of the metadata area, whose checksums are quicker, and salted. */
void reca_block_seal_salted(void *block, const char *magic, u32 salt);
int reca_block_check_salted(void *block, const char *magic, u32 salt);

/* Of any block but the journal's. */
static inline u64 reca_block_generation(const void *block)
{
	return le64_to_cpu(((const struct reca_disk_label *)block)->generation);
}

/* Moves one copy of the kind of block that begins at @start. */
struct reca_transfer reca_copy_transfer(enum reca_dev dev, enum reca_op op, u32 start, u32 copy,
					struct reca_buf *buf);

/* Reads the copy that counts into @block. Fails as reca_block_check(), or as the device. */
int reca_copies_read(void *block, struct reca_env *env, enum reca_dev dev, u32 start, u64 sectors);

/* Reads the label that @dev has from the cache @uuid. Fails as reca_copies_read(). */
int reca_label_read(struct reca_disk_label *label, struct reca_env *env, enum reca_dev dev,
		    u64 sectors, const u8 *uuid);
void reca_label_make(struct reca_disk_label *label, const u8 *uuid, u32 role,
		     const struct reca_member_state *state, u64 generation);

#endif
