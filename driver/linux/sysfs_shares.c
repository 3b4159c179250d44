// SPDX-License-Identifier: GPL-2.0
/* The pool/ and tenants/ folders in sysfs, which come and go. */
#define pr_fmt(fmt) "reca: " fmt

#include "sysfs.h"

SHOW(volume_uuid)
{
	struct reca_device *rd = to_reca_device(dev);
	ssize_t length;

	mutex_lock(&rd->sysfs_lock);
	length = sysfs_emit(page, "%pUb\n", rd->volume_uuid);
	mutex_unlock(&rd->sysfs_lock);
	return length;
}

/* RECA_NR_STATS stands for the memory. */
SHOW(of_ssds)
{
	struct reca_device *rd = to_reca_device(dev);
	struct reca_ssds *ssds;
	u64 value = 0;

	mutex_lock(&rd->sysfs_lock);
	ssds = rd->env.ssds;
	if (ssds)
		value = index_of(attr) == RECA_NR_STATS ?
				atomic_long_read(&ssds->env.memory_bytes) + sizeof(*ssds) :
				reca_sets_total(ssds, index_of(attr));
	mutex_unlock(&rd->sysfs_lock);
	return sysfs_emit(page, "%llu\n", value);
}

#define POOL_GAUGE(name)	INDEXED(name, reca_gauge_show, offsetof(struct reca_status, pool_##name))

static struct attribute *pool_attrs[] = {
	FILE_RO(volume_uuid),
	POOL_GAUGE(disks),
	POOL_GAUGE(running_disks),
	POOL_GAUGE(cached_bytes),
	POOL_GAUGE(dirty_bytes),
	INDEXED(memory_bytes, of_ssds_show, RECA_NR_STATS),
	INDEXED(ssd_read_bytes, of_ssds_show, RECA_STAT_SSD_READ_BYTES),
	INDEXED(ssd_written_bytes, of_ssds_show, RECA_STAT_SSD_WRITTEN_BYTES),
	NULL
};

static const struct attribute_group pool_group = { .name = "pool", .attrs = pool_attrs };

SHOW(tenant)
{
	struct reca_device *rd = to_reca_device(dev);
	ssize_t length;

	mutex_lock(&rd->sysfs_lock);
	length = reca_tenants_show(rd, index_of(attr), page);
	mutex_unlock(&rd->sysfs_lock);
	return length;
}

static umode_t if_tenant(struct kobject *kobj, struct attribute *attr, int index)
{
	return engine_of(kobj_to_dev(kobj))->steering.tenants[index + 1].exists ? attr->mode : 0;
}

static struct attribute *tenant_attrs[RECA_MAX_TENANTS + 1];
static const struct attribute_group tenants_group = {
	.name = "tenants",
	.attrs = tenant_attrs,
	.is_visible = if_tenant,
};

void reca_sysfs_init_tenants(void)
{
	static struct indexed_attribute files[RECA_MAX_TENANTS];
	static char names[RECA_MAX_TENANTS][4];

	for (u8 i = 0; i < RECA_MAX_TENANTS; i++) {
		snprintf(names[i], sizeof(names[i]), "%u", i + 1);
		files[i] = (struct indexed_attribute){ { { .name = names[i], .mode = 0444 },
							 .show = tenant_show },
						       i + 1 };
		sysfs_attr_init(&files[i].attr.attr);
		tenant_attrs[i] = &files[i].attr.attr;
	}
}

static void show_group(struct reca_device *rd, const struct attribute_group *group, bool *shown,
		       bool wanted)
{
	if (*shown && !wanted)
		sysfs_remove_group(&rd->dev.kobj, group);
	if (!*shown && wanted && sysfs_create_group(&rd->dev.kobj, group))
		pr_warn("%s: cannot add %s/ to sysfs\n", dev_name(&rd->dev), group->name);
	else
		*shown = wanted;
}

void reca_sysfs_follow(struct reca_device *rd)
{
	show_group(rd, &pool_group, &rd->shows_pool, reca_device_in_pool(rd));
}

void reca_sysfs_follow_tenants(struct reca_device *rd)
{
	bool any = false;

	for (int number = 1; number <= RECA_MAX_TENANTS; number++)
		any |= rd->engine.steering.tenants[number].exists;
	if (rd->shows_tenants && any && sysfs_update_group(&rd->dev.kobj, &tenants_group))
		pr_warn("%s: cannot list its tenants in sysfs\n", dev_name(&rd->dev));
	show_group(rd, &tenants_group, &rd->shows_tenants, any);
}
