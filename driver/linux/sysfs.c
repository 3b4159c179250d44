// SPDX-License-Identifier: GPL-2.0
/* The files of /sys/class/reca/NAME that describe a cache: see Documentation/sysfs.md. */
#include "sysfs.h"

static struct reca_analyzer *analyzer_of(struct device *dev)
{
	return &engine_of(dev)->steering.analyzer;
}

static const char *mode_in_force(struct device *dev, enum reca_mode mode)
{
	return reca_mode_names[reca_engine_mode(engine_of(dev), mode)];
}

SHOW(workload_class)
{
	struct reca_switch now;

	reca_analyzer_status(analyzer_of(dev), &now);
	return sysfs_emit(page, "%s\n", now.class);
}

SHOW(state)
{
	struct reca_status status;

	reca_engine_status(engine_of(dev), &status);
	return sysfs_emit(page, "%s\n", reca_state_names[status.state]);
}

SHOW(write_back_held)
{
	return sysfs_emit(page, "%d\n", READ_ONCE(engine_of(dev)->steering.held));
}

SHOW(write_back_used)
{
	return sysfs_emit(page, "%d\n", READ_ONCE(engine_of(dev)->write_back_used));
}

SHOW(ssd_hung)
{
	struct reca_device *rd = to_reca_device(dev);
	bool hung;

	mutex_lock(&rd->sysfs_lock);
	hung = rd->env.ssds && atomic_read(&rd->env.ssds->hung) > 0;
	mutex_unlock(&rd->sysfs_lock);
	return sysfs_emit(page, "%d\n", hung);
}

SHOW(follows_freeze)
{
	return sysfs_emit(page, "%d\n", RECA_FOLLOWS_FREEZE);
}

SHOW(block_device)
{
	return sysfs_emit(page, "reca%d\n", to_reca_device(dev)->index);
}

SHOW(disk)
{
	ssize_t length;

	/* A tiered volume's disk may be replaced meanwhile. */
	rcu_read_lock();
	length = sysfs_emit(page, "%pg\n", READ_ONCE(to_reca_device(dev)->backing.bdev));
	rcu_read_unlock();
	return length;
}

SHOW(data_offset)
{
	return sysfs_emit(page, "%llu\n", engine_of(dev)->disk.data_start << SECTOR_SHIFT);
}

SHOW(uuid)
{
	struct reca_device *rd = to_reca_device(dev);
	ssize_t length;

	mutex_lock(&rd->sysfs_lock);
	length = *rd->ssd_names[RECA_SSD] || *rd->ssd_names[RECA_READ_SSD] ?
		 sysfs_emit(page, "%pUb\n", rd->uuid) : sysfs_emit(page, "\n");
	mutex_unlock(&rd->sysfs_lock);
	return length;
}

SHOW(ssd_name)
{
	struct reca_device *rd = to_reca_device(dev);
	ssize_t length;

	mutex_lock(&rd->sysfs_lock);
	length = sysfs_emit(page, "%s\n", rd->ssd_names[index_of(attr)]);
	mutex_unlock(&rd->sysfs_lock);
	return length;
}

SHOW(ssd_state)
{
	struct reca_status status;

	reca_engine_status(engine_of(dev), &status);
	return sysfs_emit(page, "%s\n", reca_ssd_state_names[status.ssds[index_of(attr)]]);
}

SHOW(switches)
{
	struct reca_switch sw = {};
	int at = 0;

	for (int i = 0; i < RECA_SWITCH_LOG; i++) {
		if (!reca_analyzer_next_switch(analyzer_of(dev), sw.number, &sw))
			break;
		at += sysfs_emit_at(page, at, "%llu %llu %s %s %u %s %s", sw.number,
				    div_u64(sw.time, NSEC_PER_MSEC),
				    sw.by_analyzer ? "analyzer" : "operator", sw.class,
				    sw.settings.line_size, reca_mode_names[sw.settings.mode],
				    sw.settings.policy->name);
		for (int f = 0; f < RECA_NR_FEATURES; f++)
			at += sysfs_emit_at(page, at, " %u", sw.features[f]);
		at += sysfs_emit_at(page, at, "\n");
	}
	return at;
}

SHOW(streams)
{
	struct reca_stream_status s;
	int at = 0;

	if (!READ_ONCE(engine_of(dev)->knobs.volume.per_stream))
		return 0;
	for (int i = 0; i < RECA_STREAMS && at < PAGE_SIZE - 2 * RECA_NAME_SIZE - 64; i++)
		if (reca_analyzer_stream(analyzer_of(dev), i, &s))
			at += sysfs_emit_at(page, at, "%s %llu %llu %s %u %s %s\n",
					    s.id & RECA_STREAM_CGROUP ? "cgroup" : "process",
					    s.id & ~RECA_STREAM_CGROUP, s.requests, s.class,
					    s.settings.line_size,
					    mode_in_force(dev, s.settings.mode),
					    s.settings.policy->name);
	return at;
}

SHOW(type)
{
	return sysfs_emit(page, "%s\n", to_reca_device(dev)->tiered ? "tier" : "cache");
}

static struct attribute *common_attrs[] = {
	FILE_RO(type),
	FILE_RO(state),
	GAUGE(cache_bytes),
	INDEXED(ssd, ssd_name_show, RECA_SSD),
	INDEXED(ssd_state, ssd_state_show, RECA_SSD),
	FILE_RO(block_device),
	FILE_RO(disk),
	FILE_RO(uuid),
	FILE_RO(follows_freeze),
	INDEXED(checksummed, reca_gauge_show, offsetof(struct reca_status, checksums)),
	NULL
};

static struct attribute *cache_attrs[] = {
	INDEXED(read_ssd, ssd_name_show, RECA_READ_SSD),
	INDEXED(read_ssd_state, ssd_state_show, RECA_READ_SSD),
	GAUGE(ram_bytes),
	FILE_RO(data_offset),
	FILE_RO(write_back_held),
	FILE_RO(write_back_used),
	GAUGE(keeps_clean),
	GAUGE(must_start_cold),
	FILE_RO(ssd_hung),
	FILE_RO(workload_class),
	FILE_RO(switches),
	FILE_RO(streams),
	NULL
};

static const struct reca_settings *active_of(struct device *dev)
{
	return &analyzer_of(dev)->whole.advice.settings;
}

SHOW(active_line_size)
{
	return sysfs_emit(page, "%u\n", READ_ONCE(active_of(dev)->line_size));
}

SHOW(active_write_policy)
{
	return sysfs_emit(page, "%s\n", mode_in_force(dev, READ_ONCE(active_of(dev)->mode)));
}

SHOW(active_eviction_policy)
{
	return sysfs_emit(page, "%s\n", READ_ONCE(active_of(dev)->policy)->name);
}

SHOW(active_ram_policy)
{
	struct reca_status status;

	reca_engine_status(engine_of(dev), &status);
	return sysfs_emit(page, "%s\n", !status.ram_bytes ? "" :
			  reca_ram_policy_names[status.spilling ? RECA_RAM_WED : RECA_RAM_EF]);
}

SHOW(active_read_admission)
{
	struct reca_status status;

	reca_engine_status(engine_of(dev), &status);
	return sysfs_emit(page, "%s\n", status.admit ? reca_admit_names[status.admit] : "");
}

SHOW(active_unused_admission)
{
	struct reca_status status;

	reca_engine_status(engine_of(dev), &status);
	return sysfs_emit(page, "%d\n", status.keeps_unused);
}

static struct attribute *active_attrs[] = {
	INDEXED(line_size, active_line_size_show, 0),
	INDEXED(write_policy, active_write_policy_show, 0),
	INDEXED(eviction_policy, active_eviction_policy_show, 0),
	INDEXED(read_admission, active_read_admission_show, 0),
	INDEXED(unused_admission, active_unused_admission_show, 0),
	INDEXED(ram_policy, active_ram_policy_show, 0),
	NULL
};

static const struct attribute_group common_group = { .attrs = common_attrs };
static const struct attribute_group cache_group = {
	.attrs = cache_attrs,
	.is_visible = reca_if_cache,
};
static const struct attribute_group active_group = {
	.name = "active",
	.attrs = active_attrs,
	.is_visible = reca_if_cache,
};

const struct attribute_group *reca_groups[] = {
	&common_group,
	&cache_group,
	&reca_tier_group,
	&reca_knobs_group,
	&reca_zero_group,
	&active_group,
	&reca_stats_group,
	&reca_features_group,
	&reca_latency_group,
	&reca_distances_group,
	&reca_wear_group,
	NULL
};
