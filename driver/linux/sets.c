// SPDX-License-Identifier: GPL-2.0
/* The list of all sets, by which the disks of a pool find each other. */
#include <linux/vmalloc.h>

#include "device.h"

static DEFINE_MUTEX(sets_lock);
static LIST_HEAD(sets);
static atomic_t last_index;

static void notify_devices(struct work_struct *work)
{
	reca_set_notify(&container_of(work, struct reca_ssds, env.notify)->set);
}

static void destroy(struct reca_ssds *ssds)
{
	cancel_work_sync(&ssds->env.notify);
	if (ssds->looks)
		destroy_workqueue(ssds->looks);
	reca_env_exit(&ssds->env);
	vfree(ssds);
}

static struct reca_ssds *make(const struct reca_command *cmd)
{
	struct reca_ssds *ssds = vzalloc(sizeof(*ssds));
	int index = atomic_inc_return(&last_index);

	if (!ssds)
		return NULL;
	mutex_init(&ssds->lock);
	INIT_LIST_HEAD(&ssds->devices);
	INIT_WORK(&ssds->env.notify, notify_devices);
	reca_set_init(&ssds->set, &ssds->env);
	ssds->env.ssds = ssds;
	ssds->devts[RECA_SSD] = MKDEV(cmd->ssd_major, cmd->ssd_minor);
	ssds->devts[RECA_READ_SSD] = MKDEV(cmd->read_ssd_major, cmd->read_ssd_minor);
	ssds->looks = alloc_workqueue("reca-looks%d", WQ_MEM_RECLAIM | WQ_UNBOUND, 0, index);
	if (!reca_env_init(&ssds->env, "reca-ssds", index) && ssds->looks)
		return ssds;
	destroy(ssds);
	return NULL;
}

/* By its uuid too, or an SSD that has been dropped from a pair could start a second life. */
static bool is_meant(const struct reca_ssds *ssds, const struct reca_command *cmd)
{
	reca_for_each_ssd(dev)
		if (ssds->devts[dev] &&
		    (ssds->devts[dev] == MKDEV(cmd->ssd_major, cmd->ssd_minor) ||
		     ssds->devts[dev] == MKDEV(cmd->read_ssd_major, cmd->read_ssd_minor)))
			return true;
	return ssds->is_pool && !memcmp(ssds->uuid, cmd->uuid, sizeof(ssds->uuid));
}

static struct reca_ssds *find(const struct reca_command *cmd)
{
	struct reca_ssds *ssds;

	list_for_each_entry(ssds, &sets, link)
		if (is_meant(ssds, cmd))
			return ssds;
	return NULL;
}

static struct reca_ssds *find_or_add(const struct reca_command *cmd, struct reca_ssds *fresh)
{
	struct reca_ssds *ssds;

	mutex_lock(&sets_lock);
	ssds = find(cmd) ?: fresh;
	if (ssds && !ssds->users++)
		list_add(&ssds->link, &sets);
	mutex_unlock(&sets_lock);
	return ssds;
}

/* Nothing is allocated under the lock, as a device whose gate is closed may wait for it. */
struct reca_ssds *reca_sets_get(const struct reca_command *cmd)
{
	struct reca_ssds *ssds = find_or_add(cmd, NULL), *fresh = ssds ? NULL : make(cmd);

	if (fresh)
		ssds = find_or_add(cmd, fresh);
	if (fresh && fresh != ssds)
		destroy(fresh);
	return ssds;
}

void reca_sets_put(struct reca_ssds *ssds)
{
	bool last;

	mutex_lock(&sets_lock);
	last = !--ssds->users;
	if (last)
		list_del(&ssds->link);
	mutex_unlock(&sets_lock);
	if (last)
		destroy(ssds);
}

void reca_sets_add_device(struct reca_ssds *ssds, struct reca_device *rd)
{
	lockdep_assert_held(&ssds->lock);
	mutex_lock(&sets_lock);
	list_add_tail(&rd->in_ssds, &ssds->devices);
	for (int stat = 0; stat < RECA_NR_STATS; stat++)
		ssds->offsets.count[stat] -= reca_env_total(&rd->env, stat);
	mutex_unlock(&sets_lock);
}

void reca_sets_remove_device(struct reca_ssds *ssds, struct reca_device *rd)
{
	lockdep_assert_held(&ssds->lock);
	mutex_lock(&sets_lock);
	list_del(&rd->in_ssds);
	for (int stat = 0; stat < RECA_NR_STATS; stat++)
		ssds->offsets.count[stat] += reca_env_total(&rd->env, stat);
	mutex_unlock(&sets_lock);
}

void reca_sets_update(struct reca_ssds *ssds)
{
	lockdep_assert_held(&ssds->lock);
	mutex_lock(&sets_lock);
	/* One that holds nothing may have others waiting to start it. */
	reca_for_each_ssd(dev)
		if (ssds->set.loaded)
			ssds->devts[dev] = ssds->lower[dev].bdev ? ssds->lower[dev].bdev->bd_dev :
								   0;
	ssds->is_pool = ssds->set.loaded && reca_set_shared(&ssds->set);
	if (ssds->is_pool)
		memcpy(ssds->uuid, ssds->set.meta.super.block->uuid, sizeof(ssds->uuid));
	mutex_unlock(&sets_lock);
}

u64 reca_sets_total(struct reca_ssds *ssds, enum reca_stat stat)
{
	struct reca_device *rd;
	u64 sum;

	mutex_lock(&sets_lock);
	sum = ssds->offsets.count[stat] + reca_env_total(&ssds->env, stat);
	reca_for_each_device(rd, ssds)
		sum += reca_env_total(&rd->env, stat);
	mutex_unlock(&sets_lock);
	return sum;
}
