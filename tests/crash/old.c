// SPDX-License-Identifier: GPL-2.0
/* Rewrites a stopped cache's metadata as version 1 had it, so that the next start migrates it. */
#include "machine.h"

struct old_journal {
	struct machine *m;
	struct reca_disk_super sb;
	struct reca_disk_journal block;
	u64 head;
};

static void put_block(struct machine *m, sector_t sector, const void *block)
{
	reca_for_each_ssd(dev) {
		/* What a replacement has left in a read SSD's place is not the volume's. */
		if (dev == RECA_SPARE && m->tier_block_bytes)
			continue;
		for (u32 i = 0; i < RECA_PAGE_SECTORS && m->media[dev].sectors; i++) {
			m->media[dev].current[sector + i] = token_of((const u8 *)block +
								     (i << SECTOR_SHIFT));
			m->media[dev].durable[sector + i] = m->media[dev].current[sector + i];
		}
	}
}

static void end_block(struct old_journal *j)
{
	j->block.epoch = j->sb.epoch;
	j->block.sequence = cpu_to_le64(j->head);
	j->block.durable = j->block.sequence;
	reca_block_seal(&j->block, RECA_JOURNAL_MAGIC, 1, 0);
	for (u32 ring = 0; ring < reca_super_rings(&j->sb); ring++)
		put_block(j->m, reca_ring_transfer(&j->sb, ring, j->head, 1).sector, &j->block);
	memset(&j->block, 0, sizeof(j->block));
	j->head++;
}

static void add_run(struct old_journal *j, u32 slot, u64 entry)
{
	u32 used = le32_to_cpu(j->block.nr_records);

	if (!reca_stored_valid(entry) ||
	    (!(entry & RECA_STORED_DIRTY) && !reca_super_closed(&j->sb)))
		return;
	j->block.runs[used] = (struct reca_disk_run){
		.page = cpu_to_le64(entry & RECA_STORED_PAGE),
		.slot = cpu_to_le32(slot),
		.count = cpu_to_le16(1),
		.valid = reca_stored_valid(entry),
		.dirty = entry & RECA_STORED_DIRTY ? reca_stored_valid(entry) : 0,
	};
	j->block.nr_records = cpu_to_le32(used + 1);
	if (used + 1 == RECA_BLOCK_RECORDS)
		end_block(j);
}

static void write_map(struct old_journal *j)
{
	struct reca_journal *journal = &j->m->set.meta.journal;

	for (u32 segment = 0; segment < reca_segments(le32_to_cpu(j->sb.nr_slots)); segment++) {
		struct reca_disk_summary summary = {};

		reca_sweep_summarise(journal, segment, &summary);
		for (u32 i = 0; i < RECA_SEGMENT_SLOTS; i++)
			add_run(j, segment * RECA_SEGMENT_SLOTS + i,
				le64_to_cpu(summary.entries[i]));
	}
	end_block(j);
}

/* Version 1 has only whole blocks in its slots. */
static bool has_split_blocks(struct machine *m)
{
	reca_for_each_slot(slot, m->tier_block_bytes ? reca_map_size(m->set.meta.map) : 0)
		if (reca_map_entry(m->set.meta.map, slot).flags &&
		    reca_map_sum(m->set.meta.map, slot))
			return true;
	return false;
}

bool machine_make_old(struct machine *m)
{
	struct old_journal j = { .m = m,
				 .sb = *m->set.meta.super.block,
				 .head = random_below(1000) };
	struct reca_disk_super *sb = &j.sb;

	/* Version 1 knows no growth, and no replacement. */
	if (sb->area_start || sb->nr_band_ends || sb->term)
		return false;
	sb->journal_blocks = cpu_to_le32(le32_to_cpu(sb->area_blocks) / reca_super_rings(sb));
	if (le32_to_cpu(sb->journal_blocks) < reca_area_share(le32_to_cpu(sb->nr_slots)) ||
	    has_split_blocks(m))
		return false;
	memset((u8 *)sb + RECA_SUPER_OLD_BYTES, 0, sizeof(*sb) - RECA_SUPER_OLD_BYTES);
	sb->header.version = cpu_to_le32(1);
	sb->epoch = cpu_to_le64(random_u64());
	sb->journal_tail = cpu_to_le64(j.head);
	if (one_in(2)) {
		sb->state = cpu_to_le32(RECA_SUPER_OPEN);
		sb->nr_samples = 0;
	}
	write_map(&j);
	while (reca_area_can_migrate(sb, j.head + 1) && !one_in(16))
		end_block(&j);
	sb->journal_head = cpu_to_le64(j.head);
	for (u64 generation = m->set.meta.super.generation - 1, n = 0; n < RECA_SUPER_COPIES; n++) {
		sb->generation = cpu_to_le64(generation + n);
		reca_block_seal(sb, RECA_SUPER_MAGIC, 1, 0);
		put_block(m,
			  reca_copy_transfer(RECA_SSD, RECA_WRITE, RECA_SUPER_START,
					     (generation + n) % RECA_SUPER_COPIES, NULL)
				  .sector,
			  sb);
	}
	tally.migrations++;
	return !reca_super_closed(sb);
}
