// SPDX-License-Identifier: GPL-2.0
/*
 * prefill SSD: makes a stopped, empty cache say that it is full of the disk's first
 * pages. Both devices must be blank. Filling 80 GiB by reading would take days here.
 */
#include <endian.h>
#include <string.h>
#include <sys/param.h>
#include <zlib.h>

#include "reca_format.h"
#include "stamp.h"

static void put_block(int fd, void *block, uint64_t at)
{
	struct reca_disk_header *header = block;

	header->checksum = 0;
	header->checksum = htole32(crc32(0, block, RECA_BLOCK_SIZE));
	if (pwrite(fd, block, RECA_BLOCK_SIZE, (off_t)(at * RECA_BLOCK_SIZE)) != RECA_BLOCK_SIZE)
		err(1, "write");
}

/* Sixteen pages to a record, as a cache of 64K lines would have them. Returns the next slot. */
static uint32_t fill_block(struct reca_disk_journal *block, uint32_t slot, uint32_t nr_slots)
{
	uint32_t used = 0;

	for (; used < RECA_BLOCK_RECORDS && slot < nr_slots; slot += 16)
		block->records[used++] = (struct reca_disk_record){
			.page = htole64(slot),
			.slot = htole32(slot),
			.count = htole16(MIN(16, nr_slots - slot)),
			.valid = 0xff,
		};
	block->nr_records = htole32(used);
	return slot;
}

int main(int argc, char **argv)
{
	struct reca_disk_journal *block = (void *)alloc_sectors(RECA_BLOCK_SIZE / SECTOR);
	struct reca_disk_super *sb = (void *)alloc_sectors(RECA_BLOCK_SIZE / SECTOR);
	int fd = open_direct(argc == 2 ? argv[1] : "");
	uint64_t head;

	read_sectors(fd, (uint64_t *)sb, 0, RECA_BLOCK_SIZE / SECTOR);
	head = le64toh(sb->journal_tail);
	for (uint32_t slot = 0; slot < le32toh(sb->nr_slots); head++) {
		*block = (struct reca_disk_journal){
			.header = sb->header,
			.epoch = sb->epoch,
			.sequence = htole64(head),
		};
		memcpy(block->header.magic, RECA_JOURNAL_MAGIC, RECA_MAGIC_SIZE);
		slot = fill_block(block, slot, le32toh(sb->nr_slots));
		put_block(fd, block, RECA_AREA_START + head % le32toh(sb->journal_blocks));
	}
	sb->journal_head = htole64(head);
	sb->generation = htole64(le64toh(sb->generation) + RECA_SUPER_COPIES);
	put_block(fd, sb, 0);
	free(block);
	free(sb);
	return 0;
}
