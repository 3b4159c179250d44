// SPDX-License-Identifier: GPL-2.0
/* What a disk holds, and what it would hold after a power cut. */
#include <linux/random.h>
#include <linux/slab.h>

#include "simdisk.h"

struct undo {
	u64 first_write;
	u8 *durable;	/* NULL means zeroes */
};

/* Failing the request instead would look like a fault in the code under test. */
static void *must(void *p)
{
	if (!p || xa_is_err(p))
		panic("simdisk: out of memory, give the VM more");
	return p;
}

static void put(struct xarray *xa, pgoff_t index, void *entry)
{
	must(xa_store(xa, index, entry, GFP_ATOMIC) ?: entry);
}

static const u8 *contents(const u8 *page)
{
	return page ?: page_address(ZERO_PAGE(0));
}

static u8 *copy_of(const u8 *page)
{
	return must(kmemdup(contents(page), PAGE_SIZE, GFP_ATOMIC));
}

static void forget_undo(struct medium *m, pgoff_t index)
{
	struct undo *u = xa_erase(&m->undo, index);

	kfree(u->durable);
	kfree(u);
}

static struct undo *undo_of(struct medium *m, pgoff_t index, const u8 *page)
{
	struct undo *u = xa_load(&m->undo, index);

	if (!u) {
		u = must(kmalloc(sizeof(*u), GFP_ATOMIC));
		u->first_write = m->nr_writes;
		u->durable = page ? copy_of(page) : NULL;
		put(&m->undo, index, u);
	}
	return u;
}

static void write_chunk(struct medium *m, u64 pos, const u8 *src, size_t len, bool fua)
{
	pgoff_t index = pos >> PAGE_SHIFT;
	u8 *page = xa_load(&m->data, index);

	if (!page && !memchr_inv(src, 0, len))
		return;
	if (!m->power_is_cut) {
		struct undo *u = undo_of(m, index, page);

		if (fua) {
			u->durable = u->durable ?: copy_of(NULL);
			memcpy(u->durable + offset_in_page(pos), src, len);
		}
	} else if (!xa_load(&m->image, index)) {
		put(&m->image, index, copy_of(page));
	}
	if (!page) {
		page = copy_of(NULL);
		put(&m->data, index, page);
	}
	memcpy(page + offset_in_page(pos), src, len);
}

static void read_chunk(struct medium *m, u64 pos, u8 *dst, size_t len)
{
	memcpy(dst, contents(xa_load(&m->data, pos >> PAGE_SHIFT)) + offset_in_page(pos), len);
}

void medium_transfer(struct medium *m, struct request *rq)
{
	u64 pos = blk_rq_pos(rq) << SECTOR_SHIFT;
	bool write = req_op(rq) == REQ_OP_WRITE;
	struct req_iterator iter;
	struct bio_vec bv;

	m->nr_writes += write;
	rq_for_each_segment(bv, rq, iter) {
		u8 *buf = bvec_virt(&bv), *end = buf + bv.bv_len;

		while (buf < end) {
			size_t len = min_t(size_t, end - buf, PAGE_SIZE - offset_in_page(pos));

			if (write)
				write_chunk(m, pos, buf, len, rq->cmd_flags & REQ_FUA);
			else
				read_chunk(m, pos, buf, len);
			buf += len;
			pos += len;
		}
	}
}

void medium_zero(struct medium *m, struct request *rq)
{
	u64 start = blk_rq_pos(rq) << SECTOR_SHIFT, end = start + blk_rq_bytes(rq);
	unsigned long index;
	u8 *page;

	m->nr_writes++;
	xa_for_each_range(&m->data, index, page, start >> PAGE_SHIFT, (end - 1) >> PAGE_SHIFT) {
		u64 from = max_t(u64, start, index << PAGE_SHIFT);
		u64 to = min_t(u64, end, (index + 1) << PAGE_SHIFT);

		write_chunk(m, from, contents(NULL), to - from, rq->cmd_flags & REQ_FUA);
	}
}

/* A flush covers only the pages that had been written when it was issued. */
void medium_flush(struct medium *m, u64 writes_before)
{
	unsigned long index;
	struct undo *u;

	xa_for_each(&m->undo, index, u)
		if (u->first_write <= writes_before)
			forget_undo(m, index);
}

void medium_cut_power(struct medium *m, unsigned int sector_size)
{
	unsigned long index;
	unsigned int at;
	struct undo *u;

	xa_for_each(&m->undo, index, u) {
		u8 *left = copy_of(xa_load(&m->data, index));

		for (at = 0; at < PAGE_SIZE; at += sector_size)
			if (get_random_u8() & 1)
				memcpy(left + at, contents(u->durable) + at, sector_size);
		put(&m->image, index, left);
		forget_undo(m, index);
	}
	m->power_is_cut = true;
}

void medium_restore_power(struct medium *m)
{
	unsigned long index;
	u8 *page;

	xa_for_each(&m->image, index, page) {
		kfree(xa_erase(&m->data, index));
		put(&m->data, index, xa_erase(&m->image, index));
	}
	m->power_is_cut = false;
}

void medium_init(struct medium *m)
{
	xa_init(&m->data);
	xa_init(&m->undo);
	xa_init(&m->image);
}

void medium_free(struct medium *m)
{
	unsigned long index;
	u8 *page;

	medium_flush(m, U64_MAX);
	medium_restore_power(m);
	xa_for_each(&m->data, index, page)
		kfree(page);
	xa_destroy(&m->data);
}
