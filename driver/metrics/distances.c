// SPDX-License-Identifier: GPL-2.0
#include "distances.h"

#define FIRST_ORDER	4
#define LAST_ORDER	31
#define BLOCK_SAMPLES	256
#define BLOCK_BYTES	(BLOCK_SAMPLES * sizeof(struct reca_sample))
#define MAX_SAMPLES	(RECA_SAMPLE_BLOCKS * BLOCK_SAMPLES)

struct reca_sample {
	u64 extent : 48;
	u64 used : RECA_EXTENT_PAGES;	/* a bit for each page */
	u64 next : 16;			/* in its chain */
	u64 stamp : 48;
};

static void set_order(struct reca_distances *d, u32 order)
{
	WRITE_ONCE(d->order, order);
	WRITE_ONCE(d->threshold, U32_MAX >> order);
}

void reca_distances_init(struct reca_distances *d)
{
	set_order(d, FIRST_ORDER);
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
		for (u32 i = 0; i < RECA_NR_VISITS * RECA_DISTANCES; i++) {
			struct reca_bin *bin = &d->bins[op][i / RECA_DISTANCES][i % RECA_DISTANCES];

			atomic64_set(&bin->requests, 0);
			atomic64_set(&bin->hits, 0);
		}
	}
	leave(d);
}

static bool is_sampled(const struct reca_distances *d, u64 extent)
{
	return reca_extent_hash(extent) >> 32 <= d->threshold;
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

/* This happens once each time that the footprint doubles. */
static void halve(struct reca_distances *d)
{
	set_order(d, d->order + 1);
	memset(d->chains, 0, sizeof(d->chains));
	d->count = 0;
	for (u32 i = 0; i < MAX_SAMPLES; i++) {
		struct reca_sample sample = *sample_at(d, i);

		if (is_sampled(d, sample.extent))
			append(d, sample);
		else
			reca_stack_take(&d->stack, sample.stamp, hweight16(sample.used));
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

static u32 bin_of(u64 pages)
{
	u32 octave = fls64(pages / RECA_EXTENT_PAGES | 1) - 1;

	return min_t(u32, 2 * octave + (pages * RECA_PAGE_BYTES >= reca_distance_bytes(2 * octave + 1)),
		     RECA_DISTANCES - 1);
}

static void count(struct reca_distances *d, const struct reca_request *req, enum reca_visit visit, u64 pages)
{
	struct reca_bin *bin = &d->bins[req->op][visit][bin_of(pages)];

	atomic64_set(&bin->requests, atomic64_read(&bin->requests) + BIT_ULL(d->order));
	if (req->hit)
		atomic64_set(&bin->hits, atomic64_read(&bin->hits) + BIT_ULL(d->order));
}

static u32 pages_used(const struct reca_request *req, u64 extent)
{
	sector_t base = extent * RECA_EXTENT_SECTORS;
	u32 first = sectors_to_pages(max(req->start, base) - base);
	u32 last = sectors_to_pages(min(req->end, base + RECA_EXTENT_SECTORS) - 1 - base);

	return (2U << last) - (1U << first);
}

/* A request is counted under its first extent, so that a long one is no likelier to be counted. */
static void visit_extent(struct reca_distances *d, const struct reca_request *req, u64 extent, bool follows)
{
	struct reca_sample *sample = find(d, extent) ?: add(d, req->io.env, extent);
	enum reca_visit visit = follows ? RECA_VISIT_NEAR : RECA_VISIT_NEW;
	u32 used = pages_used(req, extent), pages;
	u64 distance = 0;

	if (!sample)
		return;
	if (sample->used) {
		pages = hweight16(sample->used);
		distance = ((u64)reca_stack_take(&d->stack, sample->stamp, pages) << d->order) + pages;
		visit = used & ~sample->used ? RECA_VISIT_NEAR : RECA_VISIT_AGAIN;
	}
	if (extent == req->start / RECA_EXTENT_SECTORS)
		count(d, req, visit, distance);
	sample->used |= used;
	sample->stamp = reca_stack_push(&d->stack, hweight16(sample->used));
}

/* No request waits for another here: the later of two is left out. */
void reca_distances_note(struct reca_distances *d, const struct reca_request *req, bool follows)
{
	if (!try_enter(d))
		return;
	for (u64 extent = req->start / RECA_EXTENT_SECTORS; extent * RECA_EXTENT_SECTORS < req->end; extent++)
		if (is_sampled(d, extent))
			visit_extent(d, req, extent, follows);
	leave(d);
}
