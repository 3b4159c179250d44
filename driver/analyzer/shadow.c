// SPDX-License-Identifier: GPL-2.0
#include "shadow.h"

#define CHUNK_PAGES	32
#define ZONE_PAGES	4096
/* The sample has at most so many of the SSD's pages, whatever its size. */
#define SAMPLE_SLOTS	(4 * RECA_SHADOW_CHUNKS)
/* A thin sample's share of the buffer would not hold one window. */
#define MIN_BUFFER	1024

#define for_each_chunk(page, first, end) \
	for (u64 page = (first); page < (end); page = round_down(page, CHUNK_PAGES) + CHUNK_PAGES)

void reca_shadow_init(struct reca_shadow *shadow, u32 nr_slots, u32 buffer_pages)
{
	shadow->spread = nr_slots / SAMPLE_SLOTS + 1;
	shadow->ssd.room = max(nr_slots / shadow->spread, 1U);
	shadow->buffer.room = max_t(u32, buffer_pages / shadow->spread, MIN_BUFFER);
}

bool reca_shadow_samples(const struct reca_shadow *shadow, u64 page)
{
	return !reciprocal_scale(page / ZONE_PAGES * GOLDEN_RATIO_64 >> 32, shadow->spread);
}

/* The pages of @page's chunk from there up to @end. */
static u32 mask_of(u64 page, u64 end)
{
	return (BIT_ULL(min_t(u64, end - page, CHUNK_PAGES)) - 1) << page % CHUNK_PAGES;
}

/* The clock steps back when room is given up. */
static u32 age_of(const struct reca_shadow_place *place, const struct reca_shadow_pages *pages)
{
	s32 age = place->clock - pages->stamp;

	return age < -(s32)place->room ? U32_MAX : max(age, 0);
}

static struct reca_shadow_chunk *chunk_of(struct reca_shadow *shadow, u64 page)
{
	u64 number = page / CHUNK_PAGES;
	struct reca_shadow_chunk *chunk =
		&shadow->chunks[reciprocal_scale(number * GOLDEN_RATIO_64 >> 32,
						 RECA_SHADOW_CHUNKS)];

	if (chunk->number != (u32)number)
		*chunk = (struct reca_shadow_chunk){ .number = number };
	if (age_of(&shadow->buffer, &chunk->buffered) > shadow->buffer.room)
		chunk->buffered.mask = 0;
	if (age_of(&shadow->ssd, &chunk->stored) > shadow->ssd.room)
		chunk->stored.mask = 0;
	chunk->pledged &= chunk->buffered.mask & chunk->stored.mask;
	return chunk;
}

static u32 absent(const struct reca_shadow_chunk *chunk, u32 mask)
{
	return mask & ~(chunk->buffered.mask | chunk->stored.mask);
}

/*
 * Returns how many are new there. Those that are renewed push out only the ones that they overtake.
 */
static u32 put(struct reca_shadow_place *place, struct reca_shadow_pages *pages, u32 mask)
{
	u32 count = hweight_long(mask & ~pages->mask);

	if (!mask)
		return 0;
	place->clock += count +
			(hweight_long(pages->mask) * age_of(place, pages) + place->room / 2) /
				place->room;
	*pages = (struct reca_shadow_pages){ pages->mask | mask, place->clock };
	return count;
}

/* Their room goes to others, who then push nothing out. Returns how many were there. */
static u32 unstore(struct reca_shadow *shadow, struct reca_shadow_chunk *chunk, u32 mask)
{
	u32 count = hweight_long(mask & chunk->stored.mask);

	shadow->ssd.clock -= count;
	chunk->stored.mask &= ~mask;
	return count;
}

bool reca_shadow_misses(struct reca_shadow *shadow, const struct reca_trial *trial)
{
	if (trial->write)
		return false;
	for_each_chunk(page, trial->first, trial->end)
		if (absent(chunk_of(shadow, page), mask_of(page, trial->end)))
			return true;
	return false;
}

/* Cached pages in between take the disk's time and the buffer's room too. */
static void fetch(struct reca_shadow *shadow, const struct reca_trial *trial, u64 first, u64 end,
		  u8 origins)
{
	u64 from = U64_MAX, to = 0;

	/* Pages outside the sample could earn nothing, so they cost nothing. */
	if (!reca_shadow_samples(shadow, first))
		first = max(first, round_down(trial->first, ZONE_PAGES));
	if (!reca_shadow_samples(shadow, end - 1))
		end = min(end, round_up(trial->end, ZONE_PAGES));
	for_each_chunk(page, first, end) {
		struct reca_shadow_chunk *chunk = chunk_of(shadow, page);
		u32 mask = absent(chunk, mask_of(page, end));
		u64 base = round_down(page, CHUNK_PAGES), low = base + fls(mask & -mask) - 1;

		if (!mask)
			continue;
		from = min(from, low);
		to = base + fls(mask);
		put(&shadow->buffer, &chunk->buffered, mask_of(low, to));
		if (origins & BIT(RECA_UNUSED)) {
			shadow->wear += (s64)trial->wear_price *
					put(&shadow->ssd, &chunk->stored, mask);
			chunk->pledged |= mask;
		}
	}
	if (to)
		shadow->time += 100 * (to - from);
}

static void miss(struct reca_shadow *shadow, const struct reca_trial *trial,
		 const struct reca_option *option)
{
	/* If the shadow was wrong about these pages, it is about their neighbours too. */
	if (!reca_shadow_misses(shadow, trial)) {
		for_each_chunk(page, trial->first, trial->end) {
			struct reca_shadow_chunk *chunk = chunk_of(shadow, page);

			chunk->buffered.mask = 0;
			unstore(shadow, chunk, U32_MAX);
		}
	}
	shadow->time += 100 * trial->seek_pages * (1 + (option->late && option->ahead));
	fetch(shadow, trial, trial->first - min_t(u64, trial->first, option->behind),
	      trial->end + option->ahead, option->origins);
}

static void stay_ahead(struct reca_shadow *shadow, const struct reca_trial *trial,
		       const struct reca_option *option)
{
	u64 mark = trial->end + option->scan / 4;

	if (absent(chunk_of(shadow, mark), mask_of(mark, mark + 1)))
		fetch(shadow, trial, trial->end, trial->end + option->scan, option->origins);
}

static void use(struct reca_shadow *shadow, const struct reca_trial *trial, u8 origins)
{
	for_each_chunk(page, trial->first, trial->end) {
		struct reca_shadow_chunk *chunk = chunk_of(shadow, page);
		u32 mask = mask_of(page, trial->end), buffered = mask & chunk->buffered.mask;
		u32 earned = buffered & ((origins & BIT(RECA_USED_ONCE) ? ~chunk->used : 0) |
					 (origins & BIT(RECA_USED_AGAIN) ? chunk->used : 0));

		put(&shadow->buffer, &chunk->buffered, buffered);
		shadow->wear -= (s64)trial->wear_price *
				unstore(shadow, chunk, mask & chunk->pledged & ~earned);
		chunk->pledged |= earned & ~chunk->stored.mask;
		shadow->wear += (s64)trial->wear_price * put(&shadow->ssd, &chunk->stored,
							     earned | (mask & chunk->stored.mask));
		chunk->used |= mask;
	}
}

/* No option decides where a write goes, so its wear is not counted. */
static void overwrite(struct reca_shadow *shadow, const struct reca_trial *trial)
{
	for_each_chunk(page, trial->first, trial->end) {
		struct reca_shadow_chunk *chunk = chunk_of(shadow, page);

		chunk->pledged &= ~mask_of(page, trial->end);
		put(&shadow->ssd, &chunk->stored, mask_of(page, trial->end));
	}
}

void reca_shadow_play(struct reca_shadow *shadow, const struct reca_trial *trial,
		      const struct reca_option *option, bool misses)
{
	if (misses)
		miss(shadow, trial, option);
	else if (option->scan)
		stay_ahead(shadow, trial, option);
	if (trial->write)
		overwrite(shadow, trial);
	else
		use(shadow, trial, option->origins);
	if (option->demotes)
		for_each_chunk(page, trial->first, trial->end)
			unstore(shadow, chunk_of(shadow, page), mask_of(page, trial->end));
}

void reca_shadow_fade(struct reca_shadow *shadow)
{
	shadow->time >>= 1;
	shadow->wear = max_t(s64, shadow->wear, 0) >> 1;
}
