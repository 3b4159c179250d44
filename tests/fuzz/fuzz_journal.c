// SPDX-License-Identifier: GPL-2.0
/*
 * Any summaries and journal, behind the good superblock of a cache or a tiered volume of either
 * version. The input is a struct opening, then for each copy of each summary and for each block of
 * the journal a struct outline and its records. Magic, epoch, sequence number and checksum are
 * filled in, except where the outline asks for a flaw. The rescue must read them as the driver
 * does.
 */
#include "metadata.h"

#include "audit.c"	/* NOLINT(bugprone-suspicious-include) */
#include "window.c"	/* NOLINT(bugprone-suspicious-include) */

#define STOPPED		BIT(0)
#define TIERED		BIT(1)
#define OLD		BIT(2)
#define KEEPS_CLEAN	BIT(3)

/* An age counts generations back from the superblock's. */
#define MAX_AGE		3

struct opening {
	u8 options;
	u8 sector_order;
	u8 tail;
	u8 known;	/* blocks that the superblock says are durable */
	u8 nr_summaries;
	u8 clean_age, sums_age;
};

enum flaw {
	BAD_CHECKSUM = 1, BAD_MAGIC, OLD_EPOCH, MISPLACED, NEW_VERSION, NEW_FEATURE,
	/* A volume's block is missing from one of the two rings, which does no harm. */
	NOT_IN_FIRST_RING, NOT_IN_SECOND_RING,
};

struct outline {
	u8 flaw;	/* any other value is none */
	u8 age;
	u8 durable;	/* counted from the tail; a summary has so many records more */
	u8 nr_records;
};

struct cursor {
	const u8 *data;
	size_t left;
};

/* What was laid down. NULL if it is flawed. */
static struct {
	const struct reca_disk_summary *summaries[SSD_BLOCKS / RECA_SEGMENT_SLOTS + 1];
	const struct reca_disk_journal *blocks[STORED_BLOCKS];
	u32 count;
} laid;

static const struct reca_disk_super *const sb = &ssd.blocks[0].super;

/* The input goes on as zeroes. */
static void take(struct cursor *in, void *to, size_t bytes)
{
	size_t there = min(bytes, in->left);

	memset(to, 0, bytes);
	memcpy(to, in->data, there);
	in->data += there;
	in->left -= there;
}

static union block *ring_block(struct metadata *metadata, u64 sequence)
{
	return metadata_block(metadata,
			      reca_ring_transfer(&metadata->blocks[0].super, 0, sequence, 1));
}

static union block *summary_block(struct metadata *metadata, u32 copy, u32 segment)
{
	return metadata_block(metadata,
			      reca_summary_transfer(&metadata->blocks[0].super, copy, segment, 1));
}

static __le64 generation_at(u8 age)
{
	return cpu_to_le64(le64_to_cpu(sb->generation) - age % (MAX_AGE + 1));
}

static void write_supers(const struct opening *opening)
{
	for (u32 copy = 0; copy < RECA_SUPER_COPIES; copy++) {
		union block *block = &ssd.blocks[copy * RECA_SUPER_STRIDE];
		struct reca_disk_super *own = &block->super;

		own->disk_sector_size = cpu_to_le32(512 << opening->sector_order % 4);
		own->journal_tail = cpu_to_le64(opening->tail);
		own->journal_head = cpu_to_le64(opening->tail + opening->known);
		if (!(opening->options & OLD)) {
			own->nr_summaries = cpu_to_le32(opening->nr_summaries %
							(ARRAY_SIZE(laid.summaries) + 1));
			own->options = cpu_to_le32(
				opening->options & KEEPS_CLEAN ? RECA_OPTION_KEEPS_CLEAN : 0);
			own->clean_from = generation_at(opening->clean_age);
			own->sums_from = generation_at(opening->sums_age);
		}
		metadata_fix_checksum(block);
	}
}

static void seal(union block *block, const char *magic, u8 flaw)
{
	struct reca_disk_header *header = &block->header;

	memcpy(header->magic, flaw == BAD_MAGIC ? RECA_SUPER_MAGIC : magic, RECA_MAGIC_SIZE);
	header->version = flaw == NEW_VERSION ? cpu_to_le32(RECA_FORMAT_VERSION + 1) :
						sb->header.version;
	header->incompat = cpu_to_le32(flaw == NEW_FEATURE ? ~RECA_INCOMPAT_KNOWN : 0);
	if (reca_super_is_old(sb))
		metadata_fix_checksum(block);
	else
		header->checksum = cpu_to_le32(
			reca_env_crc32c(le32_to_cpu(sb->salt), block, sizeof(*block)));
	header->checksum ^= cpu_to_le32(flaw == BAD_CHECKSUM);
}

/* A summary has no epoch, and the journal's counts only from the superblock's head on. */
static bool is_flawed(u8 flaw, bool epoch_counts)
{
	return flaw >= BAD_CHECKSUM && flaw <= NEW_FEATURE && (flaw != OLD_EPOCH || epoch_counts);
}

static void write_summary(struct cursor *in, u32 copy, u32 segment)
{
	union block *block = summary_block(&ssd, copy, segment);
	const struct reca_disk_summary **counts = &laid.summaries[segment];
	struct reca_disk_summary *summary = &block->summary;
	struct reca_disk_record record;
	struct outline o;

	take(in, &o, sizeof(o));
	for (u32 i = 0; i < o.nr_records + o.durable; i++) {
		take(in, &record, sizeof(record));
		summary->entries[le32_to_cpu(record.slot) % RECA_SEGMENT_SLOTS] = record.entry;
		summary->sums[le32_to_cpu(record.slot) % RECA_SEGMENT_SLOTS] = record.sum;
	}
	summary->generation = generation_at(o.age);
	summary->segment = cpu_to_le32(segment + (o.flaw == MISPLACED));
	seal(block, RECA_SUMMARY_MAGIC, o.flaw);
	if (!is_flawed(o.flaw, false) &&
	    (!*counts || reca_block_generation(summary) > reca_block_generation(*counts)))
		*counts = summary;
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

static void write_block(struct cursor *in)
{
	u64 tail = le64_to_cpu(sb->journal_tail), sequence = tail + laid.count;
	bool epoch_counts = reca_super_is_old(sb) || sequence >= le64_to_cpu(sb->journal_head);
	u32 ring = le32_to_cpu(sb->journal_blocks);
	union block *block = ring_block(&ssd, sequence);
	struct reca_disk_journal *j = &block->journal;
	struct outline o;

	take(in, &o, sizeof(o));
	take(in, j->records, min_t(u32, o.nr_records, RECA_BLOCK_RECORDS) * sizeof(*j->records));
	j->epoch = sb->epoch ^ cpu_to_le64(o.flaw == OLD_EPOCH);
	j->sequence = cpu_to_le64(sequence - (o.flaw == MISPLACED ? ring : 0));
	j->durable = cpu_to_le64(tail + o.durable);
	j->generation = generation_at(o.age);
	j->nr_records = cpu_to_le32(o.nr_records);
	seal(block, RECA_JOURNAL_MAGIC, o.flaw);
	if (reca_super_has(sb, RECA_INCOMPAT_TIER))
		j = &copy_to_second_ring(block, ring, o.flaw)->journal;
	laid.blocks[laid.count++] = is_flawed(o.flaw, epoch_counts) ? NULL : j;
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

static struct reca_stored meaning_of(__le64 entry, __le32 sum, __le64 generation)
{
	bool clean_holds = (reca_super_closed(sb) || sb->options) &&
			   le64_to_cpu(generation) >= le64_to_cpu(sb->clean_from);
	/* A volume's is no checksum, but lists the granules that the slot lacks. */
	bool sum_holds = reca_super_has(sb, RECA_INCOMPAT_TIER) ||
			 le64_to_cpu(generation) >= le64_to_cpu(sb->sums_from);

	if (!clean_holds && !(le64_to_cpu(entry) & (RECA_STORED_DIRTY | RECA_STORED_BAD)))
		return (struct reca_stored){};
	return (struct reca_stored){ le64_to_cpu(entry), sum_holds ? le32_to_cpu(sum) : 0 };
}

static void apply_run(struct reca_stored *slots, const struct reca_disk_run *run)
{
	u64 first = le32_to_cpu(run->slot), end = first + le16_to_cpu(run->count);

	must(end <= le32_to_cpu(sb->nr_slots) &&
	     (reca_super_closed(sb) || run->valid == run->dirty));
	for (u64 slot = first; slot < end; slot++)
		slots[slot].entry = reca_stored_entry(le64_to_cpu(run->page) + slot - first,
						      run->dirty ?: run->valid, run->dirty);
}

static void apply_block(struct reca_stored *slots, const struct reca_disk_journal *block)
{
	for (u32 i = 0; i < le32_to_cpu(block->nr_records); i++) {
		const struct reca_disk_record *r = &block->records[i];

		if (reca_super_is_old(sb)) {
			apply_run(slots, &block->runs[i]);
			continue;
		}
		must(le32_to_cpu(r->slot) < le32_to_cpu(sb->nr_slots));
		slots[le32_to_cpu(r->slot)] = meaning_of(r->entry, r->sum, block->generation);
	}
}

static int check_window_of_rescue(struct window *w, void *expected)
{
	const struct reca_stored *slots = (struct reca_stored *)expected + w->first;

	for (u32 i = 0; i < w->count; i++)
		must(w->slots[i].entry == slots[i].entry &&
		     (!slots[i].entry || w->slots[i].sum == slots[i].sum));
	return 0;
}

/* Each slot is as the last record that names it says, or else as its summary does. */
static void check_map(struct window *w, u32 nr_blocks)
{
	struct reca_stored slots[SSD_BLOCKS] = {};

	for (u32 i = 0; i < SSD_BLOCKS && i / RECA_SEGMENT_SLOTS < le32_to_cpu(sb->nr_summaries);
	     i++) {
		const struct reca_disk_summary *s = laid.summaries[i / RECA_SEGMENT_SLOTS];

		must(s);
		slots[i] = meaning_of(s->entries[i % RECA_SEGMENT_SLOTS],
				      s->sums[i % RECA_SEGMENT_SLOTS], s->generation);
	}
	for (u32 b = 0; b < nr_blocks; b++)
		apply_block(slots, laid.blocks[b]);
	for (u32 i = 0; i < le32_to_cpu(sb->nr_slots); i++) {
		struct reca_stored stored = metadata_stored(i);

		must(stored.entry == slots[i].entry);
		must(!reca_stored_valid(stored.entry) || host.engine.tier ||
		     stored.sum == slots[i].sum);
	}
	must(!window_sweep(w, check_window_of_rescue, slots));
}

static bool rescue_accepts(struct window *w)
{
	static struct reca_set set = { .ssd.members = BIT(RECA_SSD) };
	static struct reca_engine engine = { .env = &host.env, .set = &set };
	struct reca_disk_super checked;
	struct audit audit;

	memset(w, 0, sizeof(*w));
	return !reca_super_read(&checked, &host.env, RECA_SSD, host.devices[RECA_SSD].sectors,
				w->why) &&
	       !window_open(w, &engine, &checked, 0) && !audit_map(&audit, w, RECA_BLOCK_SIZE);
}

static enum sample_kind kind_of(u8 options)
{
	return options & TIERED ? SAMPLE_TIER : SAMPLE_CACHE;
}

static void lay_down(struct cursor *in, const struct opening *opening)
{
	u32 ring = le32_to_cpu(sb->journal_blocks);

	write_supers(opening);
	memset(&laid, 0, sizeof(laid));
	memset(&ssd.blocks[RECA_AREA_START], 0,
	       (STORED_BLOCKS - RECA_AREA_START) * sizeof(union block));
	for (u32 segment = 0; segment < le32_to_cpu(sb->nr_summaries); segment++)
		for (u32 copy = 0; copy < RECA_SUMMARY_COPIES; copy++)
			write_summary(in, copy, segment);
	while (in->left && laid.count < ring)
		write_block(in);
}

bool fuzz_one(const u8 *data, size_t size)
{
	static struct window window;
	struct cursor in = { data, size };
	struct opening opening;
	bool accepted;

	take(&in, &opening, sizeof(opening));
	metadata_reset(kind_of(opening.options), opening.options & STOPPED, opening.options & OLD);
	/* The largest disk, so that any page may be on it. */
	host.devices[RECA_DISK].sectors = pages_to_sectors(RECA_MAX_DISK_PAGES);
	host.engine.disk.sectors = host.devices[RECA_DISK].sectors;
	lay_down(&in, &opening);
	accepted = metadata_load();
	must(rescue_accepts(&window) == accepted);
	if (!accepted)
		return false;
	check_map(&window, live_blocks(&opening));
	metadata_use(true);
	return true;
}

/* The second copy is left out, which keeps a whole map within the longest input. */
static void seed_summary(FILE *out, const struct reca_disk_summary *summary, u32 max_records)
{
	struct reca_disk_record records[RECA_SEGMENT_SLOTS];
	u32 count = 0;

	for (u32 i = 0; i < RECA_SEGMENT_SLOTS && count < max_records; i++)
		if (summary->entries[i])
			records[count++] = (struct reca_disk_record){
				summary->entries[i], cpu_to_le32(i), summary->sums[i]
			};
	fwrite(&(struct outline){ .durable = count / 2, .nr_records = count - count / 2 },
	       sizeof(struct outline), 1, out);
	fwrite(records, sizeof(*records), count, out);
	fwrite(&(struct outline){ .flaw = BAD_CHECKSUM }, sizeof(struct outline), 1, out);
}

static void seed_journal(FILE *out, struct metadata *sample, u32 first_max, u32 max_records)
{
	u64 tail = le64_to_cpu(sample->blocks[0].super.journal_tail);

	for (u64 sequence = tail;; sequence++) {
		const struct reca_disk_journal *j = &ring_block(sample, sequence)->journal;
		struct outline o = {
			.durable = le64_to_cpu(j->durable) - tail,
			.nr_records = min(le32_to_cpu(j->nr_records),
					  sequence == tail ? first_max : max_records),
		};

		if (j->epoch != sample->blocks[0].super.epoch ||
		    le64_to_cpu(j->sequence) != sequence)
			break;
		fwrite(&o, sizeof(o), 1, out);
		fwrite(j->records, sizeof(*j->records), o.nr_records, out);
	}
}

/* A sample's metadata, or only the first few slots of it. */
static void seed(u8 options, bool whole)
{
	u32 first_max = whole ? U32_MAX : 4, max_records = whole ? U32_MAX : 0;
	struct metadata *sample = &samples[kind_of(options)][options & STOPPED][!!(options & OLD)];
	const struct reca_disk_super *own = &sample->blocks[0].super;
	u64 tail = le64_to_cpu(own->journal_tail);
	struct opening opening = { options,
				   0,
				   tail,
				   le64_to_cpu(own->journal_head) - tail,
				   le32_to_cpu(own->nr_summaries),
				   MAX_AGE,
				   MAX_AGE };
	char name[32], *data;
	size_t size;
	FILE *out = open_memstream(&data, &size);

	must(out);
	fwrite(&opening, sizeof(opening), 1, out);
	for (u32 segment = 0; segment < opening.nr_summaries; segment++)
		seed_summary(out, &summary_block(sample, 0, segment)->summary,
			     segment ? max_records : first_max);
	seed_journal(out, sample, options & OLD ? first_max : max_records, max_records);
	must(!fclose(out));
	snprintf(name, sizeof(name), "%u-%d", options, whole);
	fuzz_seed(name, data, size);
	free(data);
}

/* A volume's block that lacks a granule, in a record that is older than the checksums. */
static void seed_old_granules(void)
{
	struct {
		struct opening opening;
		struct outline outline;
		struct reca_disk_record record;
	} __attribute__((packed)) in = {
		.opening = { .options = TIERED },
		.outline = { .age = 1, .nr_records = 1 },
		.record = { cpu_to_le64(reca_stored_entry(256, RECA_WHOLE_PAGE, true)),
			    cpu_to_le32(7), cpu_to_le32(1) },
	};

	fuzz_seed("old-granules", (void *)&in, sizeof(in));
}

void fuzz_setup(void)
{
	metadata_setup();
	for (size_t options = 0; options <= (STOPPED | TIERED | OLD); options++) {
		seed(options, true);
		seed(options, false);
	}
	seed(KEEPS_CLEAN, true);
	seed_old_granules();
}
