// SPDX-License-Identifier: GPL-2.0
/* What all caches share: their names, their numbers and the class table. */
#define pr_fmt(fmt) "reca: " fmt

#include <linux/delay.h>
#include <linux/idr.h>
#include <linux/module.h>
#include <linux/reboot.h>
#include <linux/slab.h>
#include <linux/suspend.h>
#include <linux/vmalloc.h>

#include "device.h"

#define SHUTDOWN_SECONDS	60
#define ARRAY_SETTLE_MS		1000

static DEFINE_MUTEX(registry_lock);	/* nests inside a device's lock */
static LIST_HEAD(devices);
static DEFINE_IDA(indexes);
static struct reca_class_table classes;

static void device_release(struct device *dev)
{
	struct reca_device *rd = to_reca_device(dev);

	cancel_work_sync(&rd->probe);
	cancel_work_sync(&rd->env.notify);
	reca_gendisk_exit(rd);
	reca_tenants_free(rd);
	reca_observer_exit(&rd->observer, &rd->env);
	reca_engine_exit(&rd->engine);
	reca_env_exit(&rd->env);
	vfree(rd);
}

static struct class sysfs_class = {
	.name = "reca",
	.dev_groups = reca_groups,
	.dev_release = device_release,
};

static struct reca_device *find(const char *name)
{
	struct reca_device *rd;

	list_for_each_entry(rd, &devices, link)
		if (!strcmp(dev_name(&rd->dev), name))
			return rd;
	return NULL;
}

static struct reca_device *device_new(const char *name)
{
	struct reca_device *rd = vzalloc(sizeof(*rd));
	int error;

	if (!rd)
		return ERR_PTR(-ENOMEM);
	mutex_init(&rd->lock);
	mutex_init(&rd->open_lock);
	mutex_init(&rd->sysfs_lock);
	mutex_init(&rd->advice_lock);
	reca_observer_init(&rd->observer);
	INIT_LIST_HEAD(&rd->link);
	INIT_LIST_HEAD(&rd->taps);
	spin_lock_init(&rd->tap_lock);
	init_waitqueue_head(&rd->tap_wait);
	rd->env.device = rd;
	reca_events_init(rd);
	reca_sharing_init(rd);
	device_initialize(&rd->dev);
	device_set_pm_not_required(&rd->dev);
	rd->dev.class = &sysfs_class;

	rd->index = ida_alloc(&indexes, GFP_KERNEL);
	error = min(rd->index, 0) ?: dev_set_name(&rd->dev, "%s", name) ?:
		reca_env_init(&rd->env, "reca", rd->index) ?: reca_gendisk_init(rd);
	if (!error)
		return rd;
	if (rd->index >= 0)
		ida_free(&indexes, rd->index);
	put_device(&rd->dev);
	return ERR_PTR(error);
}

struct reca_device *reca_registry_add(const char *name, const struct reca_knobs *knobs)
{
	struct reca_device *rd = device_new(name);
	bool taken;

	if (IS_ERR(rd))
		return rd;
	mutex_lock(&rd->lock);
	mutex_lock(&registry_lock);
	taken = find(name);
	if (!taken) {
		reca_engine_init(&rd->engine, &rd->env, &classes, knobs);
		list_add(&rd->link, &devices);
	}
	mutex_unlock(&registry_lock);
	if (taken) {
		ida_free(&indexes, rd->index);
		mutex_unlock(&rd->lock);
		put_device(&rd->dev);
		return ERR_PTR(-EEXIST);
	}
	__module_get(THIS_MODULE);
	get_device(&rd->dev);
	return rd;
}

struct reca_device *reca_registry_get(const char *name)
{
	struct reca_device *rd;

	mutex_lock(&registry_lock);
	rd = find(name);
	if (rd)
		get_device(&rd->dev);
	mutex_unlock(&registry_lock);
	return rd;
}

struct reca_device *reca_registry_lock_running(const char *name)
{
	struct reca_device *rd = reca_registry_get(name);

	if (!rd)
		return ERR_PTR(-ENXIO);
	if (reca_device_lock(rd, TASK_INTERRUPTIBLE)) {
		put_device(&rd->dev);
		return ERR_PTR(RECA_INTERRUPTED);
	}
	if (!reca_device_stopped(rd))
		return rd;
	mutex_unlock(&rd->lock);
	put_device(&rd->dev);
	return ERR_PTR(-ENXIO);
}

/* The caller's reference, and its open control device, outlast those dropped here. */
void reca_registry_remove(struct reca_device *rd)
{
	wake_up(&rd->tap_wait);
	mutex_lock(&registry_lock);
	list_del(&rd->link);
	mutex_unlock(&registry_lock);
	ida_free(&indexes, rd->index);
	put_device(&rd->dev);
	module_put(THIS_MODULE);
}

void reca_registry_get_classes(struct reca_class_table *table)
{
	mutex_lock(&registry_lock);
	*table = classes;
	mutex_unlock(&registry_lock);
}

int reca_registry_load_classes(struct reca_class_table *update)
{
	struct reca_device *rd;
	int error;

	mutex_lock(&registry_lock);
	error = reca_classes_merge(&classes, update);
	if (!error)
		list_for_each_entry(rd, &devices, link)
			reca_analyzer_set_classes(&rd->engine.steering.analyzer, &classes);
	mutex_unlock(&registry_lock);
	return error;
}

/* An array is bio-based, and so is whatever may lie between it and us. */
static bool may_lie_on_array(struct reca_device *rd)
{
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		if (reca_lower_bdev(rd, dev) &&
		    !queue_is_mq(bdev_get_queue(reca_lower_bdev(rd, dev))))
			return true;
	return false;
}

/*
 * md's notifier has run by now, as it must for an array above us. Our last writes
 * make an array below us dirty again. md's thread marks it clean at once, but
 * signals that to no other driver, so we give it the second that md gives its disks.
 */
static void shut_down_locked(struct reca_device *rd)
{
	bool settle = may_lie_on_array(rd);

	reca_device_shutdown(rd);
	if (settle)
		msleep(ARRAY_SETTLE_MS);
}

/* A cache that is busy with a command is left to recover. */
static void shut_down(struct work_struct *work)
{
	struct reca_device *rd = container_of(work, struct reca_device, shutdown);

	if (reca_device_trylock(rd)) {
		if (!reca_device_stopped(rd))
			shut_down_locked(rd);
		mutex_unlock(&rd->lock);
	}
	complete(&rd->shut_down);
}

/* Newest first, as one cache may lie on another. */
static int on_reboot(struct notifier_block *nb, unsigned long event, void *unused)
{
	struct reca_device *rd;

	mutex_lock(&registry_lock);
	list_for_each_entry(rd, &devices, link) {
		get_device(&rd->dev);
		INIT_WORK(&rd->shutdown, shut_down);
		init_completion(&rd->shut_down);
		queue_work(system_long_wq, &rd->shutdown);
		/* A disk on a network that is down never answers. Giving up is a mere crash. */
		if (!wait_for_completion_timeout(&rd->shut_down, SHUTDOWN_SECONDS * HZ))
			pr_warn("%s: its devices do not answer: the next start will be cold\n",
				dev_name(&rd->dev));
	}
	mutex_unlock(&registry_lock);
	return NOTIFY_DONE;
}

/* The image would hold a map that the SSD has since moved on from. */
static int on_sleep(struct notifier_block *nb, unsigned long event, void *unused)
{
	if (event != PM_HIBERNATION_PREPARE || list_empty(&devices))
		return NOTIFY_DONE;
	pr_err("hibernation is not safe while a cache runs: stop the caches first\n");
	return notifier_from_errno(-EBUSY);
}

static struct notifier_block reboot_notifier = { .notifier_call = on_reboot };
static struct notifier_block sleep_notifier = { .notifier_call = on_sleep };

int reca_registry_init(void)
{
	int error;

	reca_sysfs_init();
	error = class_register(&sysfs_class);
	if (error)
		return error;
	reca_classes_default(&classes);
	register_reboot_notifier(&reboot_notifier);
	register_pm_notifier(&sleep_notifier);
	return 0;
}

void reca_registry_exit(void)
{
	unregister_pm_notifier(&sleep_notifier);
	unregister_reboot_notifier(&reboot_notifier);
	class_unregister(&sysfs_class);
	ida_destroy(&indexes);
}
