/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Estimates the hit ratio at any size from reuse distances.
 *
 * At a given size, a request is of one of three kinds. LRU still has its pages, and it hits. Or LRU
 * has only their neighbours, or not even those, and it hits as often as such requests do in the
 * cache that was measured. So that cache's lines and prefetching need not be known. The curve is
 * then moved up or down to go through the measured hit ratio.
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
	struct curve_bin bins[RECA_WRITE + 1][RECA_NR_GRAINS][RECA_DISTANCES];

	/* From curve_fit(). */
	struct curve_chances {
		double near, far;
	} chances[RECA_WRITE + 1];
	double base;
};

/* Fills in all but the size and the count of hits. */
void curve_take(struct curve *curve, const struct reca_observer *observer);

/* The rest need this first. False: too few requests have been sampled. */
bool curve_fit(struct curve *curve);

double curve_hit_ratio(const struct curve *curve, double bytes);

/*
 * These take several curves of one workload, and believe whichever was measured nearest to a size.
 */
double curves_hit_ratio(const struct curve *const *curves, size_t count, double bytes);
uint64_t curves_recommend(const struct curve *const *curves, size_t count);

/*
 * Adds the recommended size, and the arrays "curve" and "scaled". With NULL they are null and
 * empty.
 */
void curve_add_json(json_object *object, const struct curve *curve);

#endif
