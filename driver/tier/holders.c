// SPDX-License-Identifier: GPL-2.0
/* From a page of one of a tiered volume's devices back to the volume. */
#include "tier.h"

/* The place that a page of @dev belongs to, or RECA_NOWHERE, and how far @into it. */
static u64 place_at(struct reca_tier *tier, enum reca_dev dev, u64 page, u32 *into)
{
	u64 first = sectors_to_pages(dev == RECA_DISK ? reca_home_sector(tier, 0) :
							reca_map_sector(tier->map, 0));
	u64 number = (page - first) >> tier->order;

	*into = (page - first) & (BIT(tier->order) - 1);
	if (page < first || number >= (dev == RECA_DISK ? tier->disk_blocks : tier->ssd_blocks))
		return RECA_NOWHERE;
	return dev == RECA_DISK ? reca_bands_home_block(tier->layout, number) :
				  RECA_PLACE_SSD | number;
}

static u64 page_if_at(struct reca_tier *tier, u64 block, u32 into, u64 place)
{
	u64 page = (block << tier->order) + into;

	if (block >= tier->blocks)
		return RECA_NOWHERE;
	return reca_piece_at(tier, pages_to_sectors(page), pages_to_sectors(page + 1)).place ==
			       place ?
		       page :
		       RECA_NOWHERE;
}

u64 reca_page_held(struct reca_tier *tier, enum reca_dev dev, u64 page)
{
	u32 into;
	u64 place = place_at(tier, dev, page, &into), occupant;

	if (place == RECA_NOWHERE)
		return RECA_NOWHERE;
	if (reca_on_ssd(place))
		return page_if_at(tier, reca_block_in(tier, to_slot(reca_slot_number(place))), into,
				  place);
	occupant = reca_occupant_of(tier, place);
	return page_if_at(tier, occupant == RECA_NOWHERE ? place : occupant, into, place);
}

void reca_home_page_lost(struct reca_tier *tier, u64 page)
{
	u32 into;
	u64 block = place_at(tier, RECA_DISK, page, &into);

	if (block != RECA_NOWHERE && reca_on_ssd(reca_place_of(tier, block)))
		reca_guest_note_write(tier, block, 0,
				      BIT(pages_to_sectors(into) >> tier->granule_shift));
}
