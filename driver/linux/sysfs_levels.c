// SPDX-License-Identifier: GPL-2.0
/* The files in /sys/class/reca/NAME for the SSDs and RAM. */
#include "sysfs.h"

static ssize_t show_name(struct device *dev, enum reca_dev which, char *page)
{
	struct reca_device *rd = to_reca_device(dev);
	ssize_t length;

	mutex_lock(&rd->sysfs_lock);
	length = sysfs_emit(page, "%s\n", rd->ssd_names[which]);
	mutex_unlock(&rd->sysfs_lock);
	return length;
}

static ssize_t show_state(struct device *dev, enum reca_dev which, char *page)
{
	struct reca_status status;

	reca_cache_status(&to_reca_device(dev)->cache, &status);
	return sysfs_emit(page, "%s\n", reca_ssd_state_names[status.ssds[which]]);
}

SHOW(ssd)
{
	return show_name(dev, RECA_SSD, page);
}
static DEVICE_ATTR_RO(ssd);

SHOW(read_ssd)
{
	return show_name(dev, RECA_READ_SSD, page);
}
static DEVICE_ATTR_RO(read_ssd);

SHOW(ssd_state)
{
	return show_state(dev, RECA_SSD, page);
}
static DEVICE_ATTR_RO(ssd_state);

SHOW(read_ssd_state)
{
	return show_state(dev, RECA_READ_SSD, page);
}
static DEVICE_ATTR_RO(read_ssd_state);

SHOW(ram_bytes)
{
	struct reca_status status;

	reca_cache_status(&to_reca_device(dev)->cache, &status);
	return sysfs_emit(page, "%llu\n", status.ram_bytes);
}
static DEVICE_ATTR_RO(ram_bytes);

CHOICE_KNOB(flush, tunables.flush_both, reca_flush_names);
CHOICE_KNOB(ram_policy, tunables.overflow.policy, reca_ram_policy_names);
NUMBER_KNOB(ghost_hits_threshold, tunables.overflow.ghost_hits, 0, 100);
NUMBER_KNOB(ram_hits_threshold, tunables.overflow.ram_hits, 0, 100);
NUMBER_KNOB(disk_reads_threshold, tunables.overflow.disk_reads, 0, 100);
NUMBER_KNOB(cache_hits_threshold, tunables.overflow.cache_hits, 0, 100);

static struct attribute *levels_attrs[] = {
	&dev_attr_ssd.attr,
	&dev_attr_ssd_state.attr,
	&dev_attr_read_ssd.attr,
	&dev_attr_read_ssd_state.attr,
	&dev_attr_ram_bytes.attr,
	&knob_flush.attr.attr,
	&knob_ram_policy.attr.attr,
	&knob_ghost_hits_threshold.attr.attr,
	&knob_ram_hits_threshold.attr.attr,
	&knob_disk_reads_threshold.attr.attr,
	&knob_cache_hits_threshold.attr.attr,
	NULL
};

/* A tiered volume has an SSD too. */
static umode_t levels_visible(struct kobject *kobj, struct attribute *attr, int index)
{
	if (attr == &dev_attr_ssd.attr || attr == &dev_attr_ssd_state.attr)
		return attr->mode;
	return reca_if_cache(kobj, attr, index);
}

const struct attribute_group reca_levels_group = {
	.attrs = levels_attrs,
	.is_visible = levels_visible,
};
