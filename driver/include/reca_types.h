/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sectors, pages and slots. A page and a slot each have a type of their own, so
 * that sparse catches one that is used for the other, for a sector or for a count.
 */
#ifndef RECA_TYPES_H
#define RECA_TYPES_H

#include "reca_env.h"

#define RECA_PAGE_BYTES		4096
#define RECA_PAGE_SECTORS	8
#define RECA_WHOLE_PAGE		0xff	/* as a mask of sectors */
#define RECA_REGION_PAGES	256
#define RECA_REGION_SECTORS	(RECA_REGION_PAGES * RECA_PAGE_SECTORS)
/* What the map keeps of an eviction policy's score. */
#define RECA_SCORE_BITS		18
#define RECA_SCORE_MASK		((1U << RECA_SCORE_BITS) - 1)

typedef u64 __bitwise reca_page_t;	/* 4 KiB of the disk */
typedef u32 __bitwise reca_slot_t;	/* room for one page, on the SSD or in RAM */

static inline reca_page_t to_page(u64 number)
{
	return (__force reca_page_t)number;
}

static inline u64 from_page(reca_page_t page)
{
	return (__force u64)page;
}

static inline reca_slot_t to_slot(u32 number)
{
	return (__force reca_slot_t)number;
}

static inline u32 from_slot(reca_slot_t slot)
{
	return (__force u32)slot;
}

#define RECA_NO_SLOT		to_slot(U32_MAX)
#define page_plus(page, n)	to_page(from_page(page) + (n))
#define slot_plus(slot, n)	to_slot(from_slot(slot) + (n))

/* These two convert lengths. The next two convert positions. */
#define sectors_to_pages(n)	((n) / RECA_PAGE_SECTORS)
#define pages_to_sectors(n)	((u64)(n) * RECA_PAGE_SECTORS)

static inline reca_page_t reca_page_of(sector_t sector)
{
	return to_page(sectors_to_pages(sector));
}

static inline sector_t reca_sector_of(reca_page_t page)
{
	return pages_to_sectors(from_page(page));
}

static inline sector_t reca_page_end(reca_page_t page)
{
	return reca_sector_of(page) + RECA_PAGE_SECTORS;
}

static inline u32 reca_pages_in(sector_t start, sector_t end)
{
	return sectors_to_pages(end - 1) - sectors_to_pages(start) + 1;
}

static inline u32 reca_index_in_region(reca_page_t page)
{
	return from_page(page) % RECA_REGION_PAGES;
}

static inline sector_t reca_region_end(sector_t sector)
{
	return round_down(sector, RECA_REGION_SECTORS) + RECA_REGION_SECTORS;
}

/* The sectors of @page that lie in [@start, @end), which must touch it. */
static inline u8 reca_page_mask(reca_page_t page, sector_t start, sector_t end)
{
	sector_t first = reca_sector_of(page);
	u8 mask = RECA_WHOLE_PAGE;

	if (start > first)
		mask <<= start - first;
	if (end < first + RECA_PAGE_SECTORS)
		mask &= BIT(end - first) - 1;
	return mask;
}

/* Takes the first run of sectors out of *@mask, and returns its length. 0: it is empty. */
static inline u32 reca_mask_take_run(u32 *mask, u32 *first)
{
	u32 sectors;

	if (!*mask)
		return 0;
	*first = __ffs(*mask);
	sectors = __ffs(~(*mask >> *first));
	*mask &= ~0U << (*first + sectors);
	return sectors;
}

#define reca_for_each_page(page, start, end)					\
	for (reca_page_t page = reca_page_of(start); reca_sector_of(page) < (end);	\
	     page = page_plus(page, 1))

static inline reca_slot_t reca_next_slot(reca_slot_t slot)
{
	if (from_slot(slot) % 1024 == 1023)
		reca_env_yield();
	return slot_plus(slot, 1);
}

/* This loop may sleep, as there can be billions of slots. */
#define reca_for_each_slot(slot, count) \
	for (reca_slot_t slot = 0; from_slot(slot) < (count); slot = reca_next_slot(slot))

struct reca_span {
	sector_t start, end;
};

/* Some of the pages of one region. */
struct reca_page_set {
	DECLARE_BITMAP(bits, RECA_REGION_PAGES);
};

static inline void reca_pages_clear(struct reca_page_set *set)
{
	bitmap_zero(set->bits, RECA_REGION_PAGES);
}

static inline void reca_pages_add(struct reca_page_set *set, reca_page_t page)
{
	__set_bit(reca_index_in_region(page), set->bits);
}

static inline bool reca_pages_has(const struct reca_page_set *set, reca_page_t page)
{
	return test_bit(reca_index_in_region(page), set->bits);
}

#endif
