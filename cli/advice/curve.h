/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Estimates the hit ratio at any size from reuse distances.
 *
 * The curve has the shape of LRU's, in which a request also tends to hit if its neighbours are still
 * cached. A cache that prefetches and chooses what to admit is at another level than that, so the
 * curve is moved up or down to go through the hit ratio that has been measured, if there is one.
 */
#ifndef RECACTL_CURVE_H
#define RECACTL_CURVE_H

#include "metrics/observer.h"
#include "output.h"

/* The recommended size is the least whose hit ratio is within so many points of the best. */
#define CURVE_SLACK_POINTS	2

struct curve_bin {
	double requests, hits;
};

struct curve {
	double cache_bytes;	/* the room that the hits were measured with; 0: there was no SSD */
	double requests, hits;	/* all of them */
	double one_in;		/* the requests that a sample stands for */
	struct curve_bin bins[RECA_WRITE + 1][RECA_NR_VISITS][RECA_DISTANCES];

	/* From curve_fit(). */
	double base, most;
};

/* Fills in all but the size and the count of hits. */
void curve_take(struct curve *curve, const struct reca_observer *observer);

/* The rest need this first. False: too few requests have been sampled. */
bool curve_fit(struct curve *curve);

double curve_hit_ratio(const struct curve *curve, double bytes);

/* These take several curves of one workload, and believe whichever was measured nearest to a size. */
double curves_hit_ratio(const struct curve *const *curves, size_t count, double bytes);
uint64_t curves_recommend(const struct curve *const *curves, size_t count);

/* Adds the recommended size, and the arrays "curve" and "scaled". With NULL they are null and empty. */
void curve_add_json(json_object *object, const struct curve *curve);

#endif
