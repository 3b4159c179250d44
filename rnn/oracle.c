// SPDX-License-Identifier: GPL-2.0
/*
 * An access is one page of one request, and its number serves as the clock. A page's
 * benefit is equation 3 of RC-RNN (Ebrahimi et al.):
 *
 *	disk time / SSD time * (accesses - 1) / pages * (1 + reads / accesses)
 *
 * The accesses are this one and those to come, each of which counts for less by a
 * factor of e for every cache size that it lies ahead. Counted in full, they would
 * let a page that is busy next week keep out one that is wanted in a moment.
 */
#include <math.h>

#include "oracle.h"
#include "sim/drive.h"
#include "trace/tally.h"

/* In cache sizes: a page that is not used for so long has no future. */
#define HORIZON		5
/* In cache sizes, from the paper's table 2. */
#define MEAN_STAY	1
#define LATE_STAY	5
/* A request is cached if at least one in so many of its pages are. */
#define QUORUM		3
/* A rent holds for so many. */
#define STRETCH_EVENTS	16384

struct access {
	u32 next;		/* to the same page, or 0 */
	float uses, reads;	/* to come */
	bool read;
	bool hit;
	bool kept;		/* until the next */
	u32 stay;		/* from here to the last hit before the page leaves */
};

struct resident {
	double rank;
	u32 access;
};

struct oracle {
	const struct reca_event *events;
	size_t nr_events;
	u64 cache_pages;
	struct access *accesses;
	u32 nr_accesses;
	/* The lowest rank first. An entry stays behind when its page is used again. */
	struct resident *heap;
	size_t heap_size;
	u64 nr_cached;
};

static void link_accesses(struct oracle *oracle)
{
	struct tally latest = {};
	u32 now = 0;

	for (size_t i = 0; i < oracle->nr_events; i++) {
		const struct reca_event *event = &oracle->events[i];

		for (u32 page = 0; page < event_pages(event); page++, now++) {
			u64 *after = tally_at(&latest, sectors_to_pages(event->sector) + page);

			if (*after && now - (*after - 1) <= HORIZON * oracle->cache_pages)
				oracle->accesses[*after - 1].next = now;
			*after = now + 1;
			oracle->accesses[now].read = event->op == RECA_EVENT_READ;
		}
	}
	tally_free(&latest);
}

static void count_futures(struct oracle *oracle)
{
	for (u32 now = oracle->nr_accesses; now--;) {
		struct access *access = &oracle->accesses[now];
		const struct access *next = &oracle->accesses[access->next];
		float weight;

		if (!access->next)
			continue;
		weight = expf(-(float)(access->next - now) / oracle->cache_pages);
		access->uses = weight * (1 + next->uses);
		access->reads = weight * (next->read + next->reads);
	}
}

/* On the simulator's default devices, after a short seek. */
static double speedup(const struct reca_event *event)
{
	const struct drive_model *disk = &default_disk, *ssd = &default_ssd;
	double seek = disk->half_turn_ns + disk->settle_ns;
	double transfer = 1000.0 * ((u64)event->sectors << SECTOR_SHIFT);

	if (event->op == RECA_EVENT_READ)
		return (seek + transfer / disk->read_mbps) /
		       (ssd->read_ns + transfer / ssd->read_mbps);
	return (seek * disk->write_seek_percent / 100 + transfer / disk->write_mbps) /
	       (ssd->write_ns + transfer / ssd->write_mbps);
}

static double benefit(const struct reca_event *event, const struct access *access)
{
	return speedup(event) * access->uses / event_pages(event) *
	       (1 + (access->read + access->reads) / (1 + access->uses));
}

static void heap_push(struct oracle *oracle, struct resident resident)
{
	size_t at = oracle->heap_size++;

	for (; at && oracle->heap[(at - 1) / 2].rank > resident.rank; at = (at - 1) / 2)
		oracle->heap[at] = oracle->heap[(at - 1) / 2];
	oracle->heap[at] = resident;
}

static u32 heap_pop(struct oracle *oracle)
{
	struct resident *heap = oracle->heap, last = heap[--oracle->heap_size];
	u32 lowest = heap[0].access;
	size_t at = 0;

	for (size_t child = 1; child < oracle->heap_size; child = 2 * at + 1) {
		child += child + 1 < oracle->heap_size && heap[child + 1].rank < heap[child].rank;
		if (last.rank <= heap[child].rank)
			break;
		heap[at] = heap[child];
		at = child;
	}
	heap[at] = last;
	return lowest;
}

static void play_access(struct oracle *oracle, const struct reca_event *event, u32 now)
{
	struct access *access = &oracle->accesses[now];

	oracle->nr_cached -= access->hit;
	if (!access->next)
		return;
	access->kept = true;
	oracle->accesses[access->next].hit = true;
	oracle->nr_cached++;
	/* All benefits grow alike as their accesses draw near, so a rank never changes. */
	heap_push(oracle, (struct resident){
		log(benefit(event, access)) - (double)now / oracle->cache_pages, now
	});
	while (oracle->nr_cached > oracle->cache_pages) {
		struct access *victim = &oracle->accesses[heap_pop(oracle)];

		if (victim->next <= now)
			continue;
		victim->kept = false;
		oracle->accesses[victim->next].hit = false;
		oracle->nr_cached--;
	}
}

static void play(struct oracle *oracle)
{
	u32 now = 0;

	for (size_t i = 0; i < oracle->nr_events; i++)
		for (u32 pages = event_pages(&oracle->events[i]); pages; pages--)
			play_access(oracle, &oracle->events[i], now++);
	while (now--) {
		struct access *access = &oracle->accesses[now];

		if (access->kept)
			access->stay = access->next - now + oracle->accesses[access->next].stay;
	}
}

static enum reca_hint_verdict judge(const struct access *accesses, u32 pages, u64 cache_pages)
{
	u64 kept = 0, stays = 0;

	for (u32 i = 0; i < pages; i++) {
		kept += accesses[i].kept;
		stays += accesses[i].stay;
	}
	if (!kept || kept * QUORUM < pages)
		return RECA_HINT_IGNORE;
	if (stays / kept < MEAN_STAY * cache_pages)
		return RECA_HINT_SOON;
	return stays / kept <= LATE_STAY * cache_pages ? RECA_HINT_MEAN : RECA_HINT_LATE;
}

u8 *oracle_label(const struct reca_event *events, size_t count, u64 cache_pages)
{
	struct oracle oracle = { .events = events, .nr_events = count, .cache_pages = cache_pages };
	u64 total = 0, now = 0;
	u8 *verdicts;

	for (size_t i = 0; i < count; i++)
		total += event_pages(&events[i]);
	if (total >= U32_MAX || count >= U32_MAX) {
		fail("the requests add up to more than the oracle's limit of 16 TiB");
		return NULL;
	}
	oracle.nr_accesses = total;
	oracle.accesses = need_memory(calloc(total + 1, sizeof(*oracle.accesses)));
	oracle.heap = need_memory(calloc(total + 1, sizeof(*oracle.heap)));
	verdicts = need_memory(malloc(count + 1));
	link_accesses(&oracle);
	count_futures(&oracle);
	play(&oracle);
	for (size_t i = 0; i < count; now += event_pages(&events[i++]))
		verdicts[i] = judge(&oracle.accesses[now], event_pages(&events[i]), cache_pages);
	free(oracle.heap);
	free(oracle.accesses);
	return verdicts;
}

struct prices oracle_prices(void)
{
	double seek_ns = default_disk.half_turn_ns + default_disk.settle_ns;

	return (struct prices){
		seek_ns / drive_transfer_ns(RECA_PAGE_SECTORS, default_disk.read_mbps), 1
	};
}

/* For each event, a hint at each rent. */
static struct reca_hint *propose(const struct reca_event *events, size_t count, u64 cache_pages,
				 const u8 *verdicts)
{
	struct reca_hint *hints = need_memory(calloc(count + 1, NR_RENTS * sizeof(*hints)));
	struct future future;

	future_init(&future, events, count, cache_pages);
	while (future_step(&future)) {
		size_t i = future.now;

		for (u32 rent = 0; rent < NR_RENTS; rent++)
			hints[i * NR_RENTS + rent] = (struct reca_hint){ events[i].number,
									 .verdict = verdicts[i] };
		if (event_takes_hint(&events[i]))
			foresee_fetches(&future, oracle_prices(), &hints[i * NR_RENTS]);
	}
	future_exit(&future);
	return hints;
}

/* Tries every rent on each stretch of the trace, and moves the hints of the best to the front. */
static void choose(const struct reca_event *events, size_t count, u64 cache_pages,
		   struct reca_hint *hints)
{
	struct tuner tuner;

	tuner_init(&tuner, cache_pages);
	for (size_t first = 0, end; first < count; first = end) {
		end = min_t(size_t, first + STRETCH_EVENTS, count);
		for (size_t i = first; i < end; i++)
			if (event_takes_hint(&events[i]))
				tuner_play(&tuner, &events[i], &hints[i * NR_RENTS],
					   oracle_prices());
		for (size_t i = first, best = tuner_leader(&tuner); i < end; i++)
			hints[i] = hints[i * NR_RENTS + best];
		tuner_settle(&tuner);
	}
	tuner_exit(&tuner);
}

struct reca_hint *oracle_advise(const struct reca_event *events, size_t count, u64 cache_pages)
{
	u8 *verdicts = oracle_label(events, count, cache_pages);
	struct reca_hint *hints;

	if (!verdicts)
		return NULL;
	hints = propose(events, count, cache_pages, verdicts);
	choose(events, count, cache_pages, hints);
	free(verdicts);
	return hints;
}
