// SPDX-License-Identifier: GPL-2.0
/*
 * Any journal, behind the good superblock of a cache or a tiered volume. The input
 * is a struct opening, then for each block a struct outline and its records. Magic,
 * epoch, sequence number and checksum are filled in, except where the outline asks
 * for a flaw.
 */
#include "metadata.h"

#define STOPPED		BIT(0)
#define TIERED		BIT(1)

struct opening {
	u8 options;
	u8 sector_order;
	u8 tail;
	u8 known;	/* blocks that the superblock says are durable */
};

enum flaw {
	BAD_CHECKSUM = 1, BAD_MAGIC, OLD_EPOCH, OLD_LAP, NEW_VERSION, NEW_FEATURE,
	/* A volume's block is missing from one of the two rings, which does no harm. */
	NOT_IN_FIRST_RING, NOT_IN_SECOND_RING,
};

struct outline {
	u8 flaw;	/* any other value is none */
	u8 durable;	/* counted from the tail */
	u8 nr_records;
};

struct cursor {
	const u8 *data;
	size_t left;
};

/* The journal as it was laid down. */
static struct {
	const struct reca_disk_journal *blocks[STORED_BLOCKS];	/* NULL if flawed */
	u32 count;
} laid;

/* The input goes on as zeroes. */
static void take(struct cursor *in, void *to, size_t bytes)
{
	size_t there = min(bytes, in->left);

	memset(to, 0, bytes);
	memcpy(to, in->data, there);
	in->data += there;
	in->left -= there;
}

static union block *place_of(struct metadata *metadata, u64 sequence)
{
	u32 ring = le32_to_cpu(metadata->blocks[0].super.journal_blocks);

	return &metadata->blocks[RECA_AREA_START + sequence % ring];
}

static void write_supers(const struct opening *opening)
{
	for (u32 copy = 0; copy < RECA_SUPER_COPIES; copy++) {
		union block *block = &ssd.blocks[copy * RECA_SUPER_STRIDE];

		block->super.disk_sector_size = cpu_to_le32(512 << opening->sector_order % 4);
		block->super.journal_tail = cpu_to_le64(opening->tail);
		block->super.journal_head = cpu_to_le64(opening->tail + opening->known);
		metadata_fix_checksum(block);
	}
}

/* Returns a copy that is left. */
static union block *copy_to_second_ring(union block *block, u32 ring, u8 flaw)
{
	if (flaw == NOT_IN_SECOND_RING)
		return block;
	block[ring] = *block;
	if (flaw == NOT_IN_FIRST_RING)
		memset(block, 0, sizeof(*block));
	return &block[ring];
}

static void write_block(struct cursor *in, const struct reca_disk_super *sb)
{
	u64 tail = le64_to_cpu(sb->journal_tail), sequence = tail + laid.count;
	u32 ring = le32_to_cpu(sb->journal_blocks);
	union block *block = place_of(&ssd, sequence);
	struct reca_disk_journal *j = &block->journal;
	struct outline o;

	take(in, &o, sizeof(o));
	take(in, j->records, min_t(u32, o.nr_records, RECA_BLOCK_RECORDS) * sizeof(*j->records));
	memcpy(j->header.magic, o.flaw == BAD_MAGIC ? RECA_SUPER_MAGIC : RECA_JOURNAL_MAGIC,
	       RECA_MAGIC_SIZE);
	j->header.version = cpu_to_le32(RECA_FORMAT_VERSION + (o.flaw == NEW_VERSION));
	j->header.incompat = cpu_to_le32(o.flaw == NEW_FEATURE ? ~RECA_INCOMPAT_KNOWN : 0);
	j->epoch = sb->epoch ^ cpu_to_le64(o.flaw == OLD_EPOCH);
	j->sequence = cpu_to_le64(sequence - (o.flaw == OLD_LAP ? ring : 0));
	j->durable = cpu_to_le64(tail + o.durable);
	j->nr_records = cpu_to_le32(o.nr_records);
	metadata_fix_checksum(block);
	j->header.checksum ^= cpu_to_le32(o.flaw == BAD_CHECKSUM);
	if (reca_super_has(sb, RECA_INCOMPAT_TIER))
		j = &copy_to_second_ring(block, ring, o.flaw)->journal;
	laid.blocks[laid.count++] = o.flaw >= BAD_CHECKSUM && o.flaw <= NEW_FEATURE ? NULL : j;
}

/* How many blocks count. None that was known to be durable may be missing. */
static u32 live_blocks(const struct opening *opening)
{
	u32 whole = 0;

	while (whole < laid.count && laid.blocks[whole])
		whole++;
	must(whole >= opening->known);
	if (opening->options & STOPPED)
		return opening->known;
	for (u32 i = whole; i < laid.count; i++)
		must(!laid.blocks[i] ||
		     le64_to_cpu(laid.blocks[i]->durable) <= opening->tail + whole);
	return whole;
}

/* Each slot is as the last record that names it says. */
static void check_map(const struct reca_map *map, u32 nr_blocks)
{
	const struct reca_disk_record *last[SSD_BLOCKS] = {};

	for (u32 b = 0; b < nr_blocks; b++) {
		for (u32 i = 0; i < le32_to_cpu(laid.blocks[b]->nr_records); i++) {
			const struct reca_disk_record *r = &laid.blocks[b]->records[i];
			u64 first = le32_to_cpu(r->slot), end = first + le16_to_cpu(r->count);

			must(end <= reca_map_size(map));
			for (u64 slot = first; slot < end; slot++)
				last[slot] = r;
		}
	}
	for (u32 i = 0; i < reca_map_size(map); i++) {
		const struct reca_disk_record *r = last[i] ?: &(struct reca_disk_record){};
		struct reca_entry entry = reca_map_entry(map, to_slot(i));

		must(entry.valid == r->valid && entry.dirty == r->dirty);
		must(!r->valid ||
		     from_page(reca_map_page(map, entry.slot)) == le64_to_cpu(r->page) + i -
		     le32_to_cpu(r->slot));
	}
}

static enum sample_kind kind_of(u8 options)
{
	return options & TIERED ? SAMPLE_TIER : SAMPLE_CACHE;
}

bool fuzz_one(const u8 *data, size_t size)
{
	const struct reca_disk_super *sb = &ssd.blocks[0].super;
	struct cursor in = { data, size };
	struct opening opening;
	u32 ring;

	take(&in, &opening, sizeof(opening));
	metadata_reset(kind_of(opening.options), opening.options & STOPPED);
	/* The largest disk, so that any page may be on it. */
	host.devices[RECA_DISK].sectors = pages_to_sectors(RECA_MAX_DISK_PAGES);
	host.engine.disk.sectors = host.devices[RECA_DISK].sectors;
	write_supers(&opening);
	ring = le32_to_cpu(sb->journal_blocks);
	memset(place_of(&ssd, 0), 0, ring * reca_super_rings(sb) * sizeof(union block));
	for (laid.count = 0; in.left && laid.count < ring;)
		write_block(&in, sb);

	if (!metadata_load())
		return false;
	check_map(host.engine.meta.map, live_blocks(&opening));
	metadata_use(true);
	return true;
}

/* A sample's journal, with no more than so many records of each block. */
static void seed(const char *name, u8 options, u32 max_records)
{
	struct metadata *sample = &samples[kind_of(options)][options & STOPPED];
	const struct reca_disk_super *sb = &sample->blocks[0].super;
	u64 tail = le64_to_cpu(sb->journal_tail);
	struct opening opening = { options, 0, tail, le64_to_cpu(sb->journal_head) - tail };
	char *data;
	size_t size;
	FILE *out = open_memstream(&data, &size);

	must(out);
	fwrite(&opening, sizeof(opening), 1, out);
	for (u64 sequence = tail;; sequence++) {
		const struct reca_disk_journal *j = &place_of(sample, sequence)->journal;
		struct outline o = {
			.durable = le64_to_cpu(j->durable) - tail,
			.nr_records = min(le32_to_cpu(j->nr_records), max_records),
		};

		if (j->epoch != sb->epoch || le64_to_cpu(j->sequence) != sequence)
			break;
		fwrite(&o, sizeof(o), 1, out);
		fwrite(j->records, sizeof(*j->records), o.nr_records, out);
	}
	must(!fclose(out));
	fuzz_seed(name, data, size);
	free(data);
}

void fuzz_setup(void)
{
	metadata_setup();
	seed("crashed", 0, RECA_BLOCK_RECORDS);
	seed("stopped", STOPPED, RECA_BLOCK_RECORDS);
	seed("crashed-short", 0, 1);
	seed("stopped-short", STOPPED, 4);
	seed("tier-crashed", TIERED, RECA_BLOCK_RECORDS);
	seed("tier-stopped", TIERED | STOPPED, RECA_BLOCK_RECORDS);
	seed("tier-stopped-short", TIERED | STOPPED, 4);
}
