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

/* The usual chances weigh as much as this share of the requests. */
#define USUAL_WEIGHT	0.002

/* These are believed until a cache has been measured. */
static const struct curve_chances usual[RECA_WRITE + 1] = {
	[RECA_READ] = { .near = 0.85 },
	[RECA_WRITE] = { .near = 0.1 },
};

#define for_each_op(op)	for (int op = RECA_READ; op <= RECA_WRITE; op++)

void curve_take(struct curve *curve, const struct reca_observer *observer)
{
	curve->requests = reca_observer_requests(observer);
	curve->one_in = BIT_ULL(observer->distances.order);
	for_each_op(op) {
		for (int i = 0; i < RECA_NR_GRAINS * RECA_DISTANCES; i++) {
			int grain = i / RECA_DISTANCES, bin = i % RECA_DISTANCES;
			const struct reca_bin *from = &observer->distances.bins[op][grain][bin];

			curve->bins[op][grain][bin] = (struct curve_bin){
				atomic64_read(&from->requests), atomic64_read(&from->hits)
			};
		}
	}
}

/*
 * Sums the bins that LRU would hold in @bytes. Its edge is a little blurred, as eviction takes
 * samples.
 */
static struct curve_bin within(const struct curve_bin *bins, double bytes)
{
	struct curve_bin sum = {};

	for (int i = 0; i < RECA_DISTANCES - 1; i++) {
		double fits = 1 / (1 + pow(reca_distance_bytes(i) * pow(2, 0.25) / bytes,
					   EDGE_STEEPNESS));

		sum.requests += fits * bins[i].requests;
		sum.hits += fits * bins[i].hits;
	}
	return sum;
}

struct kinds {
	struct curve_bin held, near, far;
};

static struct kinds kinds_at(const struct curve *curve, int op, double bytes)
{
	const struct curve_bin *extents = curve->bins[op][RECA_BY_EXTENT],
			       *first_uses = &extents[RECA_DISTANCES - 1];
	struct curve_bin held = within(curve->bins[op][RECA_BY_PAGE], bytes),
			 around = within(extents, bytes);
	struct curve_bin again = within(extents, INFINITY);

	return (struct kinds){
		.held = held,
		.near = { around.requests - held.requests, around.hits - held.hits },
		.far = { again.requests + first_uses->requests - around.requests,
			 again.hits + first_uses->hits - around.hits },
	};
}

static double chance(const struct curve *curve, struct curve_bin seen, double otherwise)
{
	double weight = USUAL_WEIGHT * curve->requests;

	return fmin(fmax(seen.hits + weight * otherwise, 0) / (fmax(seen.requests, 0) + weight), 1);
}

static struct curve_chances measure_chances(const struct curve *curve, int op)
{
	struct kinds kinds = kinds_at(curve, op, curve->cache_bytes);

	return (struct curve_chances){
		chance(curve, kinds.near, usual[op].near), chance(curve, kinds.far, usual[op].far)
	};
}

/* As a share of all requests. */
static double sampled_hits(const struct curve *curve, double bytes)
{
	double hits = 0;

	for_each_op(op) {
		struct kinds kinds = kinds_at(curve, op, bytes);

		hits += kinds.held.requests + curve->chances[op].near * kinds.near.requests +
			curve->chances[op].far * kinds.far.requests;
	}
	return hits / curve->requests;
}

bool curve_fit(struct curve *curve)
{
	double sampled = 0;

	for_each_op(op)
		for (int i = 0; i < RECA_DISTANCES; i++)
			sampled += curve->bins[op][RECA_BY_PAGE][i].requests;
	if (curve->requests < MIN_REQUESTS || sampled < MIN_SAMPLES * curve->one_in ||
	    !curve->one_in)
		return false;
	for_each_op(op)
		curve->chances[op] = curve->cache_bytes ? measure_chances(curve, op) : usual[op];
	/* A sample is too large or too small by the few busiest extents, which hit at any size. */
	curve->base = curve->cache_bytes ? curve->hits / curve->requests -
						   sampled_hits(curve, curve->cache_bytes) :
					   1 - sampled / curve->requests;
	return true;
}

double curve_hit_ratio(const struct curve *curve, double bytes)
{
	return fmin(fmax(curve->base + sampled_hits(curve, bytes), 0), 1);
}

double curves_hit_ratio(const struct curve *const *curves, size_t count, double bytes)
{
	const struct curve *nearest = curves[0];

	for (size_t i = 1; i < count; i++)
		if (fabs(log(bytes / curves[i]->cache_bytes)) <
		    fabs(log(bytes / nearest->cache_bytes)))
			nearest = curves[i];
	return curve_hit_ratio(nearest, bytes);
}

/* As 4, 5, 6, 7, 8, 10, 12, 14, 16: they are round in any unit. */
static uint64_t next_size(uint64_t bytes)
{
	return bytes + BIT_ULL(fls64(bytes / 2)) / SIZES_PER_OCTAVE;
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
	json_add_real(object, "recommended_hit_ratio",
		      curve ? curve_hit_ratio(curve, recommended) : NAN);
	points = json_add_array(object, "curve");
	scaled = json_add_array(object, "scaled");
	if (!curve)
		return;
	for (uint64_t bytes = RECA_MIN_SSD_BYTES; bytes <= LARGEST_BYTES; bytes *= 2)
		if (bytes <= 4 * fmax(recommended, curve->cache_bytes))
			add_point(points, curve, bytes);
	for (int eighths = 1; curve->cache_bytes && eighths <= MOST_SCALE * MOST_SCALE;
	     eighths *= 2)
		json_add_real(add_point(scaled, curve, curve->cache_bytes * eighths / MOST_SCALE),
			      "scale", (double)eighths / MOST_SCALE);
}
