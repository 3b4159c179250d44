/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of /sys/class/reca/NAME are made with. */
#ifndef RECA_SYSFS_H
#define RECA_SYSFS_H

#include "device.h"

#define SHOW(name) \
	static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *page)

/* One of several files that share their functions, and differ by a number. */
struct indexed_attribute {
	struct device_attribute attr;
	unsigned int index;
};

/* A compound literal outside a function has static storage. */
#define INDEXED_RW(_name, _mode, _show, _store, _index)					\
	(&((struct indexed_attribute){							\
		.attr = { { .name = #_name, .mode = (_mode) }, .show = (_show), .store = (_store) }, \
		.index = (_index),							\
	}).attr.attr)
#define INDEXED(name, show, index)	INDEXED_RW(name, 0444, show, NULL, index)
#define FILE_RO(name)			INDEXED(name, name##_show, 0)
/* A number from the engine's status. */
#define GAUGE(name)	INDEXED(name, reca_gauge_show, offsetof(struct reca_status, name))

static inline unsigned int index_of(struct device_attribute *attr)
{
	return container_of(attr, struct indexed_attribute, attr)->index;
}

static inline struct reca_engine *engine_of(struct device *dev)
{
	return &to_reca_device(dev)->engine;
}

/* sysfs_stats.c */
extern const struct attribute_group reca_stats_group, reca_features_group;
ssize_t reca_gauge_show(struct device *dev, struct device_attribute *attr, char *page);
/* For the groups of files that only a cache has. */
umode_t reca_if_cache(struct kobject *kobj, struct attribute *attr, int index);
void reca_stats_zero(struct reca_device *rd);

/* sysfs_advice.c */
extern const struct attribute_group reca_latency_group, reca_distances_group, reca_wear_group;

/* sysfs_shares.c */
void reca_sysfs_init_tenants(void);

/* sysfs_knobs.c */
extern const struct attribute_group reca_knobs_group, reca_tier_group, reca_zero_group;

#endif
