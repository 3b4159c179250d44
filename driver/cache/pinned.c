// SPDX-License-Identifier: GPL-2.0
/* The list of what a disk has pinned. */
#include "stake.h"

static size_t list_bytes(u32 count)
{
	return sizeof(struct reca_pinned) + (size_t)count * sizeof(struct reca_span);
}

struct reca_pinned *reca_pinned_new(struct reca_env *env, u32 count)
{
	struct reca_pinned *pinned = reca_env_alloc(env, list_bytes(count));

	if (pinned)
		*pinned = (struct reca_pinned){ .count = count, .room = count };
	return pinned;
}

void reca_pinned_free(struct reca_env *env, struct reca_pinned *pinned)
{
	if (pinned)
		reca_env_free(env, pinned, list_bytes(pinned->room));
}

static int by_start(const void *a, const void *b)
{
	const struct reca_span *x = a, *y = b;

	return (x->start > y->start) - (x->start < y->start);
}

void reca_pinned_settle(struct reca_pinned *pinned)
{
	struct reca_span *last = NULL;

	sort(pinned->spans, pinned->count, sizeof(*pinned->spans), by_start, NULL);
	for (u32 i = 0; i < pinned->count; i++) {
		sector_t start = round_down(pinned->spans[i].start, RECA_PAGE_SECTORS);
		sector_t end = round_up(pinned->spans[i].end, RECA_PAGE_SECTORS);

		if (!last || start > last->end) {
			last = last ? last + 1 : pinned->spans;
			*last = (struct reca_span){ start, start };
		}
		pinned->pages += sectors_to_pages(max(end, last->end) - last->end);
		last->end = max(end, last->end);
	}
	pinned->count = last ? last - pinned->spans + 1 : 0;
}

bool reca_stake_pins(const struct reca_stake *stake, struct reca_span span)
{
	/* Pairs with the release in reca_stake_pin(). */
	const struct reca_pinned *pinned = smp_load_acquire(&stake->pinned);
	u32 low = 0, high = pinned ? pinned->count : 0;

	while (low < high) {
		u32 middle = (low + high) / 2;

		if (stake->share->base + pinned->spans[middle].end <= span.start)
			low = middle + 1;
		else if (stake->share->base + pinned->spans[middle].start >= span.end)
			high = middle;
		else
			return true;
	}
	return false;
}
