// SPDX-License-Identifier: GPL-2.0
/*
 * The engine's buffers, which are rows of 4 KiB blocks. Where the kernel's pages are larger, blocks
 * come from the slab. A short buffer then costs no more, and one block can be replaced without its
 * neighbours.
 */
#include <linux/sched/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "device.h"

#define BLOCKS_ARE_PAGES	(PAGE_SIZE == RECA_BLOCK_SIZE)

/* The slab aligns a power of two to its size. */
void *reca_block_alloc(gfp_t gfp)
{
	return BLOCKS_ARE_PAGES ? (void *)__get_free_page(gfp) : kmalloc(RECA_BLOCK_SIZE, gfp);
}

void reca_block_free(void *block)
{
	if (!BLOCKS_ARE_PAGES)
		kfree(block);
	else if (block)
		put_page(virt_to_page(block));
}

/* Several pages in one cost far less, and make fewer segments. They are not worth any reclaim. */
static bool add_chunk(struct reca_buf *buf, u32 wanted)
{
	const u32 count = 1U << PAGE_ALLOC_COSTLY_ORDER;
	struct page *page;

	if (!BLOCKS_ARE_PAGES || wanted < count)
		return false;
	page = alloc_pages((RECA_GFP_OPTIONAL & ~__GFP_RECLAIM) | __GFP_COMP,
			   PAGE_ALLOC_COSTLY_ORDER);
	if (!page)
		return false;
	/* Each has a reference of its own, so that any one can be replaced. */
	page_ref_add(page, count - 1);
	for (u32 i = 0; i < count; i++)
		buf->blocks[buf->nr_blocks++] = page_address(page) + i * RECA_BLOCK_SIZE;
	return true;
}

static bool add_block(struct reca_buf *buf, gfp_t gfp)
{
	void *block = reca_block_alloc(gfp);

	if (block)
		buf->blocks[buf->nr_blocks++] = block;
	return block;
}

static size_t bytes_of(const struct reca_buf *buf)
{
	return (size_t)buf->nr_blocks * RECA_BLOCK_SIZE;
}

static struct reca_buf *buf_alloc(struct reca_env *env, u32 count, gfp_t gfp)
{
	struct reca_buf *buf;

	buf = gfpflags_allow_blocking(gfp) ? kvmalloc(struct_size(buf, blocks, count), gfp) :
					     kmalloc(struct_size(buf, blocks, count), gfp);
	if (!buf)
		return NULL;
	buf->nr_blocks = 0;
	while (buf->nr_blocks < count &&
	       (add_chunk(buf, count - buf->nr_blocks) || add_block(buf, gfp)))
		if (gfpflags_allow_blocking(gfp))
			cond_resched();
	atomic_long_add(bytes_of(buf), &env->memory_bytes);
	if (buf->nr_blocks == count)
		return buf;
	reca_buf_free(env, buf);
	return NULL;
}

struct reca_buf *reca_buf_alloc(struct reca_env *env, u32 blocks)
{
	unsigned int noio = memalloc_noio_save();
	struct reca_buf *buf = buf_alloc(env, blocks,
					 GFP_KERNEL | __GFP_NOWARN | __GFP_RETRY_MAYFAIL);

	memalloc_noio_restore(noio);
	return buf;
}

struct reca_buf *reca_buf_try_alloc(struct reca_env *env, u32 blocks)
{
	return buf_alloc(env, blocks, RECA_GFP_OPTIONAL);
}

/* Frees the block at @first and those that follow it in its chunk. Returns the next. */
static u32 free_from(struct reca_buf *buf, u32 first)
{
	u32 next = first + 1;
	struct folio *folio;

	if (!BLOCKS_ARE_PAGES) {
		reca_block_free(buf->blocks[first]);
		return next;
	}
	folio = virt_to_folio(buf->blocks[first]);
	while (next < buf->nr_blocks && virt_to_folio(buf->blocks[next]) == folio)
		next++;
	folio_put_refs(folio, next - first);
	return next;
}

void reca_buf_free(struct reca_env *env, struct reca_buf *buf)
{
	if (!buf)
		return;
	for (u32 i = 0; i < buf->nr_blocks;) {
		i = free_from(buf, i);
		/* Only a RAM level is so large, and that is freed where we may sleep. */
		if (buf->nr_blocks > SZ_64K && i % SZ_4K == 0)
			cond_resched();
	}
	reca_env_free(env, buf, bytes_of(buf));
}

void reca_buf_renew(struct reca_buf *buf, unsigned int first, unsigned int count, void **old)
{
	for (unsigned int i = 0; i < count; i++) {
		void *block = reca_block_alloc(GFP_NOIO | __GFP_NOFAIL);

		old[i] = buf->blocks[first + i];
		memcpy(block, old[i], RECA_BLOCK_SIZE);
		WRITE_ONCE(buf->blocks[first + i], block);
	}
}

void *reca_buf_block(struct reca_buf *buf, u32 index)
{
	return buf->blocks[index];
}
