// SPDX-License-Identifier: GPL-2.0
/*
 * Advice on a request comes after it has started, as nothing waits for advice. It lengthens
 * the fetch under way, and changes what becomes of the fills and the scores of cached pages.
 * The guard sees every hint, and says whether it is followed.
 */
#include "volume.h"

/* A hint on a request that lies in one region. */
struct hinted {
	struct reca_volume *volume;
	const struct reca_hint *hint;
	struct reca_span request;
	bool write;
	/* it is taken to say what is fetched and kept, and not to name a queue */
	bool steers;
	struct reca_choice choice;
};

/* Pages that were prefetched because they pay are not a mere verdict's to judge. */
static enum reca_keep left_by_verdict(const struct hinted *h)
{
	struct reca_volume *volume = h->volume;

	if (h->hint->verdict != RECA_HINT_IGNORE ||
	    reca_evict_has_room(&volume->pool->evictor, &reca_rnn, reca_whole_disk(volume->stake)))
		return RECA_KEEP_ALL;
	return reca_steering_adapts(volume->steering) ? RECA_KEEP_UNUSED : RECA_KEEP_NONE;
}

static enum reca_keep advised_keep(const struct hinted *h)
{
	if (!h->steers)
		return h->choice.keep & left_by_verdict(h);
	return h->choice.open ? reca_hint_origins(h->hint) : h->choice.keep;
}

static bool still_fetching(const struct hinted *h)
{
	struct reca_region region;
	unsigned long flags;
	bool fetching;

	reca_map_locate(h->volume->pool->map, reca_page_of(h->request.start), &region);
	reca_region_lock(&region, flags);
	fetching = reca_fills_fetching(&region, h->request);
	reca_region_unlock(&region, flags);
	return fetching;
}

static void show_guard(struct reca_choices *choices, const struct hinted *h)
{
	const struct reca_choice *choice = &h->choice;
	struct reca_trial trial = {
		.first = sectors_to_pages(h->request.start),
		.end = sectors_to_pages(h->request.end - 1) + 1,
		.write = h->write,
		.seek_pages = reca_prefetch_seek_pages(h->volume->target.disk),
		.wear_price = choice->plan.wear_price,
	};
	struct reca_option own = { choice->behind, choice->ahead, choice->scan,
				   .origins = choice->keep };
	struct reca_option options[RECA_PARTIES] = { own, own }, *advised = &options[RECA_ADVISED];

	advised->origins = advised_keep(h);
	advised->demotes = h->steers ? reca_hint_demotes(h->hint) :
				       left_by_verdict(h) != RECA_KEEP_ALL;
	if (h->steers && choice->extensible) {
		advised->ahead = h->hint->ahead;
		advised->late = choice->missed && !still_fetching(h);
	}
	spin_lock(&choices->lock);
	reca_guard_try(&choices->guard, &trial, options, choice->missed);
	spin_unlock(&choices->lock);
}

static void set_scores(struct reca_map *map, const struct reca_region *region,
		       struct reca_span span, u32 score)
{
	reca_for_each_page(page, span.start, span.end) {
		struct reca_entry entry = reca_map_lookup(region, page);

		if (reca_entry_mapped(entry))
			reca_map_set_score(map, entry.slot, score);
	}
}

static void follow_verdict(const struct hinted *h)
{
	struct reca_pool *pool = h->volume->pool;
	u32 score = reca_evict_advise(&pool->evictor, h->hint->verdict, h->write);
	enum reca_keep keep = left_by_verdict(h);
	struct reca_region region;
	unsigned long flags;

	reca_map_locate(pool->map, reca_page_of(h->request.start), &region);
	reca_region_lock(&region, flags);
	reca_fills_hint(&region, h->request.start, h->request.end, score, keep);
	set_scores(pool->map, &region, h->request, score);
	reca_region_unlock(&region, flags);
}

/* The class's policy goes on evicting, and is only told of pages that have no future. */
static void follow_steering(const struct hinted *h)
{
	struct reca_pool *pool = h->volume->pool;
	struct reca_region region;
	unsigned long flags;

	if (h->choice.deferred)
		reca_prefetch_extend(&h->volume->prefetcher, &h->choice, h->hint->ahead,
				     h->choice.open ? reca_keep_unjudged(advised_keep(h)) :
						      h->choice.keep);
	reca_map_locate(pool->map, reca_page_of(h->request.start), &region);
	reca_region_lock(&region, flags);
	if (!h->write)
		reca_fills_keep(&region, h->request, reca_hint_origins(h->hint), h->choice.missed);
	if (reca_hint_demotes(h->hint))
		set_scores(pool->map, &region, h->request,
			   reca_score_forgotten(READ_ONCE(pool->evictor.state.clock)));
	reca_region_unlock(&region, flags);
}

/* NULL if there is no memory for them. Advice that cannot be measured is not taken. */
static struct reca_choices *choices_of(struct reca_volume *volume)
{
	struct reca_choices *choices = reca_prefetch_choices(&volume->prefetcher);

	if (choices)
		return choices;
	choices = reca_env_alloc(volume->target.env, sizeof(*choices));
	if (!choices)
		return NULL;
	reca_lock_init(&choices->lock, RECA_LOCK_CHOICES);
	reca_guard_init(&choices->guard, reca_map_size(volume->pool->map),
			volume->prefetcher.buffer.limit);
	if (cmpxchg(&volume->prefetcher.choices, NULL, choices))
		reca_env_free(volume->target.env, choices, sizeof(*choices));
	return reca_prefetch_choices(&volume->prefetcher);
}

static void take(struct reca_choices *choices, struct hinted *h)
{
	if (!h->write)
		reca_choices_take(choices, h->request, &h->choice);
	show_guard(choices, h);
	if (READ_ONCE(choices->guard.overrules))
		reca_env_count(h->volume->target.env, RECA_STAT_OVERRULED, 1);
	else if (h->steers)
		follow_steering(h);
	else
		follow_verdict(h);
}

void reca_volume_hint(struct reca_volume *volume, struct reca_span request, bool write,
		      const struct reca_hint *hint)
{
	struct reca_steering *steering = volume->steering;
	bool steers = hint->keep != RECA_HINT_KEEP_UNSAID && reca_steering_adapts(steering);
	sector_t end = volume->share->base + request.end;
	struct reca_choices *choices;

	if (READ_ONCE(steering->analyzer.knobs.policy) != &reca_rnn)
		return;
	choices = choices_of(volume);
	if (!choices)
		return;
	for (sector_t at = volume->share->base + request.start; at < end; at = reca_region_end(at))
		take(choices, &(struct hinted){
			volume, hint, { at, min(end, reca_region_end(at)) }, write, .steers = steers
		});
	WRITE_ONCE(steering->hints, READ_ONCE(choices->guard.overrules) ? RECA_HINTS_OVERRULED :
				    steers ? RECA_HINTS_STEER : RECA_HINTS_RANK);
	atomic_set(&steering->hint_credit, RECA_HINT_PATIENCE);
}

void reca_volume_hint_stats(struct reca_volume *volume, struct reca_status *status)
{
	struct reca_choices *choices = reca_prefetch_choices(&volume->prefetcher);

	if (!choices || READ_ONCE(volume->steering->analyzer.knobs.policy) != &reca_rnn ||
	    atomic_read(&volume->steering->hint_credit) <= 0)
		return;
	status->advice_cost = max(READ_ONCE(choices->guard.cost), 1U);
	status->advice_followed = !READ_ONCE(choices->guard.overrules);
}
