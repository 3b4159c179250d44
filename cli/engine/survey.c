// SPDX-License-Identifier: GPL-2.0
#include "survey.h"

#define MAX_EXTENTS	65536

struct survey {
	struct window *window;
	struct reader *reader;
	struct offline_findings *const *by_disk;
	struct offline_findings *found;	/* for the page in hand */
	struct reca_buf *sums;	/* one block of a tiered volume's checksums */
	u64 sums_index;
};

static void add_extent(struct offline_list *list, u64 sector, u32 sectors)
{
	struct reca_extent *last = list->count ? &list->extents[list->count - 1] : NULL;

	list->extents = list->extents ?: malloc(MAX_EXTENTS * sizeof(*list->extents));
	if (last && last->sector + last->sectors == sector)
		last->sectors += sectors;
	else if (list->extents && list->count < MAX_EXTENTS)
		list->extents[list->count++] = (struct reca_extent){ sector, sectors };
	else
		list->unlisted_bytes += (u64)sectors << SECTOR_SHIFT;
}

static void add_page(struct offline_list *list, u64 page, u32 mask)
{
	list->pages++;
	for (u32 first, sectors; (sectors = reca_mask_take_run(&mask, &first));)
		add_extent(list, pages_to_sectors(page) + first, sectors);
}

/* The list for a page that has a bad copy. @good is an SSD that is known to have a good one. */
static enum offline_copy other_copy(struct reader *reader, struct stored_page page,
				    enum reca_dev good)
{
	if (!page.dirty)
		return OFFLINE_ON_DISK;
	good = good ?: reader_find_copy(reader, page);
	return !good		? OFFLINE_NOWHERE :
	       good == RECA_SSD ? OFFLINE_ON_WRITE_SSD :
				  OFFLINE_ON_READ_SSD;
}

/* @number is the page's, on the disk or in the volume. */
static void verify_page(struct survey *s, struct stored_page page, u64 number)
{
	u32 holders = page.dirty ? s->reader->has_dirty : s->reader->has_clean;
	enum reca_dev good = RECA_DISK;
	bool bad = false;

	if (!holders || (page.sum == RECA_NO_SUM && !page.lost)) {
		s->found->unverified_bytes += RECA_PAGE_BYTES;
		return;
	}
	s->found->verified_bytes += RECA_PAGE_BYTES;
	reca_for_each_ssd(dev) {
		if (!(holders & BIT(dev)))
			continue;
		if (reader_is_good(s->reader, dev, page))
			good = dev;
		else
			bad = true;
	}
	if (bad)
		add_page(&s->found->bad[other_copy(s->reader, page, good)], number, page.mask);
}

static int verify_cache(struct window *w, void *survey)
{
	struct survey *s = survey;

	for (u32 i = 0; i < w->count; i++) {
		s->found = s->by_disk[slot_owner(w, w->slots[i])];
		if (s->found && slot_sectors(w->slots[i]))
			verify_page(s, reader_page_of(w, i), slot_disk_page(w, w->slots[i]));
	}
	return 0;
}

/* False: the pages have no checksums, for any of the reasons that reca_sums_load() has. */
static bool read_sums(struct survey *s, u32 index)
{
	const struct reca_disk_super *sb = &s->window->super;
	u32 nr_blocks = reca_area_sum_blocks(reca_super_data_bytes(sb) / RECA_PAGE_BYTES);
	struct reca_disk_sums *block = reca_buf_block(s->sums, 0);
	struct reca_transfer t;

	if (reca_super_is_old(sb) || !sb->sum_blocks ||
	    (le64_to_cpu(sb->open_zones) &
	     BIT_ULL(index / DIV_ROUND_UP(nr_blocks, RECA_SUM_ZONES))))
		return false;
	t = reca_sums_transfer(sb, index, 1);
	t.buf = s->sums;
	return !reca_io_sync(s->reader->env, NULL, &t) &&
	       !reca_block_check_salted(block, RECA_SUMS_MAGIC, le32_to_cpu(sb->salt)) &&
	       le32_to_cpu(block->index) == index &&
	       reca_block_generation(block) >= le64_to_cpu(sb->sums_from);
}

/* Of a page of a tiered volume's SSD. */
static u32 sum_of(struct survey *s, u64 page)
{
	struct reca_disk_sums *block = reca_buf_block(s->sums, 0);
	u32 index = page / RECA_BLOCK_SUMS;

	if (index != s->sums_index && !read_sums(s, index))
		memset(block, 0, sizeof(*block));
	s->sums_index = index;
	return le32_to_cpu(block->sums[page % RECA_BLOCK_SUMS]);
}

static void verify_block(struct survey *s, u64 slot, u64 block, u32 absent)
{
	const struct reca_disk_super *sb = &s->window->super;
	u32 order = le32_to_cpu(sb->block_order);

	for (u64 i = 0, page = slot << order; i < BIT(order); i++, page++) {
		if (absent & BIT(i >> (order - min_t(u32, order, RECA_GRANULE_BITS))))
			continue;
		verify_page(s, (struct stored_page){
			.block = le64_to_cpu(sb->first_slot_block) + page,
			.address = page,
			.sum = sum_of(s, page),
			.mask = RECA_WHOLE_PAGE,
			.dirty = true,
		}, (block << order) + i);
	}
}

static int verify_volume(struct window *w, void *survey)
{
	u32 ssd_blocks = le32_to_cpu(w->super.ssd_blocks);

	for (u32 i = 0, number = w->first; i < w->count; i++, number++) {
		u64 page = slot_page(w->slots[i]);

		if (!slot_sectors(w->slots[i]))
			continue;
		if (number < ssd_blocks)
			verify_block(survey, number, page, w->slots[i].sum);
		else if (reca_on_ssd(page))
			verify_block(survey, page & ~RECA_PLACE_SSD,
				     reca_bands_extra_block(&w->super, number - ssd_blocks), 0);
	}
	return 0;
}

int survey_data(struct window *w, struct reader *reader,
		struct offline_findings *const found[RECA_RANGES])
{
	struct survey s = { w, reader, found, found[0], reca_buf_alloc(reader->env, 1), U64_MAX };
	int error = s.sums ? window_sweep(w, window_is_tier(w) ? verify_volume : verify_cache, &s) :
			     reca_fail(w->why, -ENOMEM, "out of memory");

	reca_buf_free(reader->env, s.sums);
	return error;
}

static int list_dirty(struct window *w, void *list)
{
	for (u32 i = 0; i < w->count; i++)
		if (slot_is_dirty(w->slots[i]) && slot_is_chosen(w, w->slots[i]))
			add_page(list, slot_disk_page(w, w->slots[i]), slot_sectors(w->slots[i]));
	return 0;
}

int survey_dirty(struct window *w, struct offline_list *dirty)
{
	return window_is_tier(w) ? 0 : window_sweep(w, list_dirty, dirty);
}
