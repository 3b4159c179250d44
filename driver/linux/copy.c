// SPDX-License-Identifier: GPL-2.0
/* Copies a transfer's data to or from memory, with no device. */
#include <linux/bio.h>
#include <linux/highmem.h>

#include "device.h"

static void copy_bvec(struct bio_vec *bv, void *memory, bool to_caller)
{
	void *mapped = bvec_kmap_local(bv), *to = to_caller ? mapped : memory,
	     *from = to_caller ? memory : mapped;

	if (bv->bv_len == PAGE_SIZE && PAGE_ALIGNED(memory))
		copy_page(to, from);
	else
		memcpy(to, from, bv->bv_len);
	kunmap_local(mapped);
	if (to_caller)
		flush_dcache_page(bv->bv_page);
}

/* Copies between memory and the bio's data at @iter, which it advances. */
static void copy_bio(struct bio *bio, struct bvec_iter *iter, void *memory, size_t bytes)
{
	while (bytes) {
		struct bio_vec bv = bio_iter_iovec(bio, *iter);

		bv.bv_len = min_t(size_t, bv.bv_len, bytes);
		copy_bvec(&bv, memory, bio_op(bio) == REQ_OP_READ);
		bio_advance_iter_single(bio, iter, bv.bv_len);
		memory += bv.bv_len;
		bytes -= bv.bv_len;
	}
}

/* Copies between a buffer's transfer, from @offset bytes into it, and memory. */
static void copy_buf(const struct reca_transfer *t, size_t offset, void *memory, size_t bytes)
{
	size_t at = ((size_t)t->offset << SECTOR_SHIFT) + offset, end = at + bytes;

	for (; at < end; at += bytes, memory += bytes) {
		void *piece;

		bytes = end - at;
		piece = reca_buf_piece(t->buf, at, &bytes);
		if (t->op == RECA_READ)
			memcpy(piece, memory, bytes);
		else
			memcpy(memory, piece, bytes);
	}
}

void reca_env_copy(struct reca_env *env, const struct reca_transfer *t, struct reca_buf *memory)
{
	size_t start = t->sector << SECTOR_SHIFT, end = start + (t->sectors << SECTOR_SHIFT), bytes;
	struct bio *bio = t->buf || t->op == RECA_ZERO ? NULL : reca_bio_of(t->req);
	struct bvec_iter iter = {};

	/* One walk over the bio serves all the pieces. */
	if (bio) {
		iter = bio->bi_iter;
		if (t->offset)
			bio_advance_iter(bio, &iter, t->offset << SECTOR_SHIFT);
	}
	for (size_t at = start; at < end; at += bytes) {
		void *piece;

		bytes = end - at;
		piece = reca_buf_piece(memory, at, &bytes);
		if (bio)
			copy_bio(bio, &iter, piece, bytes);
		else if (t->op == RECA_ZERO)
			memset(piece, 0, bytes);
		else
			copy_buf(t, at - start, piece, bytes);
	}
}
