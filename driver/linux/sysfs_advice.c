// SPDX-License-Identifier: GPL-2.0
/* The latency/, distances/ and wear/ folders in sysfs, from which recactl makes its advice. */
#include "sysfs.h"

static struct reca_observer *observer_of(struct device *dev)
{
	return &to_reca_device(dev)->observer;
}

static u64 hits_of(struct reca_device *rd)
{
	return reca_env_total(&rd->env, RECA_STAT_READ_HITS) +
	       reca_env_total(&rd->env, RECA_STAT_WRITE_HITS);
}

static void zero(struct reca_device *rd)
{
	lockdep_assert_held(&rd->advice_lock);
	rd->advice.hits = hits_of(rd);
	rd->advice.disk_ns = reca_disk_busy_ns(&rd->engine.disk);
	reca_observer_zero(&rd->observer);
}

void reca_advice_zero(struct reca_device *rd)
{
	mutex_lock(&rd->advice_lock);
	zero(rd);
	mutex_unlock(&rd->advice_lock);
}

void reca_advice_follow(struct reca_device *rd, u64 cache_bytes)
{
	mutex_lock(&rd->advice_lock);
	if (cache_bytes != rd->advice.cache_bytes)
		zero(rd);
	rd->advice.cache_bytes = cache_bytes;
	mutex_unlock(&rd->advice_lock);
}

enum figure { REQUESTS, HITS, DISK_NS };

SHOW(figure)
{
	struct reca_device *rd = to_reca_device(dev);
	u64 value;

	mutex_lock(&rd->advice_lock);
	if (index_of(attr) == REQUESTS)
		value = reca_observer_requests(&rd->observer);
	else if (index_of(attr) == HITS)
		value = hits_of(rd) - rd->advice.hits;
	else
		value = reca_disk_busy_ns(&rd->engine.disk) - rd->advice.disk_ns;
	mutex_unlock(&rd->advice_lock);
	return sysfs_emit(page, "%llu\n", value);
}

SHOW(histogram)
{
	struct reca_latencies *latencies = &observer_of(dev)->latencies[index_of(attr)];
	int at = sysfs_emit(page, "%lld", atomic64_read(&latencies->sum_ns));

	for (int i = 0; i < RECA_LATENCY_BINS; i++)
		at += sysfs_emit_at(page, at, " %lld", atomic64_read(&latencies->bins[i]));
	return at + sysfs_emit_at(page, at, "\n");
}

SHOW(bare_disk_ns)
{
	return sysfs_emit(page, "%lld\n", atomic64_read(&observer_of(dev)->bare_ns));
}

static struct attribute *latency_attrs[] = {
	INDEXED(read_hits, histogram_show, RECA_OUTCOME_HIT),
	INDEXED(read_misses, histogram_show, RECA_OUTCOME_MISS),
	INDEXED(writes, histogram_show, RECA_OUTCOME_WRITE),
	INDEXED(disk_ns, figure_show, DISK_NS),
	FILE_RO(bare_disk_ns),
	NULL
};

const struct attribute_group reca_latency_group = { .name = "latency", .attrs = latency_attrs };

SHOW(bins)
{
	struct reca_bin *bins =
		observer_of(dev)->distances.bins[index_of(attr) % 2][index_of(attr) / 2];
	int at = 0;

	for (int i = 0; i < RECA_DISTANCES; i++)
		if (atomic64_read(&bins[i].requests))
			at += sysfs_emit_at(page, at, "%llu %lld %lld\n", reca_distance_bytes(i),
					    atomic64_read(&bins[i].requests),
					    atomic64_read(&bins[i].hits));
	return at;
}

SHOW(one_in)
{
	return sysfs_emit(page, "%llu\n", BIT_ULL(READ_ONCE(observer_of(dev)->distances.order)));
}

#define BINS(name, op, grain)	INDEXED(name, bins_show, 2 * (grain) + (op))

static struct attribute *distances_attrs[] = {
	BINS(read_pages, RECA_READ, RECA_BY_PAGE),
	BINS(read_extents, RECA_READ, RECA_BY_EXTENT),
	BINS(write_pages, RECA_WRITE, RECA_BY_PAGE),
	BINS(write_extents, RECA_WRITE, RECA_BY_EXTENT),
	INDEXED(requests, figure_show, REQUESTS),
	INDEXED(hits, figure_show, HITS),
	FILE_RO(one_in),
	NULL
};

const struct attribute_group reca_distances_group = {
	.name = "distances",
	.attrs = distances_attrs,
	.is_visible = reca_if_cache,
};

#define WEAR(name, field)	INDEXED(name, reca_gauge_show, offsetof(struct reca_status, field))

static struct attribute *wear_attrs[] = {
	WEAR(lifetime_bytes, lifetime_bytes[RECA_SSD]),
	WEAR(recent_bytes, recent_bytes[RECA_SSD]),
	WEAR(read_ssd_lifetime_bytes, lifetime_bytes[RECA_READ_SSD]),
	WEAR(read_ssd_recent_bytes, recent_bytes[RECA_READ_SSD]),
	GAUGE(recent_ms),
	GAUGE(throttled),
	NULL
};

const struct attribute_group reca_wear_group = { .name = "wear", .attrs = wear_attrs };
