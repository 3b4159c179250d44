// SPDX-License-Identifier: GPL-2.0
/*
 * Two entries that clash may lie in any two windows. So the pages go into a set,
 * and if they do not all fit, each sweep takes only those in one range of hashes.
 */
#include "audit.h"

/* A member of the set is a page or a place, with these. */
#define PRESENT		BIT_ULL(63)
#define OCCUPIED	BIT_ULL(62)	/* an extra lies in this block's home, or the block still needs it */

#define MIN_MEMBERS	16

struct set {
	u64 *members;
	u32 room, count;
	u64 low, high;			/* the hashes that this sweep takes */
};

static bool is_extra(const struct window *w, u32 number)
{
	return window_is_tier(w) && number >= le32_to_cpu(w->super.ssd_blocks);
}

static int fail_misplaced(struct window *w)
{
	return reca_fail(w->why, -EUCLEAN,
			 "the journal is damaged: a block lies in a place that is not free");
}

static void count_slot(struct audit_count *count, const struct window *w, u32 index)
{
	struct window_slot slot = w->slots[index];
	u32 order = le32_to_cpu(w->super.block_order);

	count->nr_valid++;
	count->nr_used += !is_extra(w, w->first + index) || reca_on_ssd(slot_page(slot));
	if (window_is_tier(w))
		count->nr_absent += hweight32(slot.sum)
				    << (order - min_t(u32, order, RECA_GRANULE_BITS));
	count->nr_dirty += slot_is_dirty(slot) && !window_is_tier(w);
	count->end = max_t(u64, count->end,
			   pages_to_sectors(slot_disk_page(w, slot)) + fls(slot_sectors(slot)));
}

static bool suits_tier(const struct window *w, u32 number, struct window_slot slot)
{
	u64 whole = reca_stored_entry(slot_page(slot), RECA_WHOLE_PAGE, true);
	u32 granules = BIT(min_t(u32, le32_to_cpu(w->super.block_order), RECA_GRANULE_BITS));

	return is_extra(w, number) ? slot.entry == whole && !slot.sum :
	       (slot.entry & ~RECA_STORED_HOLLOW) == whole && !((u64)slot.sum >> granules);
}

static int count_window(struct window *w, void *arg)
{
	struct audit *audit = arg;

	for (u32 i = 0; i < w->count; i++) {
		struct window_slot slot = w->slots[i];
		const struct reca_disk_super *disk = w->disks[slot_owner(w, slot)] ?: &w->super;

		if (!reca_stored_makes_sense(slot.entry, le32_to_cpu(disk->disk_sector_size)))
			return reca_fail(w->why, -EUCLEAN,
					 "the journal is damaged: it has an entry that makes no sense");
		if (window_is_tier(w) && slot.entry &&
		    !suits_tier(w, w->first + i, slot))
			return fail_misplaced(w);
		if (!slot_sectors(slot))
			continue;
		count_slot(&audit->all, w, i);
		count_slot(&audit->disks[slot_owner(w, slot)], w, i);
	}
	return 0;
}

/* No two keys share a hash, so a narrower range always comes to hold fewer. */
static u64 hash_of(u64 key)
{
	key *= GOLDEN_RATIO_64;
	key = (key ^ key >> 32) * GOLDEN_RATIO_64;
	return key ^ key >> 32;
}

/* Where @key is or would go. NULL: it is for another sweep. */
static u64 *look_up(const struct set *set, u64 key)
{
	u64 hash = hash_of(key);
	u32 at = reciprocal_scale(hash, set->room);

	if (hash < set->low || hash > set->high)
		return NULL;
	while (set->members[at] && (set->members[at] & ~OCCUPIED) != (key | PRESENT))
		at = at + 1 < set->room ? at + 1 : 0;
	return &set->members[at];
}

/* False: it was there already. */
static bool add(struct set *set, u64 key)
{
	u64 *member = look_up(set, key);

	if (!member)
		return true;
	if (*member)
		return false;
	*member = key | PRESENT;
	set->count++;
	return true;
}

/* The entries of slots come before those of extras, so the set has every vacant home by now. */
static bool take_home(struct set *set, u64 block)
{
	u64 *member = look_up(set, block);

	if (!member)
		return true;
	if (!*member || (*member & OCCUPIED))
		return false;
	*member |= OCCUPIED;
	return true;
}

static bool take_place(struct set *set, const struct window *w, u32 number, u64 page)
{
	bool is_home = reca_bands_has_home(&w->super, page);

	if (!is_extra(w, number))
		return is_home && add(set, RECA_PLACE_SSD | number);
	if (is_home)
		return take_home(set, page);
	return reca_on_ssd(page) && (page & ~RECA_PLACE_SSD) < le32_to_cpu(w->super.ssd_blocks) &&
	       add(set, page);
}

/* -ENOSPC: the range of hashes is too wide for the set. */
static int check_window(struct window *w, void *arg)
{
	struct set *set = arg;

	for (u32 i = 0; i < w->count; i++) {
		struct window_slot slot = w->slots[i];

		if (!slot_sectors(slot))
			continue;
		if (set->count >= set->room - set->room / 8 - 1)
			return -ENOSPC;
		if (window_is_tier(w) && !take_place(set, w, w->first + i, slot_page(slot)))
			return fail_misplaced(w);
		if (!is_extra(w, w->first + i) && !add(set, slot_page(slot)))
			return reca_fail(w->why, -EUCLEAN,
					 "the journal is damaged: it maps a page twice");
		if (window_is_tier(w) && slot.sum && !(slot.entry & RECA_STORED_HOLLOW))
			take_home(set, slot_page(slot));
	}
	return 0;
}

static int check_ranges(struct window *w, struct set *set, u64 width)
{
	for (;;) {
		int error;

		set->high = set->low + min(width, U64_MAX - set->low);
		set->count = 0;
		memset(set->members, 0, set->room * sizeof(*set->members));
		error = window_sweep(w, check_window, set);
		if (error == -ENOSPC) {
			width /= 2;
			continue;
		}
		if (error || set->high == U64_MAX)
			return error;
		set->low = set->high + 1;
	}
}

int audit_map(struct audit *audit, struct window *w, size_t bytes)
{
	struct set set = {};
	u64 keys;
	int error;

	*audit = (struct audit){};
	error = window_sweep(w, count_window, audit);
	if (error || !audit->all.nr_valid)
		return error;
	keys = window_is_tier(w) ? 2 * audit->all.nr_used : audit->all.nr_valid;
	set.room = max_t(u64, min_t(u64, bytes / sizeof(u64), 2 * keys), MIN_MEMBERS);
	set.members = reca_env_alloc(w->engine->env, set.room * sizeof(u64));
	if (!set.members)
		return reca_fail(w->why, -ENOMEM, "out of memory");
	error = check_ranges(w, &set, U64_MAX / (keys / (set.room - set.room / 4) + 1));
	reca_env_free(w->engine->env, set.members, set.room * sizeof(u64));
	return error;
}
