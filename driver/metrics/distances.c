// SPDX-License-Identifier: GPL-2.0
#include "distances.h"

#define FIRST_ORDER	5
#define LAST_ORDER	31
#define BLOCK_SAMPLES	(RECA_PAGE_BYTES / sizeof(struct reca_sample))
#define BLOCK_BYTES	(BLOCK_SAMPLES * sizeof(struct reca_sample))
#define MAX_SAMPLES	(RECA_SAMPLE_BLOCKS * BLOCK_SAMPLES)

struct reca_sample {
	u64 extent : 48;
	u64 next : 16;			/* in its chain */
	u32 stamp;			/* 0: it has yet to be used */
	u32 page_stamps[RECA_EXTENT_PAGES];
};

static void set_order(struct reca_distances *d, u32 order)
{
	WRITE_ONCE(d->order, order);
	WRITE_ONCE(d->threshold, U64_MAX >> order);
}

static void forget_samples(struct reca_distances *d)
{
	memset(d->chains, 0, sizeof(d->chains));
	d->count = 0;
}

static void start_afresh(struct reca_distances *d)
{
	forget_samples(d);
	reca_stack_init(&d->stacks[RECA_BY_PAGE]);
	reca_stack_init(&d->stacks[RECA_BY_EXTENT]);
}

void reca_distances_init(struct reca_distances *d)
{
	set_order(d, FIRST_ORDER);
	start_afresh(d);
}

void reca_distances_exit(struct reca_distances *d, struct reca_env *env)
{
	for (u32 i = 0; i < RECA_SAMPLE_BLOCKS; i++)
		reca_env_free(env, d->blocks[i], BLOCK_BYTES);
}

static bool try_enter(struct reca_distances *d)
{
	return !READ_ONCE(d->busy) && !xchg(&d->busy, true);
}

static void leave(struct reca_distances *d)
{
	/* Pairs with the xchg() in try_enter(). */
	smp_store_release(&d->busy, false);
}

void reca_distances_zero(struct reca_distances *d)
{
	while (!try_enter(d))
		reca_env_yield();
	for (u32 op = RECA_READ; op <= RECA_WRITE; op++) {
		for (u32 i = 0; i < RECA_NR_GRAINS * RECA_DISTANCES; i++) {
			struct reca_bin *bin = &d->bins[op][i / RECA_DISTANCES][i % RECA_DISTANCES];

			atomic64_set(&bin->requests, 0);
			atomic64_set(&bin->hits, 0);
		}
	}
	leave(d);
}

static bool is_sampled(const struct reca_distances *d, u64 extent)
{
	return reca_extent_hash(extent) <= d->threshold;
}

static struct reca_sample *sample_at(struct reca_distances *d, u32 index)
{
	return &d->blocks[index / BLOCK_SAMPLES][index % BLOCK_SAMPLES];
}

/* The upper bits of a sample's hash are all zero, so these come from its middle. */
static u16 *chain_of(struct reca_distances *d, u64 extent)
{
	return &d->chains[(reca_extent_hash(extent) >> 24) % RECA_SAMPLE_CHAINS];
}

static struct reca_sample *find(struct reca_distances *d, u64 extent)
{
	struct reca_sample *sample;

	for (u32 link = *chain_of(d, extent); link; link = sample->next) {
		sample = sample_at(d, link - 1);
		if (sample->extent == extent)
			return sample;
	}
	return NULL;
}

static struct reca_sample *append(struct reca_distances *d, struct reca_sample sample)
{
	struct reca_sample *place = sample_at(d, d->count);
	u16 *chain = chain_of(d, sample.extent);

	sample.next = *chain;
	*place = sample;
	*chain = ++d->count;
	return place;
}

/*
 * Takes pages off their stack, and returns the depth of the deepest. Neighbours mostly share a
 * stamp.
 */
static u64 take_pages(struct reca_distances *d, const u32 *stamps, u32 count)
{
	u64 deepest = 0;

	for (u32 i = 0, run; i < count; i += run) {
		for (run = 1; i + run < count && stamps[i + run] == stamps[i]; run++)
			;
		deepest = max(deepest, reca_stack_take(&d->stacks[RECA_BY_PAGE], stamps[i], run));
	}
	return deepest;
}

static u64 take_extent(struct reca_distances *d, const struct reca_sample *sample)
{
	return reca_stack_take(&d->stacks[RECA_BY_EXTENT], sample->stamp, RECA_EXTENT_PAGES);
}

/* This happens once each time that the footprint doubles. */
static noinline void halve(struct reca_distances *d)
{
	set_order(d, d->order + 1);
	forget_samples(d);
	for (u32 i = 0; i < MAX_SAMPLES; i++) {
		const struct reca_sample *sample = sample_at(d, i);

		if (is_sampled(d, sample->extent)) {
			append(d, *sample);
		} else {
			take_extent(d, sample);
			take_pages(d, sample->page_stamps, RECA_EXTENT_PAGES);
		}
	}
}

/* NULL: there is no memory for it, or it is no longer sampled. */
static struct reca_sample *add(struct reca_distances *d, struct reca_env *env, u64 extent)
{
	struct reca_sample **block;

	if (d->count == MAX_SAMPLES && d->order < LAST_ORDER)
		halve(d);
	if (d->count == MAX_SAMPLES || !is_sampled(d, extent))
		return NULL;
	block = &d->blocks[d->count / BLOCK_SAMPLES];
	if (!*block)
		*block = reca_env_try_alloc(env, BLOCK_BYTES);
	return *block ? append(d, (struct reca_sample){ .extent = extent }) : NULL;
}

static u32 bin_of(const struct reca_distances *d, u64 depth)
{
	u64 pages = depth << d->order;
	u32 octave = fls64(pages / RECA_EXTENT_PAGES | 1) - 1;

	if (depth == RECA_STACK_ABSENT)
		return RECA_DISTANCES - 1;
	return min_t(u32,
		     2 * octave + (pages * RECA_PAGE_BYTES >= reca_distance_bytes(2 * octave + 1)),
		     RECA_DISTANCES - 2);
}

static void count(struct reca_distances *d, const struct reca_request *req, enum reca_grain grain,
		  u64 depth)
{
	struct reca_bin *bin = &d->bins[req->op][grain][bin_of(d, depth)];

	atomic64_set(&bin->requests, atomic64_read(&bin->requests) + BIT_ULL(d->order));
	if (req->hit)
		atomic64_set(&bin->hits, atomic64_read(&bin->hits) + BIT_ULL(d->order));
}

/* Moves the request's pages to the top of their stack, and returns where the deepest was. */
static u64 use_pages(struct reca_distances *d, struct reca_sample *sample,
		     const struct reca_request *req)
{
	sector_t base = (sector_t)sample->extent * RECA_EXTENT_SECTORS;
	u32 first = sectors_to_pages(max(req->start, base) - base);
	u32 end = sectors_to_pages(min(req->end, base + RECA_EXTENT_SECTORS) - 1 - base) + 1;
	u64 depth = take_pages(d, sample->page_stamps + first, end - first);
	u32 stamp = reca_stack_push(&d->stacks[RECA_BY_PAGE], end - first);

	while (first < end)
		sample->page_stamps[first++] = stamp;
	return depth;
}

static void visit(struct reca_distances *d, const struct reca_request *req, u64 extent,
		  bool follows)
{
	struct reca_sample *sample = find(d, extent) ?: add(d, req->io.env, extent);
	u64 by_page, by_extent;

	if (!sample)
		return;
	by_page = use_pages(d, sample, req);
	by_extent = take_extent(d, sample);
	sample->stamp = reca_stack_push(&d->stacks[RECA_BY_EXTENT], RECA_EXTENT_PAGES);
	/*
	 * A request is counted under its first extent, so that a long one is no likelier to be
	 * counted.
	 */
	if (extent != req->start / RECA_EXTENT_SECTORS)
		return;
	/* The neighbours of a scan have just been used, although they are in another extent. */
	if (follows && by_extent == RECA_STACK_ABSENT && req->op == RECA_READ)
		by_extent = 0;
	count(d, req, RECA_BY_PAGE, by_page);
	count(d, req, RECA_BY_EXTENT, min(by_page, by_extent));
}

/* No request waits for another here: the later of two is left out. */
void reca_distances_note(struct reca_distances *d, const struct reca_request *req, bool follows)
{
	if (!try_enter(d))
		return;
	for (u64 extent = req->start / RECA_EXTENT_SECTORS; extent * RECA_EXTENT_SECTORS < req->end;
	     extent++)
		if (is_sampled(d, extent))
			visit(d, req, extent, follows);
	if (unlikely(reca_stack_spent(&d->stacks[RECA_BY_PAGE]) ||
		     reca_stack_spent(&d->stacks[RECA_BY_EXTENT])))
		start_afresh(d);
	leave(d);
}
