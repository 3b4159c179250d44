// SPDX-License-Identifier: GPL-2.0
#include "reader.h"

int reader_open(struct reader *r, struct window *w, const struct reca_members *members, u32 present)
{
	const struct reca_member_state *second = &members->states[RECA_READ_SSD];

	*r = (struct reader){
		.env = w->engine->env,
		.buf = reca_buf_alloc(w->engine->env, 1),
		.present = present,
		.believed = BIT(w->source),
		.has_dirty = BIT(w->source),
		/* No stop saves which clean pages the read SSD has. */
		.has_clean = BIT(w->source) & BIT(RECA_SSD),
	};
	if (members->pair && members->used[RECA_READ_SSD] && second->state == RECA_LABEL_WHOLE) {
		r->believed |= BIT(RECA_READ_SSD);
		if (reca_super_closed(&w->super) && !second->differs)
			r->has_dirty |= BIT(RECA_READ_SSD);
	}
	return r->buf ? 0 : reca_fail(w->why, -ENOMEM, "out of memory");
}

struct stored_page reader_page_of(const struct window *w, u32 index)
{
	struct window_slot slot = w->slots[index];

	return (struct stored_page){
		.block = le64_to_cpu(w->super.first_slot_block) + w->first + index,
		.address = slot_page(slot),
		.sum = slot.sum,
		.mask = slot_sectors(slot),
		.dirty = slot_is_dirty(slot),
		.lost = slot.entry & RECA_STORED_LOST,
	};
}

/* Only the sectors in use are read, so a bad one beside them costs nothing. */
bool reader_is_good(struct reader *r, enum reca_dev dev, struct stored_page page)
{
	struct reca_transfer t = { .dev = dev, .op = RECA_READ, .buf = r->buf };

	if (page.lost)
		return false;
	for (u32 mask = page.mask; (t.sectors = reca_mask_take_run(&mask, &t.offset));) {
		t.sector = pages_to_sectors(page.block) + t.offset;
		if (reca_io_sync(r->env, NULL, &t))
			return false;
	}
	return reca_sum_matches(r->env, page.sum, page.address,
				(struct reca_page_data){ r->buf, 0, page.mask });
}

/* With a checksum, even an SSD that is out of date is worth asking. */
enum reca_dev reader_find_copy(struct reader *r, struct stored_page page)
{
	u32 others = page.sum == RECA_NO_SUM ? 0 : r->present & ~r->believed;

	reca_for_each_ssd(dev)
		if ((r->believed & BIT(dev)) && reader_is_good(r, dev, page))
			return dev;
	reca_for_each_ssd(dev)
		if ((others & BIT(dev)) && reader_is_good(r, dev, page))
			return dev;
	return RECA_DISK;
}
