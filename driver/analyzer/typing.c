// SPDX-License-Identifier: GPL-2.0
#include "typing.h"

/* So long that the transfer, not the seek, is most of a cheap request's cost. */
#define SEQUENTIAL_SECTORS	256
/* A gap that passes under the head in a small part of a turn. */
#define STRIDE_SECTORS		64
/* A run or a stride has nothing ahead of it. Within this, others on both sides make a crowd. */
#define CROWD_SECTORS		256
/* A run that is out of order makes one too, but never comes back to the same sectors. */
#define REVISIT_REQUESTS	RECA_RECENT
/* Zones take turns along the disk, so that a request is compared with only a few others. */
#define ZONE_SECTORS		512

#define each_zone(zone, start, end)						\
	for (u32 zone = (start) / ZONE_SECTORS,					\
		 left = ((start) % ZONE_SECTORS + ((end) - (start))) / ZONE_SECTORS + 1;	\
	     left; zone++, left--)

static void remember(struct reca_recent *recent, u32 start, u32 end)
{
	u32 at = recent->next;

	each_zone(zone, recent->start[at], recent->end[at])
		recent->in_zone[zone % RECA_ZONES] &= ~BIT_ULL(at);
	each_zone(zone, start, end)
		recent->in_zone[zone % RECA_ZONES] |= BIT_ULL(at);
	recent->start[at] = start;
	recent->end[at] = end;
	recent->next = (at + 1) % RECA_RECENT;
}

void reca_type_request(struct reca_recent *recent, u64 sector, u32 sectors,
		       struct reca_type *type)
{
	u32 start = sector, end = start + sectors;
	bool adjacent = sectors >= SEQUENTIAL_SECTORS, near = false, overlapped = false;
	bool any_behind = false, any_ahead = false;
	u64 others = 0;

	each_zone(zone, start - CROWD_SECTORS, end + CROWD_SECTORS)
		others |= recent->in_zone[zone % RECA_ZONES];
	for (; others; others &= others - 1) {
		u32 i = __ffs64(others);
		s32 after = start - recent->end[i], before = recent->start[i] - end;

		/* At most one of the two is not negative, and that is the gap. */
		any_behind |= (u32)after <= CROWD_SECTORS;
		any_ahead |= (u32)before <= CROWD_SECTORS;
		if (after > STRIDE_SECTORS || before > STRIDE_SECTORS)
			continue;
		if (!after || !before)
			adjacent = true;
		else if (after > 0 || before > 0)
			near = true;
		else
			overlapped = true;
	}
	type->pattern = adjacent ? RECA_SEQUENTIAL : near ? RECA_STRIDED : RECA_RANDOM;
	recent->revisited = overlapped ? REVISIT_REQUESTS : recent->revisited - !!recent->revisited;
	type->by_chance = any_behind && any_ahead && recent->revisited &&
			  sectors < SEQUENTIAL_SECTORS;
	type->overlapped = overlapped;
	remember(recent, start, end);
}

void reca_type_count(const struct reca_type *type, u32 *counts)
{
	enum reca_pattern pattern = type->by_chance ? RECA_RANDOM : type->pattern;

	counts[RECA_SEQUENTIAL_READ + 2 * pattern + type->write]++;
	counts[RECA_OVERLAPPED] += type->overlapped;
	counts[RECA_METADATA] += type->metadata;
}
