// SPDX-License-Identifier: GPL-2.0
#include "typing.h"

/* So long that the transfer, not the seek, is most of a cheap request's cost. */
#define SEQUENTIAL_SECTORS	256
/* A gap that passes under the head in a small part of a turn. */
#define STRIDE_SECTORS		64

void reca_recent_init(struct reca_recent *recent)
{
	/* Not zero, which is where many first requests go. */
	memset(recent->start, 0xaa, sizeof(recent->start));
	memset(recent->end, 0xaa, sizeof(recent->end));
	recent->next = 0;
}

void reca_type_request(struct reca_recent *recent, u64 sector, u32 sectors,
		       struct reca_type *type)
{
	u32 start = sector, end = start + sectors;
	bool adjacent = sectors >= SEQUENTIAL_SECTORS, near = false, overlapped = false;

	for (int i = 0; i < RECA_RECENT; i++) {
		s32 after = start - recent->end[i], before = recent->start[i] - end;

		/* At most one of the two is not negative, and that is the gap. */
		if (likely(after > STRIDE_SECTORS || before > STRIDE_SECTORS))
			continue;
		if (!after || !before)
			adjacent = true;
		else if (after > 0 || before > 0)
			near = true;
		else
			overlapped = true;
	}
	type->pattern = adjacent ? RECA_SEQUENTIAL : near ? RECA_STRIDED : RECA_RANDOM;
	type->overlapped = overlapped;

	recent->start[recent->next] = start;
	recent->end[recent->next] = end;
	recent->next = (recent->next + 1) % RECA_RECENT;
}

void reca_type_count(const struct reca_type *type, u32 *counts)
{
	counts[RECA_SEQUENTIAL_READ + 2 * type->pattern + type->write]++;
	counts[RECA_OVERLAPPED] += type->overlapped;
	counts[RECA_METADATA] += type->metadata;
}

u32 reca_type_priority(const struct reca_type *type, const u16 *weights)
{
	return weights[RECA_WEIGHT_SEQUENTIAL + type->pattern] +
	       weights[type->write ? RECA_WEIGHT_WRITE : RECA_WEIGHT_READ] +
	       (type->overlapped ? weights[RECA_WEIGHT_OVERLAPPED] : 0) +
	       (type->metadata ? weights[RECA_WEIGHT_METADATA] : 0);
}
