/* SPDX-License-Identifier: GPL-2.0 */
/* The superblock. */
#ifndef RECA_SUPER_H
#define RECA_SUPER_H

#include "io/block.h"
#include "io/odometer.h"
#include "lib/text.h"

struct reca_super {
	struct reca_buf *buf;		/* a copy, for writing */
	struct reca_disk_super *block;
	u64 generation;			/* the last one known to be durable */
	u32 closing_compat;		/* the features that it announces once it is closed */
};

static inline bool reca_super_has(const struct reca_disk_super *sb, u32 feature)
{
	return le32_to_cpu(sb->header.incompat) & feature;
}

static inline bool reca_super_closed(const struct reca_disk_super *sb)
{
	return le32_to_cpu(sb->state) == RECA_SUPER_CLOSED;
}

/* It is of version 1, which is read, and brought up to date before anything else is written. */
static inline bool reca_super_is_old(const struct reca_disk_super *sb)
{
	return le32_to_cpu(sb->header.version) == 1;
}

static inline u64 reca_super_data_start(const struct reca_disk_super *sb)
{
	return reca_super_is_old(sb) ? 0 : le64_to_cpu(sb->data_start);
}

/* Can a clean page be current, going by how the cache, or one disk of a pool, was left? */
static inline bool reca_super_has_clean(const struct reca_disk_super *sb)
{
	return reca_super_closed(sb) || (!reca_super_is_old(sb) &&
					 (le32_to_cpu(sb->options) & RECA_OPTION_KEEPS_CLEAN));
}

/* What it says of its disk: returns the field that makes no sense, if any. */
const char *reca_super_bad_disk(const struct reca_disk_super *sb);
/* The same for all that it says. */
const char *reca_super_bad_field(const struct reca_disk_super *sb);

/* Does the layout fit on an SSD? */
bool reca_super_fits(const struct reca_disk_super *sb, u64 ssd_sectors);
u32 reca_super_rings(const struct reca_disk_super *sb);
u64 reca_super_data_bytes(const struct reca_disk_super *sb);
u64 reca_super_ssd_bytes(const struct reca_disk_super *sb);

/* Lays out a new cache. The caller adds the uuid, name and disk_id. */
int reca_super_make(struct reca_disk_super *sb, u64 ssd_sectors, u32 disk_sector_size, char *why);

/* Lays a cache out again, for a larger SSD. Its slots stay where they are. */
int reca_super_grow(struct reca_disk_super *sb, u64 ssd_sectors, char *why);

/* Reads the superblock and validates it. Fails as reca_copies_read(). */
int reca_super_read(struct reca_disk_super *sb, struct reca_env *env, enum reca_dev dev,
		    u64 ssd_sectors, char *why);

/* The labels go too. */
int reca_super_erase(struct reca_env *env, enum reca_dev dev);

int reca_super_init(struct reca_super *super, struct reca_env *env,
		    const struct reca_disk_super *sb);
void reca_super_exit(struct reca_super *super, struct reca_env *env);

/* Brings the count of bytes written up to date, for the next change. */
void reca_super_note_wear(struct reca_super *super, const struct reca_odometer *odometer);

/*
 * A change is made by writing each copy in turn, and is not relied on until
 * both have it. Either may then be lost.
 */
struct reca_transfer reca_super_next_write(struct reca_super *super);
void reca_super_written(struct reca_super *super);

/*
 * A crash can leave one SSD of a pair a generation behind, with its newest copy in the place of
 * the next write. This repeats that copy in the other place. @buf is scratch.
 */
void reca_super_make_way(const struct reca_super *super, struct reca_env *env, enum reca_dev dev,
			 struct reca_buf *buf);

/* Might the place of the next write hold a newer copy, or part of one? @buf is scratch. */
bool reca_super_unfinished(const struct reca_super *super, struct reca_env *env, enum reca_dev dev,
			   struct reca_buf *buf);

/* Zeroes that place. */
struct reca_transfer reca_super_next_erase(const struct reca_super *super, struct reca_buf *buf);

#endif
