/* SPDX-License-Identifier: GPL-2.0 */
/* Forges format version 1, which the engine no longer writes. */
#ifndef TESTS_OLD_H
#define TESTS_OLD_H

#include "host.h"

/* Takes the layout of a new cache. The caller seals the block. */
static inline void old_lay_out(struct reca_disk_super *sb)
{
	sb->header.version = cpu_to_le32(1);
	sb->journal_blocks = cpu_to_le32(reca_area_share(le32_to_cpu(sb->nr_slots)));
	memset((u8 *)sb + RECA_SUPER_OLD_BYTES, 0, sizeof(*sb) - RECA_SUPER_OLD_BYTES);
}

/* So many slots from @slot hold as many pages, from that of @entry on. */
static inline struct reca_disk_run old_run(u32 slot, u32 count, u64 entry)
{
	return (struct reca_disk_run){
		.page = cpu_to_le64(entry & RECA_STORED_PAGE),
		.slot = cpu_to_le32(slot),
		.count = cpu_to_le16(count),
		.valid = reca_stored_valid(entry),
		.dirty = entry & RECA_STORED_DIRTY ? reca_stored_valid(entry) : 0,
	};
}

/* Seals a block of the journal, as the version of @sb has it. */
static inline void seal_journal(struct reca_disk_journal *block, const struct reca_disk_super *sb)
{
	if (reca_super_is_old(sb))
		reca_block_seal(block, RECA_JOURNAL_MAGIC, 1, 0);
	else
		reca_block_seal_salted(block, RECA_JOURNAL_MAGIC, le32_to_cpu(sb->salt));
}

#endif
