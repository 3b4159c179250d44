// SPDX-License-Identifier: GPL-2.0
/* /sys/class/reca/NAME. Documentation/sysfs.md describes each file. */
#include "sysfs.h"

static struct reca_analyzer *analyzer_of(struct device *dev)
{
	return &to_reca_device(dev)->cache.analyzer;
}

static const char *mode_in_force(struct device *dev, enum reca_mode mode)
{
	return reca_mode_names[reca_cache_mode_in_force(&to_reca_device(dev)->cache, mode)];
}

SHOW(line_size)
{
	u32 size = READ_ONCE(analyzer_of(dev)->knobs.line_size);

	return size ? sysfs_emit(page, "%u\n", size) : sysfs_emit(page, "auto\n");
}

static int line_size_set(struct reca_device *rd, const char *text)
{
	struct reca_settings knobs = rd->cache.analyzer.knobs;
	int error = reca_parse_line_size(text, &knobs.line_size);

	if (!error)
		reca_cache_set_knobs(&rd->cache, &knobs);
	return error;
}
KNOB(line_size);

SHOW(write_policy)
{
	return reca_knob_choices(page, reca_mode_names, RECA_NR_MODES,
				 READ_ONCE(analyzer_of(dev)->knobs.mode));
}

static int write_policy_set(struct reca_device *rd, const char *text)
{
	struct reca_settings knobs = rd->cache.analyzer.knobs;
	int error = reca_parse_mode(text, &knobs.mode);

	if (!error)
		reca_cache_set_knobs(&rd->cache, &knobs);
	return error;
}
KNOB(write_policy);

SHOW(eviction_policy)
{
	const struct reca_policy *chosen = READ_ONCE(analyzer_of(dev)->knobs.policy);
	int at = reca_knob_choice(page, 0, "auto", !chosen);

	for (const struct reca_policy *const *row = reca_policies; *row; row++)
		at = reca_knob_choice(page, at, (*row)->name, *row == chosen);
	return at + sysfs_emit_at(page, at, "\n");
}

static int eviction_policy_set(struct reca_device *rd, const char *text)
{
	struct reca_settings knobs = rd->cache.analyzer.knobs;
	int error = reca_parse_policy(text, &knobs.policy);

	if (!error)
		reca_cache_set_knobs(&rd->cache, &knobs);
	return error;
}
KNOB(eviction_policy);

NUMBER_KNOB(window, analyzer.window, RECA_MIN_WINDOW, RECA_MAX_WINDOW);
NUMBER_KNOB(dirty_high_threshold, tunables.dirty_high, 0, 100);
NUMBER_KNOB(idle_clean_seconds, tunables.idle_clean_seconds, 0, U32_MAX);
NUMBER_KNOB(endurance, tunables.endurance, 0, 1);
NUMBER_KNOB(adaptive, tunables.adaptive, 0, 1);
SIZE_KNOB(sequential_cutoff, tunables.sequential_cutoff);

SHOW(dirty_low_threshold)
{
	return sysfs_emit(page, "%u\n", reca_cache_dirty_low(&to_reca_device(dev)->cache));
}

static int dirty_low_threshold_set(struct reca_device *rd, const char *text)
{
	s64 percent = reca_knob_number(text, 0, 100);

	if (percent < 0)
		return percent;
	WRITE_ONCE(rd->cache.tunables.dirty_low, percent);
	return 0;
}
KNOB(dirty_low_threshold);

SHOW(ssd_write_limit)
{
	return sysfs_emit(page, "%llu\n",
			  READ_ONCE(to_reca_device(dev)->cache.tunables.ssd_write_limit));
}

static int ssd_write_limit_set(struct reca_device *rd, const char *text)
{
	u64 bytes;

	if (reca_parse_size(text, &bytes))
		return -EINVAL;
	WRITE_ONCE(rd->cache.tunables.ssd_write_limit, bytes);
	return 0;
}
KNOB(ssd_write_limit);

CHOICE_KNOB(scope, tunables.per_stream, reca_scope_names);

/* Returns 1 to act, 0 not to, or an error. */
static int parse_trigger(const char *text)
{
	bool on;

	return kstrtobool(text, &on) ?: on;
}

static int do_clean_set(struct reca_device *rd, const char *text)
{
	int on = parse_trigger(text);

	if (on >= 0)
		reca_clean_once(&rd->cache, on);
	return min(on, 0);
}
TRIGGER(do_clean);

static int zero_stats_set(struct reca_device *rd, const char *text)
{
	int on = parse_trigger(text);

	if (on > 0)
		reca_stats_zero(rd);
	return min(on, 0);
}
TRIGGER(zero_stats);

static int invalidate_set(struct reca_device *rd, const char *text)
{
	int on = parse_trigger(text);

	if (on <= 0)
		return on;
	/* Like a request, we keep the store by being inside the gate. */
	if (!percpu_ref_tryget_live(&rd->gate.users))
		return -EBUSY;
	if (rd->cache.store)
		reca_store_invalidate(rd->cache.store);
	percpu_ref_put(&rd->gate.users);
	return 0;
}
TRIGGER(invalidate);

SHOW(workload_class)
{
	struct reca_switch now;

	reca_analyzer_status(analyzer_of(dev), &now);
	return sysfs_emit(page, "%s\n", now.class);
}
static DEVICE_ATTR_RO(workload_class);

SHOW(state)
{
	struct reca_status status;

	reca_cache_status(&to_reca_device(dev)->cache, &status);
	return sysfs_emit(page, "%s\n", reca_state_names[status.state]);
}
static DEVICE_ATTR_RO(state);

SHOW(cache_bytes)
{
	struct reca_status status;

	reca_cache_status(&to_reca_device(dev)->cache, &status);
	return sysfs_emit(page, "%llu\n", status.cache_bytes);
}
static DEVICE_ATTR_RO(cache_bytes);

SHOW(write_back_held)
{
	return sysfs_emit(page, "%d\n", READ_ONCE(to_reca_device(dev)->cache.held));
}
static DEVICE_ATTR_RO(write_back_held);

SHOW(write_back_used)
{
	return sysfs_emit(page, "%d\n", READ_ONCE(to_reca_device(dev)->cache.write_back_used));
}
static DEVICE_ATTR_RO(write_back_used);

SHOW(follows_freeze)
{
	return sysfs_emit(page, "%d\n", RECA_FOLLOWS_FREEZE);
}
static DEVICE_ATTR_RO(follows_freeze);

SHOW(block_device)
{
	return sysfs_emit(page, "reca%d\n", to_reca_device(dev)->index);
}
static DEVICE_ATTR_RO(block_device);

SHOW(disk)
{
	return sysfs_emit(page, "%pg\n", to_reca_device(dev)->lower[RECA_DISK].bdev);
}
static DEVICE_ATTR_RO(disk);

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
static DEVICE_ATTR_RO(uuid);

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
static DEVICE_ATTR_RO(switches);

SHOW(streams)
{
	struct reca_stream_status s;
	int at = 0;

	if (!READ_ONCE(to_reca_device(dev)->cache.tunables.per_stream))
		return 0;
	for (int i = 0; i < RECA_STREAMS && at < PAGE_SIZE - 2 * RECA_NAME_SIZE - 64; i++)
		if (reca_analyzer_stream(analyzer_of(dev), i, &s))
			at += sysfs_emit_at(page, at, "%s %llu %llu %s %u %s %s\n",
					    s.id & RECA_STREAM_CGROUP ? "cgroup" : "process",
					    s.id & ~RECA_STREAM_CGROUP, s.requests, s.class,
					    s.settings.line_size, mode_in_force(dev, s.settings.mode),
					    s.settings.policy->name);
	return at;
}
static DEVICE_ATTR_RO(streams);

SHOW(type)
{
	return sysfs_emit(page, "%s\n", to_reca_device(dev)->tiered ? "tier" : "cache");
}
static DEVICE_ATTR_RO(type);

static struct attribute *common_attrs[] = {
	&knob_zero_stats.attr.attr,
	&dev_attr_type.attr,
	&dev_attr_state.attr,
	&dev_attr_cache_bytes.attr,
	&dev_attr_block_device.attr,
	&dev_attr_disk.attr,
	&dev_attr_uuid.attr,
	&dev_attr_follows_freeze.attr,
	NULL
};

static struct attribute *cache_attrs[] = {
	&knob_line_size.attr.attr,
	&knob_write_policy.attr.attr,
	&knob_eviction_policy.attr.attr,
	&knob_window.attr.attr,
	&knob_dirty_high_threshold.attr.attr,
	&knob_dirty_low_threshold.attr.attr,
	&knob_idle_clean_seconds.attr.attr,
	&knob_sequential_cutoff.attr.attr,
	&knob_ssd_write_limit.attr.attr,
	&knob_endurance.attr.attr,
	&knob_adaptive.attr.attr,
	&knob_scope.attr.attr,
	&knob_do_clean.attr.attr,
	&knob_invalidate.attr.attr,
	&dev_attr_write_back_held.attr,
	&dev_attr_write_back_used.attr,
	&dev_attr_workload_class.attr,
	&dev_attr_switches.attr,
	&dev_attr_streams.attr,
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

	reca_cache_status(&to_reca_device(dev)->cache, &status);
	return sysfs_emit(page, "%s\n", !status.ram_bytes ? "" :
			  reca_ram_policy_names[status.spilling ? RECA_RAM_WED : RECA_RAM_EF]);
}

#define ACTIVE(name) \
	static struct device_attribute active_##name = __ATTR(name, 0444, active_##name##_show, NULL)

ACTIVE(line_size);
ACTIVE(write_policy);
ACTIVE(eviction_policy);
ACTIVE(ram_policy);

static struct attribute *active_attrs[] = {
	&active_line_size.attr,
	&active_write_policy.attr,
	&active_eviction_policy.attr,
	&active_ram_policy.attr,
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
	&reca_levels_group,
	&active_group,
	&reca_stats_group,
	&reca_features_group,
	NULL
};
