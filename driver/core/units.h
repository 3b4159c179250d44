/* SPDX-License-Identifier: GPL-2.0 */
/* Sectors, pages and regions. cache.h says what they are for. */
#ifndef RECA_UNITS_H
#define RECA_UNITS_H

#include "reca_env.h"

#define RECA_PAGE_BYTES		4096
#define RECA_PAGE_SECTORS	8
#define RECA_WHOLE_PAGE		0xff	/* as a mask of sectors */
#define RECA_REGION_PAGES	256
#define RECA_REGION_SECTORS	(RECA_REGION_PAGES * RECA_PAGE_SECTORS)

/* Some of the pages of one region. */
struct reca_pages {
	DECLARE_BITMAP(bits, RECA_REGION_PAGES);
};

static inline void reca_pages_clear(struct reca_pages *pages)
{
	bitmap_zero(pages->bits, RECA_REGION_PAGES);
}

static inline void reca_pages_add(struct reca_pages *pages, u64 page)
{
	__set_bit(page % RECA_REGION_PAGES, pages->bits);
}

static inline bool reca_pages_has(const struct reca_pages *pages, u64 page)
{
	return test_bit(page % RECA_REGION_PAGES, pages->bits);
}

static inline u64 reca_page_of(u64 sector)
{
	return sector / RECA_PAGE_SECTORS;
}

static inline u64 reca_sector_of(u64 page)
{
	return page * RECA_PAGE_SECTORS;
}

static inline u32 reca_pages_in(u64 start, u64 end)
{
	return reca_page_of(end - 1) - reca_page_of(start) + 1;
}

static inline u64 reca_region_end(u64 sector)
{
	return round_down(sector, RECA_REGION_SECTORS) + RECA_REGION_SECTORS;
}

/* The sectors of @page that lie in [@start, @end), which must touch it. */
static inline u8 reca_page_mask(u64 page, u64 start, u64 end)
{
	u64 first = reca_sector_of(page);
	u8 mask = RECA_WHOLE_PAGE;

	if (start > first)
		mask <<= start - first;
	if (end < first + RECA_PAGE_SECTORS)
		mask &= BIT(end - first) - 1;
	return mask;
}

#define reca_for_each_page(page, start, end) \
	for (u64 page = reca_page_of(start); reca_sector_of(page) < (end); page++)

#endif
