// SPDX-License-Identifier: GPL-2.0
/* The tier/ folder in sysfs, which has files only for a tiered volume. */
#include "sysfs.h"

NUMBER_KNOB(weight_random, tunables.heat.random, 0, RECA_HEAT_MAX_WEIGHT);
NUMBER_KNOB(weight_frequency, tunables.heat.frequency, 0, RECA_HEAT_MAX_WEIGHT);
NUMBER_KNOB(weight_read, tunables.heat.read, 0, RECA_HEAT_MAX_WEIGHT);
NUMBER_KNOB(weight_metadata, tunables.heat.metadata, 0, RECA_HEAT_MAX_WEIGHT);
NUMBER_KNOB(queue_length, tunables.heat.queue_length, 0, RECA_HEAT_MAX_QUEUE);
NUMBER_KNOB(half_life, tunables.heat.half_life, 0, U32_MAX);
NUMBER_KNOB(migrate_requests, tunables.migrate_requests, 0, U32_MAX);
NUMBER_KNOB(migrate_idle_seconds, tunables.migrate_idle_seconds, 0, U32_MAX);
SIZE_KNOB(migrate_rate, tunables.migrate_rate);
NUMBER_KNOB(move_cost, tunables.move_cost, 0, 10000);

SHOW(block_bytes)
{
	struct reca_status status;

	reca_cache_status(&to_reca_device(dev)->cache, &status);
	return sysfs_emit(page, "%u\n", status.block_bytes);
}
static DEVICE_ATTR_RO(block_bytes);

SHOW(volume_bytes)
{
	return sysfs_emit(page, "%llu\n", to_reca_device(dev)->cache.disk_sectors << SECTOR_SHIFT);
}
static DEVICE_ATTR_RO(volume_bytes);

SHOW(planned_bytes)
{
	struct reca_status status;

	reca_cache_status(&to_reca_device(dev)->cache, &status);
	return sysfs_emit(page, "%llu\n", status.planned_bytes);
}
static DEVICE_ATTR_RO(planned_bytes);

static struct attribute *tier_attrs[] = {
	&knob_weight_random.attr.attr,
	&knob_weight_frequency.attr.attr,
	&knob_weight_read.attr.attr,
	&knob_weight_metadata.attr.attr,
	&knob_queue_length.attr.attr,
	&knob_half_life.attr.attr,
	&knob_migrate_requests.attr.attr,
	&knob_migrate_idle_seconds.attr.attr,
	&knob_migrate_rate.attr.attr,
	&knob_move_cost.attr.attr,
	&dev_attr_block_bytes.attr,
	&dev_attr_volume_bytes.attr,
	&dev_attr_planned_bytes.attr,
	NULL
};

static umode_t if_tiered(struct kobject *kobj, struct attribute *attr, int index)
{
	return reca_if_cache(kobj, attr, index) ? 0 : attr->mode;
}

const struct attribute_group reca_tier_group = {
	.name = "tier",
	.attrs = tier_attrs,
	.is_visible = if_tiered,
};
