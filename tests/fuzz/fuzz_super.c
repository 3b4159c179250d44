// SPDX-License-Identifier: GPL-2.0
/*
 * Any two superblocks, in front of the real metadata of a cache, a pair or a volume of either
 * version.
 */
#include "metadata.h"
#include "tier/tier.h"

#define USED_BYTES	offsetof(struct reca_disk_super, reserved)

#define STOPPED		BIT(0)	/* which sample's journal */
#define KEEP_DIRTY	BIT(1)
#define OWN_SECOND	BIT(2)	/* or else the second copy follows the first, as at rest */
#define TORN(copy)	BIT(3 + (copy))
#define OLD		BIT(5)

struct input {
	u8 options;
	u8 kind;
	__le64 ssd_sectors;
	u8 copies[RECA_SUPER_COPIES][USED_BYTES];
} __attribute__((packed));

static union block *copy_of(struct metadata *metadata, u32 copy)
{
	return &metadata->blocks[copy * RECA_SUPER_STRIDE];
}

static void write_copies(const struct input *in)
{
	for (u32 copy = 0; copy < RECA_SUPER_COPIES; copy++) {
		bool own = !copy || in->options & OWN_SECOND;
		union block *block = copy_of(&ssd, copy);

		memcpy(block, in->copies[own ? copy : 0], USED_BYTES);
		if (!own)
			block->super.generation ^= cpu_to_le64(1);
		metadata_fix_checksum(block);
		if (in->options & TORN(copy))
			block->header.checksum ^= cpu_to_le32(1);
	}
}

static bool has_grown(const struct reca_disk_super *sb)
{
	return !reca_super_is_old(sb) && sb->area_start &&
	       le32_to_cpu(sb->area_start) != RECA_AREA_START;
}

static u64 data_blocks(const struct reca_disk_super *sb)
{
	if (!reca_super_has(sb, RECA_INCOMPAT_TIER))
		return le32_to_cpu(sb->nr_slots);
	return (u64)le32_to_cpu(sb->ssd_blocks) << le32_to_cpu(sb->block_order);
}

/* What was accepted is a whole copy that we can read, and its parts lie in order on the SSD. */
static void check_super(const struct input *in, const struct reca_disk_super *sb)
{
	u32 copy = le64_to_cpu(sb->generation) % RECA_SUPER_COPIES;
	u64 first_slot = le64_to_cpu(sb->first_slot_block);
	u64 blocks = sectors_to_pages(le64_to_cpu(in->ssd_sectors));
	u64 ring = le32_to_cpu(sb->journal_blocks);
	bool tiered = reca_super_has(sb, RECA_INCOMPAT_TIER);

	must(!(in->options & TORN(copy)) && !memcmp(sb, (u8 *)copy_of(&ssd, copy), sizeof(*sb)));
	must(reca_super_is_old(sb) || le32_to_cpu(sb->header.version) == RECA_FORMAT_VERSION);
	must(!reca_super_has(sb, ~RECA_INCOMPAT_KNOWN));
	must(memchr(sb->name, 0, sizeof(sb->name)) && !strchr(sb->name, '/'));
	must(memchr(sb->disk_id, 0, sizeof(sb->disk_id)));
	if (tiered) {
		must(!reca_super_has(sb, RECA_INCOMPAT_PAIR));
		must(le32_to_cpu(sb->block_order) <= RECA_TIER_MAX_ORDER);
		/* Each slot has an entry, and there are fewer extras than slots. */
		must(le32_to_cpu(sb->ssd_blocks) < le32_to_cpu(sb->nr_slots));
		must(le32_to_cpu(sb->nr_slots) < 2ULL * le32_to_cpu(sb->ssd_blocks));
	}
	if (has_grown(sb))
		must(first_slot >= RECA_AREA_START &&
		     (u64)le32_to_cpu(sb->area_start) + le32_to_cpu(sb->area_blocks) <= blocks);
	else
		must(first_slot >= RECA_AREA_START + (tiered ? 2 * ring : ring));
	must(first_slot < blocks && data_blocks(sb) <= blocks - first_slot);
}

/*
 * The rings, the summaries, the checksums and the descriptors all fit in the area, and that lies
 * clear of the slots.
 */
static void check_area(const struct reca_disk_super *sb)
{
	u64 segments = DIV_ROUND_UP((u64)le32_to_cpu(sb->nr_slots), RECA_SEGMENT_SLOTS);
	u64 rings = (u64)reca_super_rings(sb) * le32_to_cpu(sb->journal_blocks);
	u64 area = le32_to_cpu(sb->area_blocks), sums = le32_to_cpu(sb->sum_blocks);

	must(rings + RECA_SUMMARY_COPIES * segments + sums +
		     2ULL * le32_to_cpu(sb->nr_descriptors) <=
	     area);
	if (has_grown(sb))
		must(le32_to_cpu(sb->area_start) >=
		     le64_to_cpu(sb->first_slot_block) + data_blocks(sb));
	else
		must(RECA_AREA_START + area <= le64_to_cpu(sb->first_slot_block));
	must(le32_to_cpu(sb->area_origin) < area && le32_to_cpu(sb->nr_summaries) <= segments);
	must(!sums || sums * RECA_BLOCK_SUMS * RECA_BLOCK_SIZE >= reca_super_data_bytes(sb));
}

bool fuzz_one(const u8 *data, size_t size)
{
	struct reca_disk_super sb;
	struct input in = {};
	u64 sectors;

	memcpy(&in, data, min(size, sizeof(in)));
	metadata_reset(in.kind % NR_SAMPLE_KINDS, in.options & STOPPED, in.options & OLD);
	write_copies(&in);
	sectors = le64_to_cpu(in.ssd_sectors);
	host.devices[RECA_SSD].sectors = sectors;
	if (!metadata_accepted(reca_super_read(&sb, &host.env, RECA_SSD, sectors, host.why)))
		return false;
	check_super(&in, &sb);
	if (!reca_super_is_old(&sb))
		check_area(&sb);
	/*
	 * A larger or a grown cache is valid, but takes too long to load, and its ring is not all
	 * stored.
	 */
	if (le32_to_cpu(sb.nr_slots) > SSD_BLOCKS || has_grown(&sb) ||
	    le64_to_cpu(sb.first_slot_block) > STORED_BLOCKS)
		return true;
	/* Slots hold zeroes, even where the sample has metadata. */
	for (u64 block = le64_to_cpu(sb.first_slot_block); block < STORED_BLOCKS; block++)
		memset(&ssd.blocks[block], 0, sizeof(union block));
	if (!metadata_load())
		return false;
	metadata_use(in.options & KEEP_DIRTY);
	return true;
}

static void seed(enum sample_kind kind, bool stopped, bool old)
{
	size_t head = offsetof(struct input, copies);
	struct input in = {
		.options = (stopped ? STOPPED : 0) | (old ? OLD : 0),
		.kind = kind,
		.ssd_sectors = cpu_to_le64(pages_to_sectors(SSD_BLOCKS)),
	};
	char name[32];

	for (u32 copy = 0; copy < RECA_SUPER_COPIES; copy++)
		memcpy(in.copies[copy], copy_of(&samples[kind][stopped][old], copy), USED_BYTES);
	/* Short, so that most changes fall on a field that is in use. */
	snprintf(name, sizeof(name), "%d-%d-%d", kind, stopped, old);
	fuzz_seed(name, &in, head + (kind == SAMPLE_TIER || !old ? USED_BYTES :
				     offsetof(struct reca_disk_super, samples[10])));
	in.options |= OWN_SECOND;
	snprintf(name, sizeof(name), "%d-%d-%d-both", kind, stopped, old);
	fuzz_seed(name, &in, sizeof(in));
}

/* Chance seldom moves the area to a place that is valid. */
static void seed_grown(enum sample_kind kind)
{
	struct reca_disk_super sb = copy_of(&samples[kind][true][false], 0)->super;
	u64 sectors = pages_to_sectors(4 * SSD_BLOCKS);
	struct input in = { .options = STOPPED, .kind = kind, .ssd_sectors = cpu_to_le64(sectors) };
	char name[32];

	must(!(kind == SAMPLE_TIER ? reca_tier_grow_ssd : reca_super_grow)(&sb, sectors, host.why));
	memcpy(in.copies[0], &sb, USED_BYTES);
	snprintf(name, sizeof(name), "%d-grown", kind);
	fuzz_seed(name, &in, offsetof(struct input, copies[1]));
}

void fuzz_setup(void)
{
	metadata_setup();
	for (enum sample_kind kind = 0; kind < NR_SAMPLE_KINDS; kind++) {
		for (int old = 0; old < 2; old++) {
			seed(kind, false, old);
			seed(kind, true, old);
		}
		seed_grown(kind);
	}
}
