// SPDX-License-Identifier: GPL-2.0
#include "analyzer/shadow.h"
#include "foresight.h"

/* The rest of a longer request is taken to be like its start. */
#define MAX_OWN_PAGES	256
/* The pages that a network fetches for each that is asked for, and the oracle at least. */
#define NETWORK_SPREAD	4
#define ORACLE_SPREAD	2
/* The share of a seek that is saved by fetching a read that a later miss could fetch too. */
#define EARLY_SHARE	0.25f
/* On the clock. A page that is read again so soon is in the buffer, however much is fetched. */
#define AT_ONCE		256
/* In cache sizes: for how long the oracle keeps a page that was read, and one that was written. */
#define READ_STAY	2
#define WRITTEN_STAY	4

/* A later read that a window could reach. */
struct stop {
	u32 ahead;	/* to its end */
	u32 pages;	/* that it needs */
	u64 wait;
};

struct terms {
	float seek;
	/* for a page in the buffer, and on top of that for one that goes to the SSD */
	float rent, storing;
	u64 brief, stay;	/* how long a page lasts in the buffer, and in all */
};

struct plan {
	u32 ahead;
	float gain;
};

static u64 buffer_of(const struct future *future)
{
	return reca_buffer_pages(min_t(u64, future->cache_pages, U32_MAX));
}

static u64 end_of(const struct reca_event *event)
{
	return sectors_to_pages(event->sector) + event_pages(event);
}

static bool saves_miss(const struct future *future, u32 read, u64 stay)
{
	return read && future->moments[read].misses && future_wait(future, read) <= stay;
}

/* The share of the read's own pages that are read again after @least, and by @most. */
static float read_again(const struct future *future, u64 least, u64 most)
{
	const struct reca_event *event = &future->events[future->now];
	u32 reads[MAX_OWN_PAGES], pages = min_t(u32, event_pages(event), MAX_OWN_PAGES), again = 0;

	future_reads(future, sectors_to_pages(event->sector), pages, reads);
	for (u32 i = 0; i < pages; i++)
		again += reads[i] && future_wait(future, reads[i]) > least &&
			 future_wait(future, reads[i]) <= most;
	return pages ? (float)again / pages : 0;
}

void foresee_outlook(const struct future *future, struct outlook *outlook)
{
	u64 brief = buffer_of(future) / NETWORK_SPREAD,
	    stays[NR_STAYS] = { brief, brief + future->cache_pages / 2 };
	u64 end = end_of(&future->events[future->now]);
	u32 reads[RING_REACH];

	*outlook = (struct outlook){ .again = read_again(future, brief, brief + future->cache_pages) };
	future_reads(future, end, RING_REACH, reads);
	for (u32 i = 0; i < RING_REACH; i++) {
		for (int stay = 0; reads[i] && stay < NR_STAYS; stay++) {
			u32 ring = ring_of(i + 1);

			if (!saves_miss(future, reads[i], stays[stay]))
				continue;
			outlook->used[stay][ring] += 1.0f / ring_width(ring);
			if (end_of(&future->events[reads[i]]) == end + i + 1)
				outlook->needed[stay][ring] = 1;
		}
	}
}

/* Finds the reads that would miss and end within reach, the nearest first. */
static u32 find_stops(const struct future *future, struct stop *stops)
{
	u64 end = end_of(&future->events[future->now]);
	u32 reads[RECA_HINT_MAX_AHEAD], count = 0, pages = 0;

	future_reads(future, end, RECA_HINT_MAX_AHEAD, reads);
	for (u32 i = 0; i < RECA_HINT_MAX_AHEAD; i++) {
		if (!saves_miss(future, reads[i], buffer_of(future) + future->cache_pages))
			continue;
		pages++;
		if (end_of(&future->events[reads[i]]) != end + i + 1)
			continue;
		stops[count++] = (struct stop){ i + 1, pages, future_wait(future, reads[i]) };
		pages = 0;
	}
	return count;
}

/*
 * A read that comes before all those nearer to us would be a miss of its own, so to fetch it saves
 * a seek. Any other could come along with one of those, unless the gap up to it is too dear.
 */
static struct plan best_plan(const struct stop *stops, u32 count, const struct terms *terms)
{
	u64 earliest = U64_MAX;
	struct plan best = {};
	float gain = 0;
	u32 reached = 0;

	for (const struct stop *stop = stops; stop < stops + count; stop++) {
		u32 gap = stop->ahead - reached - stop->pages;
		float cost = gap * (1 + terms->rent + terms->storing), worth;

		if (stop->wait > terms->stay)
			continue;
		if (stop->wait > terms->brief)
			cost += stop->pages * terms->storing;
		worth = terms->seek - cost;
		gain += stop->wait < earliest || worth < 0 ? worth : EARLY_SHARE * worth;
		earliest = min(earliest, stop->wait);
		reached = stop->ahead;
		if (gain > best.gain)
			best = (struct plan){ reached, gain };
	}
	return best;
}

static void steer_read(const struct future *future, struct prices prices, struct reca_hint *hints)
{
	u32 pages = event_pages(&future->events[future->now]);
	float again = read_again(future, AT_ONCE,
				 buffer_of(future) / ORACLE_SPREAD +
					 READ_STAY * future->cache_pages);
	struct stop stops[RECA_HINT_MAX_AHEAD];
	u32 count = find_stops(future, stops);

	for (u32 i = 0; i < NR_RENTS; i++) {
		struct rent rent = tuner_rent(i, prices);
		/*
		 * The oracle wastes no page, so it meets dear room mostly by looking less far
		 * ahead.
		 */
		u64 brief = buffer_of(future) / (ORACLE_SPREAD + 4 * rent.buffer);
		struct terms terms = { prices.seek, rent.buffer / 5, 0, brief, brief };
		struct plan buffered = best_plan(stops, count, &terms), stored;

		terms.storing = rent.ssd;
		terms.stay += future->cache_pages / 2;
		stored = best_plan(stops, count, &terms);
		hints[i].ahead = stored.gain > buffered.gain ? stored.ahead : buffered.ahead;
		hints[i].keep = keep_of(again * (prices.seek + pages) > pages * rent.ssd,
					stored.gain > buffered.gain);
	}
}

void foresee_fetches(const struct future *future, struct prices prices, struct reca_hint *hints)
{
	bool read_later;

	if (future->events[future->now].op == RECA_EVENT_READ) {
		steer_read(future, prices, hints);
		return;
	}
	read_later = read_again(future, 0, WRITTEN_STAY * future->cache_pages) > 0;
	for (u32 i = 0; i < NR_RENTS; i++)
		hints[i].keep = keep_of(read_later, false);
}
