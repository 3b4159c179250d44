// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "curve.h"
#include "reca_format.h"

#define MIN_REQUESTS	1000
#define MIN_SAMPLES	32
#define EDGE_STEEPNESS	6
#define LARGEST_BYTES	BIT_ULL(44)
#define SIZES_PER_OCTAVE 4
#define MOST_SCALE	8

/* The chance of a hit, where the distance is short. That of a neighbour is what prefetching usually gives. */
static const double chances[RECA_WRITE + 1][RECA_VISIT_NEW] = {
	[RECA_READ] = { [RECA_VISIT_AGAIN] = 1, [RECA_VISIT_NEAR] = 0.85 },
	[RECA_WRITE] = { [RECA_VISIT_AGAIN] = 1, [RECA_VISIT_NEAR] = 0.1 },
};

#define for_each_kind(op, visit, visits) \
	for (int op = RECA_READ; op <= RECA_WRITE; op++) \
		for (int visit = 0; visit < (visits); visit++)

void curve_take(struct curve *curve, const struct reca_observer *observer)
{
	curve->requests = reca_observer_requests(observer);
	curve->one_in = BIT_ULL(observer->distances.order);
	for_each_kind(op, visit, RECA_NR_VISITS) {
		const struct reca_bin *bins = observer->distances.bins[op][visit];

		for (int i = 0; i < RECA_DISTANCES; i++)
			curve->bins[op][visit][i] = (struct curve_bin){
				atomic64_read(&bins[i].requests), atomic64_read(&bins[i].hits)
			};
	}
}

/* The share of all requests that have a distance, and would hit under LRU. Its edge is a little blurred. */
static double reuse_hits(const struct curve *curve, double bytes)
{
	double hits = 0;

	for (int bin = 0; bin < RECA_DISTANCES; bin++) {
		double fits = 1 / (1 + pow(reca_distance_bytes(bin) * pow(2, 0.25) / bytes, EDGE_STEEPNESS));

		for_each_kind(op, visit, RECA_VISIT_NEW)
			hits += curve->bins[op][visit][bin].requests * chances[op][visit] * fits;
	}
	return hits / curve->requests;
}

bool curve_fit(struct curve *curve)
{
	double sampled = 0, missed = 0;

	for_each_kind(op, visit, RECA_NR_VISITS) {
		for (const struct curve_bin *bins = curve->bins[op][visit], *bin = bins; bin < bins + RECA_DISTANCES; bin++) {
			sampled += bin->requests;
			missed += visit == RECA_VISIT_NEW ? 0 : bin->requests - bin->hits;
		}
	}
	if (curve->requests < MIN_REQUESTS || sampled < MIN_SAMPLES * curve->one_in || !curve->one_in)
		return false;
	/* A sample is too large or too small by the few busiest extents, which hit at any size. */
	curve->base = curve->cache_bytes ? curve->hits / curve->requests - reuse_hits(curve, curve->cache_bytes) :
		      1 - sampled / curve->requests;
	/* More room can win only what has missed. */
	curve->most = curve->cache_bytes ? fmin((curve->hits + missed) / curve->requests, 1) : 1;
	return true;
}

double curve_hit_ratio(const struct curve *curve, double bytes)
{
	return fmin(fmax(curve->base + reuse_hits(curve, bytes), 0), curve->most);
}

double curves_hit_ratio(const struct curve *const *curves, size_t count, double bytes)
{
	const struct curve *nearest = curves[0];

	for (size_t i = 1; i < count; i++)
		if (fabs(log(bytes / curves[i]->cache_bytes)) < fabs(log(bytes / nearest->cache_bytes)))
			nearest = curves[i];
	return curve_hit_ratio(nearest, bytes);
}

/* As 4, 5, 6, 7, 8, 10, 12, 14, 16: they are round in any unit. */
static uint64_t next_size(uint64_t bytes)
{
	return bytes + BIT_ULL(fls64(bytes) - 1) / SIZES_PER_OCTAVE;
}

uint64_t curves_recommend(const struct curve *const *curves, size_t count)
{
	double enough = curves_hit_ratio(curves, count, LARGEST_BYTES) - CURVE_SLACK_POINTS / 100.0;
	uint64_t bytes = RECA_MIN_SSD_BYTES;

	while (bytes < LARGEST_BYTES && curves_hit_ratio(curves, count, bytes) < enough)
		bytes = next_size(bytes);
	return bytes;
}

static json_object *add_point(json_object *array, const struct curve *curve, uint64_t bytes)
{
	json_object *point = json_append_object(array);

	json_add_number(point, "bytes", bytes);
	json_add_real(point, "hit_ratio", curve_hit_ratio(curve, bytes));
	return point;
}

void curve_add_json(json_object *object, const struct curve *curve)
{
	uint64_t recommended = curve ? curves_recommend(&curve, 1) : 0;
	json_object *points, *scaled;

	json_add_real(object, "recommended_bytes", curve ? (double)recommended : NAN);
	json_add_real(object, "recommended_hit_ratio", curve ? curve_hit_ratio(curve, recommended) : NAN);
	points = json_add_array(object, "curve");
	scaled = json_add_array(object, "scaled");
	if (!curve)
		return;
	for (uint64_t bytes = RECA_MIN_SSD_BYTES; bytes <= LARGEST_BYTES; bytes *= 2)
		if (bytes <= 4 * fmax(recommended, curve->cache_bytes))
			add_point(points, curve, bytes);
	for (int eighths = 1; curve->cache_bytes && eighths <= MOST_SCALE * MOST_SCALE; eighths *= 2)
		json_add_real(add_point(scaled, curve, curve->cache_bytes * eighths / MOST_SCALE), "scale",
			      (double)eighths / MOST_SCALE);
}
