/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How a tiered volume's blocks are numbered. A block keeps its number for good, so growth appends.
 * The volume is a row of bands, each of some homes and then some extras. A new volume has one band.
 */
#ifndef RECA_BANDS_H
#define RECA_BANDS_H

#include "reca_env.h"
#include "reca_format.h"

/* How many blocks of each kind come before some point of the volume. */
struct reca_band_edge {
	u64 homes, extras;
};

struct reca_band {
	struct reca_band_edge start, end;
};

/* The last band is not in the table: it ends with the volume. */
static inline struct reca_band_edge reca_band_end(const struct reca_disk_super *sb, u32 index)
{
	if (index < le32_to_cpu(sb->nr_band_ends))
		return (struct reca_band_edge){ le64_to_cpu(sb->band_ends[index].homes),
						le64_to_cpu(sb->band_ends[index].extras) };
	return (struct reca_band_edge){ le64_to_cpu(sb->disk_blocks),
					le32_to_cpu(sb->nr_slots) - le32_to_cpu(sb->ssd_blocks) };
}

/* What lies past the volume counts as extras of the last band. */
static inline struct reca_band reca_band_of(const struct reca_disk_super *sb, u64 block)
{
	struct reca_band band = { .end = reca_band_end(sb, 0) };

	for (u32 i = 1;
	     i <= le32_to_cpu(sb->nr_band_ends) && block >= band.end.homes + band.end.extras; i++)
		band = (struct reca_band){ band.end, reca_band_end(sb, i) };
	return band;
}

static inline u64 reca_band_first_block(struct reca_band band)
{
	return band.start.homes + band.start.extras;
}

static inline u64 reca_band_first_extra(struct reca_band band)
{
	return band.end.homes + band.start.extras;
}

static inline bool reca_bands_has_home(const struct reca_disk_super *sb, u64 block)
{
	return block < reca_band_first_extra(reca_band_of(sb, block));
}

/* How many homes lie before that of @block on the disk. */
static inline u64 reca_bands_home_number(const struct reca_disk_super *sb, u64 block)
{
	return block - reca_band_of(sb, block).start.extras;
}

static inline u64 reca_bands_home_block(const struct reca_disk_super *sb, u64 number)
{
	u64 extras = 0;

	for (u32 i = 0; i < le32_to_cpu(sb->nr_band_ends) && number >= reca_band_end(sb, i).homes;
	     i++)
		extras = reca_band_end(sb, i).extras;
	return number + extras;
}

static inline u32 reca_bands_extra_number(const struct reca_disk_super *sb, u64 block)
{
	return block - reca_band_of(sb, block).end.homes;
}

static inline u64 reca_bands_extra_block(const struct reca_disk_super *sb, u32 number)
{
	u32 i = 0;

	while (i < le32_to_cpu(sb->nr_band_ends) && number >= reca_band_end(sb, i).extras)
		i++;
	return reca_band_end(sb, i).homes + number;
}

/* Each band has homes, and all but the last have extras. */
static inline bool reca_bands_valid(const struct reca_disk_super *sb)
{
	u32 count = le32_to_cpu(sb->nr_band_ends);
	struct reca_band band = {};

	for (u32 i = 0; i <= count && count <= RECA_MAX_BAND_ENDS; i++) {
		band = (struct reca_band){ band.end, reca_band_end(sb, i) };
		if (band.end.homes <= band.start.homes || band.end.extras < band.start.extras ||
		    (i < count && band.end.extras == band.start.extras))
			return false;
	}
	return count <= RECA_MAX_BAND_ENDS;
}

#endif
