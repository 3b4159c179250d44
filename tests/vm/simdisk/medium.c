// SPDX-License-Identifier: GPL-2.0
/*
 * What a disk holds, and what it would hold after a power cut.
 * No slab memory: a debugging kernel would take a backtrace for each page.
 */
#include <linux/random.h>

#include "simdisk.h"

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
	u8 *copy = must((void *)__get_free_page(GFP_ATOMIC));

	return memcpy(copy, contents(page), PAGE_SIZE);
}

static void drop(struct xarray *xa, pgoff_t index)
{
	free_page((unsigned long)xa_erase(xa, index));
}

static void forget_undo(struct medium *m, pgoff_t index)
{
	xa_erase(&m->unflushed, index);
	drop(&m->undo, index);
}

static void keep_undo(struct medium *m, pgoff_t index, const u8 *page)
{
	if (xa_load(&m->unflushed, index))
		return;
	put(&m->unflushed, index, xa_mk_value(m->nr_writes));
	if (page)
		put(&m->undo, index, copy_of(page));
}

static u8 *page_in(struct xarray *xa, pgoff_t index)
{
	u8 *page = xa_load(xa, index);

	if (!page) {
		page = copy_of(NULL);
		put(xa, index, page);
	}
	return page;
}

static void write_chunk(struct medium *m, u64 pos, const u8 *src, size_t len, bool fua)
{
	pgoff_t index = pos >> PAGE_SHIFT;
	u8 *page = xa_load(&m->data, index);

	if (!page && !memchr_inv(src, 0, len))
		return;
	if (!m->power_is_cut) {
		keep_undo(m, index, page);
		if (fua)
			memcpy(page_in(&m->undo, index) + offset_in_page(pos), src, len);
	} else if (!xa_load(&m->image, index)) {
		put(&m->image, index, copy_of(page));
	}
	page = page ?: page_in(&m->data, index);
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
	void *first_write;

	xa_for_each(&m->unflushed, index, first_write)
		if (xa_to_value(first_write) <= writes_before)
			forget_undo(m, index);
}

void medium_cut_power(struct medium *m, unsigned int sector_size)
{
	unsigned long index;
	void *first_write;
	unsigned int at;

	xa_for_each(&m->unflushed, index, first_write) {
		const u8 *durable = contents(xa_load(&m->undo, index));
		u8 *left = copy_of(xa_load(&m->data, index));

		for (at = 0; at < PAGE_SIZE; at += sector_size)
			if (get_random_u8() & 1)
				memcpy(left + at, durable + at, sector_size);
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
		drop(&m->data, index);
		put(&m->data, index, xa_erase(&m->image, index));
	}
	m->power_is_cut = false;
}

void medium_init(struct medium *m)
{
	xa_init(&m->data);
	xa_init(&m->unflushed);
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
		drop(&m->data, index);
}
