// SPDX-License-Identifier: GPL-2.0
#include "nearby.h"

#define CHUNK_PAGES	16
#define CHUNK_ORDER	18
#define ZONE_PAGES	4096
#define ZONE_ORDER	12
/* The rest of a longer request goes unnoticed, which bounds the work. */
#define MAX_PAGES	1024
/* On the clock, about as long as the prefetch buffer keeps a page. */
#define JUST_PAGES	1024
/* The reads that the means are of. */
#define LATELY_READS	128
#define ZONE_READS	16

struct chunk {
	u32 number;
	u32 when;
	u16 read;	/* ever */
	u16 fresh;	/* read or written since it was last left alone for a cache's lifetime */
};

struct zone {
	u32 number;
	float follows[NR_RINGS];
};

struct nearby_tables {
	struct chunk chunks[BIT(CHUNK_ORDER)];
	struct zone zones[BIT(ZONE_ORDER)];
};

struct census {
	float fresh, stale, just;
};

void nearby_init(struct nearby *nearby, u64 cache_pages)
{
	*nearby = (struct nearby){ need_memory(malloc(sizeof(*nearby->tables))), .cache_pages = cache_pages };
	/* Not calloc(), which would leave the pages to be found once memory is short. */
	explicit_bzero(nearby->tables, sizeof(*nearby->tables));
}

void nearby_exit(struct nearby *nearby)
{
	free(nearby->tables);
}

static struct chunk *place_of(const struct nearby *nearby, u64 page)
{
	return &nearby->tables->chunks[page / CHUNK_PAGES * GOLDEN_RATIO_64 >> (64 - CHUNK_ORDER)];
}

static struct chunk recall(const struct nearby *nearby, u64 page)
{
	struct chunk chunk = *place_of(nearby, page);

	if (chunk.number != (u32)(page / CHUNK_PAGES))
		return (struct chunk){ .number = page / CHUNK_PAGES };
	if (nearby->clock - chunk.when > nearby->cache_pages / 2)
		chunk.fresh = 0;
	return chunk;
}

static u16 mask_of(u64 page, u64 end)
{
	return (BIT(min_t(u64, end - page, CHUNK_PAGES)) - 1) << page % CHUNK_PAGES;
}

static u64 next_chunk(u64 page)
{
	return round_down(page, CHUNK_PAGES) + CHUNK_PAGES;
}

static struct census count(const struct nearby *nearby, u64 first, u64 end)
{
	struct census census = {};

	for (u64 page = first; page < end; page = next_chunk(page)) {
		struct chunk chunk = recall(nearby, page);
		u16 mask = mask_of(page, end);

		if (!chunk.read && !chunk.fresh)
			continue;
		census.fresh += hweight16(mask & chunk.fresh);
		census.stale += hweight16(mask & chunk.read & ~chunk.fresh);
		if (nearby->clock - chunk.when < JUST_PAGES)
			census.just += hweight16(mask & chunk.read & chunk.fresh);
	}
	return census;
}

static void note(struct nearby *nearby, u64 first, u64 end, bool read)
{
	for (u64 page = first; page < end; page = next_chunk(page)) {
		struct chunk chunk = recall(nearby, page);
		u16 mask = mask_of(page, end);

		nearby->clock += hweight16(mask & ~chunk.fresh);
		chunk.when = nearby->clock;
		chunk.fresh |= mask;
		chunk.read |= read ? mask : 0;
		*place_of(nearby, page) = chunk;
	}
}

static void describe_rings(const struct nearby *nearby, u64 first, u64 end,
			   struct nearby_inputs *inputs)
{
	for (u32 ring = 0; ring < NR_RINGS; ring++) {
		u32 outer = ring_end(ring), inner = outer - ring_width(ring);
		struct census after = count(nearby, end + inner, end + outer);

		inputs->fresh[ring] = 2 * after.fresh / ring_width(ring);
		inputs->stale[ring] = 2 * after.stale / ring_width(ring);
		inputs->follows[ring] = count(nearby, first - min_t(u64, first, outer),
					      first - min_t(u64, first, inner)).just > 0;
	}
}

/* How often reads follow others at some distance is how often they are followed at it. */
static void describe_habits(struct nearby *nearby, u64 page, bool counts,
			    struct nearby_inputs *inputs)
{
	struct zone *zone =
		&nearby->tables->zones[page / ZONE_PAGES * GOLDEN_RATIO_64 >> (64 - ZONE_ORDER)];

	if (zone->number != (u32)(page / ZONE_PAGES)) {
		zone->number = page / ZONE_PAGES;
		memcpy(zone->follows, nearby->lately, sizeof(zone->follows));
	}
	for (u32 ring = 0; ring < NR_RINGS; ring++) {
		if (counts) {
			nearby->lately[ring] += (inputs->follows[ring] - nearby->lately[ring]) /
						LATELY_READS;
			zone->follows[ring] += (inputs->follows[ring] - zone->follows[ring]) /
					       ZONE_READS;
		}
		inputs->lately[ring] = 3 * nearby->lately[ring];
		inputs->here[ring] = 3 * zone->follows[ring];
	}
}

void nearby_observe(struct nearby *nearby, const struct reca_event *event,
		    struct nearby_inputs *inputs)
{
	u32 pages = clamp_t(u32, event_pages(event), 1, MAX_PAGES);
	u64 first = sectors_to_pages(event->sector);
	struct census own = count(nearby, first, first + pages);
	bool read = event->op == RECA_EVENT_READ;

	inputs->own_fresh = own.fresh / pages;
	inputs->own_stale = own.stale / pages;
	describe_rings(nearby, first, first + event_pages(event), inputs);
	describe_habits(nearby, first, read && own.fresh < pages, inputs);
	note(nearby, first, first + pages, read);
}
