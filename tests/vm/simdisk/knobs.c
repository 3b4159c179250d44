// SPDX-License-Identifier: GPL-2.0
/* /sys/block/NAME/sim/ */
#include "simdisk.h"

static struct simdisk *to_simdisk(struct device *dev)
{
	return dev_to_disk(dev)->queue->queuedata;
}

static ssize_t delay_ms_store(struct device *dev, struct device_attribute *attr,
			      const char *buf, size_t len)
{
	return kstrtouint(buf, 10, &to_simdisk(dev)->delay_ms) ?: len;
}
static DEVICE_ATTR_WO(delay_ms);

static ssize_t drop_writes_store(struct device *dev, struct device_attribute *attr,
				 const char *buf, size_t len)
{
	return kstrtobool(buf, &to_simdisk(dev)->drop_writes) ?: len;
}
static DEVICE_ATTR_WO(drop_writes);

static ssize_t fail_store(struct device *dev, struct device_attribute *attr,
			  const char *buf, size_t len)
{
	unsigned long failures = (strstr(buf, "read") ? BIT(FAIL_READ) : 0) |
				 (strstr(buf, "write") ? BIT(FAIL_WRITE) : 0) |
				 (strstr(buf, "flush") ? BIT(FAIL_FLUSH) : 0);

	if (!failures && !sysfs_streq(buf, "none"))
		return -EINVAL;
	WRITE_ONCE(to_simdisk(dev)->failures, failures);
	return len;
}
static DEVICE_ATTR_WO(fail);

static ssize_t fail_range_store(struct device *dev, struct device_attribute *attr,
				const char *buf, size_t len)
{
	struct simdisk *d = to_simdisk(dev);
	u64 first, count;

	if (sscanf(buf, "%llu %llu", &first, &count) != 2)
		return -EINVAL;
	WRITE_ONCE(d->fail_first, first);
	WRITE_ONCE(d->fail_count, count);
	return len;
}
static DEVICE_ATTR_WO(fail_range);

static ssize_t resize_store(struct device *dev, struct device_attribute *attr,
			    const char *buf, size_t len)
{
	struct gendisk *gd = dev_to_disk(dev);
	u64 bytes = memparse(buf, NULL);

	if (!bytes || bytes % queue_logical_block_size(gd->queue))
		return -EINVAL;
	set_capacity_and_notify(gd, bytes >> SECTOR_SHIFT);
	return len;
}
static DEVICE_ATTR_WO(resize);

static ssize_t rewinds_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%lu\n", READ_ONCE(to_simdisk(dev)->rewinds));
}
static DEVICE_ATTR_RO(rewinds);

static struct attribute *attrs[] = {
	&dev_attr_delay_ms.attr,
	&dev_attr_drop_writes.attr,
	&dev_attr_fail.attr,
	&dev_attr_fail_range.attr,
	&dev_attr_resize.attr,
	&dev_attr_rewinds.attr,
	NULL
};

static const struct attribute_group group = { .name = "sim", .attrs = attrs };

const struct attribute_group *simdisk_knobs[] = { &group, NULL };
