// SPDX-License-Identifier: GPL-2.0
/*
 * prefill SSD: makes a stopped, empty cache say that it is full of the disk's first
 * pages. Both devices must be blank. Filling 80 GiB by reading would take days here.
 */
#include <zlib.h>

#include "engine/crc32c.c"	/* NOLINT(bugprone-suspicious-include) */
#include "reca_format.h"
#include "stamp.h"

#define BATCH		256
#define WHOLE_PAGE	(0xffULL << RECA_STORED_VALID_SHIFT)

/*
 * A CRC is linear, so the checksum of a blank page is the sum of those for each byte of its seed.
 */
static u32 blank_sum(u32 page)
{
	static const u8 zeroes[RECA_BLOCK_SIZE + 8 * sizeof(u32)];
	static u32 parts[sizeof(page)][256];
	u32 sum = 0;

	for (u32 i = 0; i < sizeof(page); i++) {
		u32 byte = ~page >> 8 * i & 0xff;

		parts[i][byte] = parts[i][byte] ?:
					 reca_env_crc32c(byte << 8 * i, zeroes, sizeof(zeroes));
		sum ^= parts[i][byte];
	}
	return sum;
}

static void put_blocks(int fd, const void *blocks, u64 at, size_t count)
{
	size_t bytes = count * RECA_BLOCK_SIZE;

	if (pwrite(fd, blocks, bytes, (off_t)(at * RECA_BLOCK_SIZE)) != (ssize_t)bytes)
		err(1, "write");
}

static void fill_summary(struct reca_disk_summary *summary, const struct reca_disk_super *sb,
			 u32 segment)
{
	u32 first = segment * RECA_SEGMENT_SLOTS;

	*summary = (struct reca_disk_summary){
		.header.version = sb->header.version,
		.generation = sb->generation,
		.segment = cpu_to_le32(segment),
	};
	memcpy(summary->header.magic, RECA_SUMMARY_MAGIC, RECA_MAGIC_SIZE);
	for (u32 i = 0; i < RECA_SEGMENT_SLOTS && first + i < le32_to_cpu(sb->nr_slots); i++) {
		summary->entries[i] = cpu_to_le64(WHOLE_PAGE | (first + i));
		summary->sums[i] = cpu_to_le32(blank_sum(first + i));
	}
	summary->header.checksum = cpu_to_le32(
		reca_env_crc32c(le32_to_cpu(sb->salt), summary, sizeof(*summary)));
}

static void write_summaries(int fd, const struct reca_disk_super *sb)
{
	struct reca_disk_summary *batch = (void *)alloc_sectors(BATCH * RECA_BLOCK_SIZE / SECTOR);
	u64 start = RECA_AREA_START + le32_to_cpu(sb->journal_blocks);
	u32 segments = le32_to_cpu(sb->nr_summaries);

	for (u32 first = 0; first < segments; first += BATCH) {
		u32 count = min_t(u32, BATCH, segments - first);

		for (u32 i = 0; i < count; i++)
			fill_summary(&batch[i], sb, first + i);
		for (u64 copy = 0; copy < RECA_SUMMARY_COPIES; copy++)
			put_blocks(fd, batch, start + copy * segments + first, count);
	}
	free(batch);
}

int main(int argc, char **argv)
{
	struct reca_disk_super *sb = (void *)alloc_sectors(RECA_BLOCK_SIZE / SECTOR);
	int fd = open_direct(argc == 2 ? argv[1] : "");

	read_sectors(fd, (uint64_t *)sb, 0, RECA_BLOCK_SIZE / SECTOR);
	if (le32_to_cpu(sb->header.version) != RECA_FORMAT_VERSION || sb->header.incompat ||
	    sb->area_origin || le32_to_cpu(sb->state) != RECA_SUPER_CLOSED)
		errx(1, "it is not a new, stopped cache with one SSD");
	sb->generation = cpu_to_le64(le64_to_cpu(sb->generation) + RECA_SUPER_COPIES);
	sb->journal_tail = sb->journal_head;
	sb->nr_summaries = cpu_to_le32(DIV_ROUND_UP(le32_to_cpu(sb->nr_slots), RECA_SEGMENT_SLOTS));
	write_summaries(fd, sb);
	sb->header.checksum = 0;
	sb->header.checksum = cpu_to_le32(crc32(0, (void *)sb, RECA_BLOCK_SIZE));
	put_blocks(fd, sb, 0, 1);
	free(sb);
	return 0;
}
