/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sparse images with a 40 GiB SSD, whose map is full and has no two pages in a row.
 * They are written directly, since the engine would take minutes to fill one.
 */
#ifndef TESTS_LARGE_H
#define TESTS_LARGE_H

#include <fcntl.h>
#include <unistd.h>

#include "old.h"
#include "sample.h"

#define LARGE_SSD_BYTES		(40ULL << 30)
#define LARGE_DISK_PAGES	(1ULL << 24)
/*
 * Only pages below this are dirty, so that "expected" is short. Their slots are all over the SSD.
 */
#define LARGE_DIRTY_PAGES	2048

struct large {
	int fds[RECA_NR_DEVS], expected;
	struct reca_disk_super sb;
	struct reca_disk_journal block;
	struct reca_disk_summary summary;
	u64 head;
	bool stopped, pair;
};

static inline int large_file(const char *path, u64 bytes)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);

	must(fd >= 0 && !ftruncate(fd, (off_t)bytes));
	return fd;
}

static inline void large_put(int fd, u64 block, const void *data)
{
	must(pwrite(fd, data, RECA_BLOCK_SIZE, (off_t)(block * RECA_BLOCK_SIZE)) ==
	     RECA_BLOCK_SIZE);
}

static inline void large_put_ssds(struct large *l, u64 block, const void *data)
{
	large_put(l->fds[RECA_SSD], block, data);
	if (l->pair)
		large_put(l->fds[RECA_READ_SSD], block, data);
}

static inline void large_end_block(struct large *l)
{
	l->block.epoch = l->sb.epoch;
	l->block.sequence = cpu_to_le64(l->head);
	l->block.durable = l->block.sequence;
	seal_journal(&l->block, &l->sb);
	large_put_ssds(l, RECA_AREA_START + l->head++, &l->block);
	memset(&l->block, 0, sizeof(l->block));
}

/* Counts the record that has been put in the block. */
static inline void large_next_record(struct large *l)
{
	l->block.nr_records = cpu_to_le32(le32_to_cpu(l->block.nr_records) + 1);
	if (le32_to_cpu(l->block.nr_records) == RECA_BLOCK_RECORDS)
		large_end_block(l);
}

static inline void large_run(struct large *l, struct reca_disk_run run)
{
	l->block.runs[le32_to_cpu(l->block.nr_records)] = run;
	large_next_record(l);
}

static inline void large_end_summary(struct large *l, u32 segment)
{
	l->summary.segment = cpu_to_le32(segment);
	reca_block_seal_salted(&l->summary, RECA_SUMMARY_MAGIC, le32_to_cpu(l->sb.salt));
	for (u32 copy = 0; copy < RECA_SUMMARY_COPIES; copy++)
		large_put_ssds(l,
			       sectors_to_pages(
				       reca_summary_transfer(&l->sb, copy, segment, 1).sector),
			       &l->summary);
	memset(&l->summary, 0, sizeof(l->summary));
	l->sb.nr_summaries = cpu_to_le32(segment + 1);
}

/* Takes every slot in turn. In version 1 a stopped cache has the rest of a dirty page too. */
static inline void large_map(struct large *l, u32 slot, struct reca_stored stored)
{
	struct reca_disk_run run = old_run(slot, 1, stored.entry);

	if (reca_super_is_old(&l->sb)) {
		run.valid = l->stopped ? RECA_WHOLE_PAGE : run.valid;
		large_run(l, run);
		return;
	}
	l->summary.entries[slot % RECA_SEGMENT_SLOTS] = cpu_to_le64(stored.entry);
	l->summary.sums[slot % RECA_SEGMENT_SLOTS] = cpu_to_le32(stored.sum);
	if ((slot + 1) % RECA_SEGMENT_SLOTS == 0 || slot + 1 == le32_to_cpu(l->sb.nr_slots))
		large_end_summary(l, slot / RECA_SEGMENT_SLOTS);
}

static inline void large_free(struct large *l, u32 first, u32 end)
{
	if (reca_super_is_old(&l->sb)) {
		large_run(l, old_run(first, end - first, 0));
		return;
	}
	for (u32 slot = first; slot < end; slot++) {
		l->block.records[le32_to_cpu(l->block.nr_records)].slot = cpu_to_le32(slot);
		large_next_record(l);
	}
}

/* An odd factor gives each slot a page of its own. */
static inline u64 large_page(u32 slot)
{
	return slot * 0x9e3779b1ULL % LARGE_DISK_PAGES;
}

/* The slot's other sectors get data too, which must not reach the disk. */
static inline struct reca_stored large_fill_slot(struct large *l, u32 slot)
{
	u64 page = large_page(slot);
	u8 data[RECA_BLOCK_SIZE], dirty = page % 2 ? RECA_WHOLE_PAGE : page / 2 | 0x10;
	u32 sum;

	sample_stamp(data, pages_to_sectors(page), RECA_PAGE_SECTORS, 1);
	large_put_ssds(l, le64_to_cpu(l->sb.first_slot_block) + slot, data);
	for (size_t i = 0; i < RECA_PAGE_SECTORS; i++)
		if (!(dirty & BIT(i)))
			memset(data + (i << SECTOR_SHIFT), 0, 1 << SECTOR_SHIFT);
	large_put(l->expected, page, data);
	sum = reca_env_crc32c(~(u32)page, data, sizeof(data));
	for (size_t i = 1; i <= RECA_PAGE_SECTORS; i++)
		sum = reca_env_crc32c(sum, data + (i << SECTOR_SHIFT) - sizeof(sum), sizeof(sum));
	return (struct reca_stored){ reca_stored_entry(page, dirty, true), sum };
}

/* In a crashed cache every slot was dirty once, and later records free most of them. */
static inline void large_map_cache(struct large *l)
{
	u32 nr_slots = le32_to_cpu(l->sb.nr_slots), freed = 0;

	for (u32 slot = 0; slot < nr_slots; slot++) {
		/* It has no checksum, or a check would read all of the SSD. */
		struct reca_stored blank = {
			.entry = reca_stored_entry(large_page(slot), RECA_WHOLE_PAGE, !l->stopped),
		};

		large_map(l, slot,
			  large_page(slot) < LARGE_DIRTY_PAGES ? large_fill_slot(l, slot) : blank);
	}
	for (u32 slot = 0; slot <= nr_slots && !l->stopped; slot++) {
		bool kept = slot == nr_slots || large_page(slot) < LARGE_DIRTY_PAGES;

		if (!kept && slot - freed < U16_MAX)
			continue;
		if (slot > freed)
			large_free(l, freed, slot);
		freed = slot + kept;
	}
}

/* Every slot holds a block, and every extra lies in the home of one of those. */
static inline void large_map_tier(struct large *l)
{
	u32 ssd_blocks = le32_to_cpu(l->sb.ssd_blocks);

	for (u32 entry = 0; entry < le32_to_cpu(l->sb.nr_slots); entry++)
		large_map(l, entry,
			  (struct reca_stored){
				  .entry = reca_stored_entry(large_page(entry % ssd_blocks),
							     RECA_WHOLE_PAGE, true),
			  });
}

static inline void large_label(struct large *l, enum reca_dev dev, u32 role, u32 copy)
{
	struct reca_member_state state = { .term = 1, .state = RECA_LABEL_WHOLE, .paired = true };
	struct reca_disk_label label;

	reca_label_make(&label, l->sb.uuid, role, &state, copy);
	large_put(l->fds[dev], RECA_LABEL_START + (u64)copy * RECA_SUPER_STRIDE, &label);
}

static inline void large_finish(struct large *l)
{
	large_end_block(l);
	l->sb.state = cpu_to_le32(l->stopped ? RECA_SUPER_CLOSED : RECA_SUPER_OPEN);
	l->sb.journal_head = cpu_to_le64(l->stopped ? l->head : 0);
	for (u32 copy = 0; copy < RECA_SUPER_COPIES; copy++) {
		l->sb.generation = cpu_to_le64(copy);
		reca_block_seal(&l->sb, RECA_SUPER_MAGIC, le32_to_cpu(l->sb.header.version), 0);
		large_put_ssds(l, RECA_SUPER_START + (u64)copy * RECA_SUPER_STRIDE, &l->sb);
		if (!l->pair)
			continue;
		large_label(l, RECA_SSD, RECA_ROLE_WRITE_SSD, copy);
		large_label(l, RECA_READ_SSD, RECA_ROLE_READ_SSD, copy);
	}
}

static inline void large_make(enum sample_kind kind, bool stopped, bool old)
{
	u64 ssd_sectors = LARGE_SSD_BYTES >> SECTOR_SHIFT;
	u64 disk_sectors = pages_to_sectors(LARGE_DISK_PAGES);
	struct large l = { .stopped = stopped, .pair = sample_is_pair(kind) };
	char why[RECA_MESSAGE_SIZE];

	l.fds[RECA_DISK] = large_file("disk", disk_sectors << SECTOR_SHIFT);
	l.fds[RECA_SSD] = large_file("ssd", LARGE_SSD_BYTES);
	if (l.pair)
		l.fds[RECA_READ_SSD] = large_file("read-ssd", LARGE_SSD_BYTES);
	l.expected = large_file("expected", (u64)LARGE_DIRTY_PAGES * RECA_BLOCK_SIZE);
	must(!reca_super_make(&l.sb, ssd_sectors, 1 << SECTOR_SHIFT, why));
	snprintf(l.sb.name, sizeof(l.sb.name), "large");
	l.sb.header.incompat = cpu_to_le32(l.pair ? RECA_INCOMPAT_PAIR : 0);
	l.sb.disk_sectors = cpu_to_le64(disk_sectors);
	l.sb.epoch = cpu_to_le64(1);
	if (kind == SAMPLE_TIER)
		must(!reca_tier_make(&l.sb, ssd_sectors, 8 * disk_sectors, 4 * RECA_PAGE_BYTES,
				     why));
	if (old)
		old_lay_out(&l.sb);
	(kind == SAMPLE_TIER ? large_map_tier : large_map_cache)(&l);
	large_finish(&l);
}

#endif
