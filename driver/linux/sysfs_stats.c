// SPDX-License-Identifier: GPL-2.0
/* The stats/ and features/ folders in sysfs: one number to a file. */
#include "sysfs.h"

umode_t reca_if_cache(struct kobject *kobj, struct attribute *attr, int index)
{
	return to_reca_device(kobj_to_dev(kobj))->tiered ? 0 : attr->mode;
}

static u64 total(struct reca_device *rd, enum reca_stat stat)
{
	u64 sum = reca_env_total(&rd->env, stat) + rd->inherited.count[stat];
	struct reca_status status;

	if (rd->owns_ssds)
		sum += reca_env_total(&rd->env.ssds->env, stat);
	if (stat != RECA_STAT_EVICTED_BYTES)
		return sum;
	reca_engine_status(&rd->engine, &status);
	return sum + status.evicted_bytes;
}

void reca_stats_zero(struct reca_device *rd)
{
	lockdep_assert_held(&rd->sysfs_lock);
	for (int i = 0; i < RECA_NR_STATS; i++)
		rd->zeroed.count[i] = total(rd, i);
	reca_tenants_zero(rd);
}

static ssize_t counter_show(struct device *dev, struct device_attribute *attr, char *page)
{
	struct reca_device *rd = to_reca_device(dev);
	u64 value;

	mutex_lock(&rd->sysfs_lock);
	value = total(rd, index_of(attr)) - rd->zeroed.count[index_of(attr)];
	mutex_unlock(&rd->sysfs_lock);
	return sysfs_emit(page, "%llu\n", value);
}

SHOW(memory_bytes)
{
	struct reca_device *rd = to_reca_device(dev);
	size_t bytes = atomic_long_read(&rd->env.memory_bytes) + sizeof(*rd);

	mutex_lock(&rd->sysfs_lock);
	if (rd->owns_ssds)
		bytes += atomic_long_read(&rd->env.ssds->env.memory_bytes) + sizeof(*rd->env.ssds);
	mutex_unlock(&rd->sysfs_lock);
	return sysfs_emit(page, "%zu\n", bytes);
}

ssize_t reca_gauge_show(struct device *dev, struct device_attribute *attr, char *page)
{
	struct reca_status status;

	reca_engine_status(engine_of(dev), &status);
	return sysfs_emit(page, "%llu\n", *(u64 *)((void *)&status + index_of(attr)));
}

#define COUNTER(id, name) INDEXED(name, counter_show, RECA_STAT_##id),

static struct attribute *stats_attrs[] = {
	RECA_STATS(COUNTER)
	GAUGE(cached_bytes),
	GAUGE(dirty_bytes),
	GAUGE(lost_bytes),
	GAUGE(retired_bytes),
	GAUGE(pinned_bytes),
	GAUGE(drain_seconds),
	GAUGE(destage_behind),
	GAUGE(buffer_bytes),
	GAUGE(reuse_read),
	GAUGE(reuse_unused),
	GAUGE(reuse_written),
	GAUGE(advice_cost),
	GAUGE(advice_followed),
	GAUGE(ram_cached_bytes),
	GAUGE(ram_pending_bytes),
	GAUGE(ram_write_share_bytes),
	FILE_RO(memory_bytes),
	NULL
};

const struct attribute_group reca_stats_group = { .name = "stats", .attrs = stats_attrs };

static ssize_t feature_show(struct device *dev, struct device_attribute *attr, char *page)
{
	struct reca_switch now;

	reca_analyzer_status(&engine_of(dev)->steering.analyzer, &now);
	return sysfs_emit(page, "%u\n", now.features[index_of(attr)]);
}

static struct attribute *features_attrs[] = {
	INDEXED(sequential_read, feature_show, RECA_SEQUENTIAL_READ),
	INDEXED(sequential_write, feature_show, RECA_SEQUENTIAL_WRITE),
	INDEXED(strided_read, feature_show, RECA_STRIDED_READ),
	INDEXED(strided_write, feature_show, RECA_STRIDED_WRITE),
	INDEXED(random_read, feature_show, RECA_RANDOM_READ),
	INDEXED(random_write, feature_show, RECA_RANDOM_WRITE),
	INDEXED(overlapped, feature_show, RECA_OVERLAPPED),
	INDEXED(metadata, feature_show, RECA_METADATA),
	NULL
};

const struct attribute_group reca_features_group = {
	.name = "features",
	.attrs = features_attrs,
	.is_visible = reca_if_cache,
};
