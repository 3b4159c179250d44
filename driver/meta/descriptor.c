// SPDX-License-Identifier: GPL-2.0
/* Reads a pool's descriptors, and writes one. */
#include "replay.h"

static bool makes_sense(const struct reca_disk_super *block)
{
	u32 first = le16_to_cpu(block->first_range), count = le16_to_cpu(block->nr_ranges);

	return !block->state ||
	       (!reca_super_bad_disk(block) && count && first + count <= RECA_RANGES &&
		sectors_to_pages(le64_to_cpu(block->disk_sectors)) <= count * RECA_RANGE_PAGES);
}

static int read_copy(struct reca_replay *r, u32 copy, u32 index)
{
	struct reca_transfer t = reca_descriptor_transfer(r->sb, copy, index);

	t.buf = r->buf;
	t.offset = pages_to_sectors(copy);
	if (r->read(r, &t))
		return -EIO;
	return reca_block_check_salted(reca_buf_block(r->buf, copy), RECA_DESCRIPTOR_MAGIC,
				       le32_to_cpu(r->sb->salt));
}

/*
 * Sets *@block to the copy that counts. Even a free descriptor has one, so a lost disk cannot pass
 * for none.
 */
static int choose_copy(struct reca_replay *r, u32 index, struct reca_disk_super **block)
{
	int error = read_copy(r, 0, index), other = read_copy(r, 1, index);
	struct reca_disk_super *first = reca_buf_block(r->buf, 0),
			       *second = reca_buf_block(r->buf, 1);

	if (error == -EPROTONOSUPPORT || other == -EPROTONOSUPPORT)
		return -EPROTONOSUPPORT;
	if (error && other)
		return error == -EIO && other == -EIO ? -EIO : -EUCLEAN;
	r->table_differs |= error || other || first->header.checksum != second->header.checksum;
	*block = error || (!other && reca_block_generation(second) > reca_block_generation(first)) ? second : first;
	return makes_sense(*block) ? 0 : -EUCLEAN;
}

static int take_ranges(struct reca_replay *r, u32 index, const struct reca_disk_super *block)
{
	bool has_clean = reca_super_has_clean(block) ||
			 (r->current_shares && test_bit(index, r->current_shares));
	struct reca_range *range = r->ranges + le16_to_cpu(block->first_range);

	for (u32 i = 0; block->state && i < le16_to_cpu(block->nr_ranges); i++, range++) {
		if (range->born != U64_MAX)
			return -EUCLEAN;
		range->born = min(le64_to_cpu(block->born), U64_MAX - 1);
		range->clean_from = has_clean ? le64_to_cpu(block->clean_from) : U64_MAX;
	}
	return 0;
}

int reca_replay_table(struct reca_replay *r,
		      int (*found)(struct reca_replay *r, u32 index,
				   const struct reca_disk_super *block),
		      char *why)
{
	r->end = 0;
	for (u32 i = 0; i < RECA_RANGES; i++)
		r->ranges[i] = (struct reca_range){ U64_MAX, U64_MAX };
	for (u32 index = 0; index < le32_to_cpu(r->sb->nr_descriptors); index++) {
		struct reca_disk_super *block;
		int error = choose_copy(r, index, &block);

		if (!error && (block->state || block->generation))
			error = take_ranges(r, index, block) ?: found(r, index, block);
		if (error == -ENOMEM)
			return reca_fail(why, error, "out of memory");
		if (error == -EPROTONOSUPPORT)
			return reca_fail(why, error,
					 "a newer release of reca wrote the pool's table of disks");
		if (error)
			return reca_fail(why, error,
					 "descriptor %u of the pool is damaged, or cannot be read",
					 index);
	}
	return 0;
}

/* One copy is durable before the other is written, so a crash tears only one. */
int reca_descriptor_write(const struct reca_disk_super *sb, struct reca_ssd *ssd, u32 index,
			  const struct reca_disk_super *block)
{
	struct reca_buf *buf = reca_buf_alloc(ssd->env, 1);
	int error = buf ? 0 : -ENOMEM;

	for (u32 copy = 0; copy < RECA_DESCRIPTOR_COPIES && !error; copy++) {
		struct reca_transfer t = reca_descriptor_transfer(sb, copy, index);
		void *bytes = reca_buf_block(buf, 0);

		memset(bytes, 0, RECA_BLOCK_SIZE);
		if (block)
			memcpy(bytes, block, RECA_BLOCK_SIZE);
		reca_block_seal_salted(bytes, RECA_DESCRIPTOR_MAGIC, le32_to_cpu(sb->salt));
		t.op = RECA_WRITE;
		t.flags = RECA_RULE(descriptor_is_durable) ? RECA_FUA : 0;
		t.buf = buf;
		error = reca_io_sync(ssd->env, ssd, &t);
	}
	reca_buf_free(ssd->env, buf);
	return error;
}
