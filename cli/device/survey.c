// SPDX-License-Identifier: GPL-2.0
#include <endian.h>

#include "contents.h"
#include "reca_format.h"
#include "survey.h"

#define PLACE_BYTES		(RECA_SAMPLE_SECTORS * SECTOR_BYTES)
#define PLACE_ALIGNMENT		4096
/* This holds a boot sector and the header of a GPT, an LVM label, or most superblocks. */
#define START_BYTES		8192

#define BTRFS_SUPER_AT		(64 << 10)
#define BTRFS_SUPER_BYTES	4096

struct xfs_super {
	uint32_t magic, block_size;
	uint8_t unused1[40];
	uint64_t log_start;
	uint8_t unused2[28];
	uint32_t group_blocks;
	uint8_t unused3[12];
	uint16_t version;
	uint8_t unused4[22];
	uint8_t group_shift;
	uint8_t unused5[115];
	uint32_t lsn_cycle, lsn_sector;
};

/* An md superblock in 32-bit words. Version 0.90 has the byte order of the host that wrote it. */
enum { MD_MAJOR = 1, MD_0_LEVEL = 7, MD_1_LEVEL = 18, MD_WORDS };

static void note_gap(struct survey *survey, const char *what, const char *type)
{
	if (!*survey->gap)
		FORMAT(survey->gap, *type ? "it holds %s (%s)" : "it holds %s%s", what, type);
}

/* Returns false if the header is on another disk, or there is no room for it. */
static bool add_header(struct survey *survey, const struct region *region, struct header header)
{
	uint64_t run = region_locate(region, header.offset, &header.offset);

	if (!run || survey->count == SURVEY_MAX_HEADERS)
		return false;
	header.bytes = min_t(uint64_t, header.bytes, run);
	survey->headers[survey->count++] = header;
	return true;
}

static void need(struct survey *survey, const struct region *region, uint64_t offset,
		 uint32_t bytes)
{
	struct header header = { .offset = offset, .bytes = bytes };

	if (!add_header(survey, region, header))
		note_gap(survey,
			 survey->count == SURVEY_MAX_HEADERS ?
				 "too many partitions or volumes" :
				 "part of a volume whose header is on another disk",
			 "");
}

/* Each commit writes the superblock on every device of the filesystem. */
static bool survey_btrfs(struct survey *survey, const struct finding *leaf)
{
	need(survey, leaf->region, BTRFS_SUPER_AT, BTRFS_SUPER_BYTES);
	return true;
}

/* A system that never unmounts may write only the log, whose head is just past the last LSN. */
static void add_xfs_log(struct survey *survey, const struct region *region,
			const struct xfs_super *sb)
{
	uint64_t start = be64toh(sb->log_start), group, block;

	if (!start || sb->group_shift >= 32)
		return;
	group = start >> sb->group_shift;
	block = group * be32toh(sb->group_blocks) + start - (group << sb->group_shift);
	add_header(survey, region, (struct header){
		.offset = block * be32toh(sb->block_size) +
			  (uint64_t)be32toh(sb->lsn_sector) * SECTOR_BYTES,
		.bytes = PLACE_BYTES - PLACE_ALIGNMENT,
		.optional = true,
	});
}

/* An unmount stamps the superblock with a new LSN, but only since version 5. */
static bool survey_xfs(struct survey *survey, const struct finding *leaf)
{
	struct xfs_super sb;

	if (!region_read(leaf->region, 0, &sb, sizeof(sb)) || (be16toh(sb.version) & 0xf) != 5)
		return false;
	add_xfs_log(survey, leaf->region, &sb);
	return true;
}

/* Before its first write, an array with redundancy marks each member dirty, with the time. */
static bool survey_md(struct survey *survey, const struct finding *leaf)
{
	uint32_t sb[MD_WORDS], level;

	if (!region_read(leaf->region, leaf->offset, sb, sizeof(sb)))
		return false;
	level = sb[MD_MAJOR] ? le32toh(sb[MD_1_LEVEL]) : sb[MD_0_LEVEL];
	need(survey, leaf->region, leaf->offset, SECTOR_BYTES);
	return level == 1 || level == 4 || level == 5 || level == 6 || level == 10;
}

/*
 * The contents that cannot be written unseen. One with no function needs only its start
 * watched. FAT, NTFS, F2FS and ZFS are absent: they can be written with no lasting change there.
 */
static const struct {
	const char *type;
	bool (*survey)(struct survey *survey, const struct finding *leaf);
} known[] = {
	/* The superblock counts the mounts. */
	{ "ext2", NULL },
	{ "ext3", NULL },
	{ "ext4", NULL },
	{ "btrfs", survey_btrfs },
	{ "xfs", survey_xfs },
	{ "linux_raid_member", survey_md },
	/* Nobody reads a page of swap without having written it since swapon. */
	{ "swap", NULL },
	/* A boot loader is written whole, from the start. */
	{ CONTENTS_BIOS_BOOT, NULL },
};

static void survey_leaf(struct survey *survey, const struct finding *leaf)
{
	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		if (!strcmp(leaf->type, known[i].type) &&
		    (!known[i].survey || known[i].survey(survey, leaf)))
			return;
	note_gap(survey, !strcmp(leaf->usage, "crypto") ? "encrypted data" :
		 "data whose header need not change when it is written", leaf->type);
}

static void visit(const struct finding *found, void *survey)
{
	if (found->kind == FOUND_UNKNOWN)
		note_gap(survey, found->what, "");
	/* Even unknown contents change at the start if they are formatted. */
	if (found->region)
		need(survey, found->region, found->kind == FOUND_TABLE ? found->offset : 0,
		     START_BYTES);
	if (found->kind == FOUND_PV)
		need(survey, found->region, found->offset, SECTOR_BYTES);
	if (found->kind == FOUND_LEAF)
		survey_leaf(survey, found);
}

void survey_take(const char *path, uint64_t offset, struct survey *survey)
{
	memset(survey, 0, sizeof(*survey));
	contents_walk(path, offset, visit, survey);
	for (size_t i = 0; i < survey->count; i++)
		survey->headers[i].offset -= offset;
}

static bool covers(uint64_t sector, const struct header *header)
{
	uint64_t start = sector * SECTOR_BYTES;

	return start <= header->offset && header->offset + header->bytes <= start + PLACE_BYTES;
}

static bool add_place(const struct header *header, struct reca_watch *watch)
{
	if (covers(0, header))
		return true;
	for (uint32_t i = 0; i < watch->count; i++)
		if (covers(watch->sectors[i], header))
			return true;
	if (watch->count == RECA_MAX_WATCHED)
		return false;
	watch->sectors[watch->count++] = round_down(header->offset, PLACE_ALIGNMENT) / SECTOR_BYTES;
	return true;
}

bool survey_add_places(const struct survey *survey, bool optional, struct reca_watch *watch)
{
	for (size_t i = 0; i < survey->count; i++)
		if (survey->headers[i].optional == optional &&
		    !add_place(&survey->headers[i], watch))
			return false;
	return true;
}

bool survey_is_watched(const struct survey *survey, const uint64_t *sectors, size_t count)
{
	for (size_t i = 0; i < survey->count; i++) {
		bool watched = survey->headers[i].optional;

		for (size_t j = 0; j < count && !watched; j++)
			watched = covers(sectors[j], &survey->headers[i]);
		if (!watched)
			return false;
	}
	return true;
}
