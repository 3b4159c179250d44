// SPDX-License-Identifier: GPL-2.0
/*
 * The ioctls on a running cache that have an argument of their own. Each argument starts with the
 * cache's name.
 */
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "device.h"

static int watch(struct reca_device *rd, void *arg)
{
	const struct reca_watch *places = arg;

	if ((places->flags & ~RECA_WATCH_COMPLETE) || places->count > RECA_MAX_WATCHED)
		return -EINVAL;
	reca_watch_set(rd, places);
	return 0;
}

static bool walk_valid(const struct reca_walk *walk, u32 flags)
{
	return !(walk->flags & ~flags) && walk->cursor <= U64_MAX / 2;
}

static int scrub(struct reca_device *rd, void *walk)
{
	return walk_valid(walk, 0) ? reca_engine_scrub(&rd->engine, walk) : -EINVAL;
}

static int warm(struct reca_device *rd, void *walk)
{
	return walk_valid(walk, 0) ? reca_engine_warm(&rd->engine, walk) : -EINVAL;
}

/* It keeps the SSD as a request does, so that "info" never waits for another command. */
static int list(struct reca_device *rd, void *walk)
{
	int error = -EBUSY;

	if (!walk_valid(walk, RECA_LIST_LOST | RECA_LIST_CACHED))
		return -EINVAL;
	if (percpu_ref_tryget_live(&rd->gate.users)) {
		error = reca_engine_list(&rd->engine, walk);
		percpu_ref_put(&rd->gate.users);
	}
	return error;
}

static int pool_disk(struct reca_device *rd, void *arg)
{
	struct reca_pool_disk *disk = arg;

	return disk->flags || disk->reserved ? -EINVAL : reca_sharing_describe(rd, disk);
}

static int read_pins(struct reca_device *rd, struct reca_pinning *pinning,
		     struct reca_pinned *pinned)
{
	const struct reca_extent __user *extents = u64_to_user_ptr(pinning->extents);
	sector_t size = READ_ONCE(rd->engine.disk.sectors);
	struct reca_extent extent;

	for (u32 i = 0; i < pinning->count; i++) {
		if (copy_from_user(&extent, extents + i, sizeof(extent)))
			return -EFAULT;
		if (!extent.sectors || extent.sector > size ||
		    extent.sectors > size - extent.sector)
			return reca_fail(pinning->message, -ERANGE,
					 "an extent is empty, or is not on the disk");
		pinned->spans[i] = (struct reca_span){ extent.sector,
						       extent.sector + extent.sectors };
	}
	reca_pinned_settle(pinned);
	return 0;
}

static int pin(struct reca_device *rd, void *arg)
{
	struct reca_pinning *pinning = arg;
	struct reca_pinned *pinned;
	int error;

	memset(pinning->message, 0, sizeof(pinning->message));
	if (pinning->flags & ~RECA_F_DRY_RUN)
		return reca_fail(pinning->message, -EINVAL, "the module does not know these flags");
	if (pinning->count > RECA_MAX_PINS)
		return reca_fail(pinning->message, -E2BIG, "a cache takes %d pinned extents",
				 RECA_MAX_PINS);
	pinned = pinning->count ? reca_pinned_new(&rd->env, pinning->count) : NULL;
	if (pinning->count && !pinned)
		return -ENOMEM;
	error = (pinned ? read_pins(rd, pinning, pinned) : 0) ?:
			reca_engine_pin(&rd->engine, pinned, pinning->flags & RECA_F_DRY_RUN,
					pinning->message);
	if (error)
		reca_pinned_free(&rd->env, pinned);
	return error;
}

static int tenant(struct reca_device *rd, void *arg)
{
	struct reca_tenancy *tenancy = arg;
	int error;

	memset(tenancy->message, 0, sizeof(tenancy->message));
	error = reca_tenants_set(rd, tenancy);
	if (!error)
		reca_sysfs_follow_tenants(rd);
	return error;
}

static const struct call {
	unsigned int ioctl;
	int (*run)(struct reca_device *rd, void *arg);
	bool locks;
	bool suits_tier;
} calls[] = {
	{ RECA_IOC_WATCH, watch, .locks = true },
	{ RECA_IOC_SCRUB, scrub, .locks = true, .suits_tier = true },
	{ RECA_IOC_LIST, list, .suits_tier = true },
	{ RECA_IOC_POOL_DISK, pool_disk, .suits_tier = true },
	{ RECA_IOC_WARM, warm, .locks = true },
	{ RECA_IOC_PIN, pin, .locks = true },
	{ RECA_IOC_TENANT, tenant, .locks = true },
};

static int run_call(const struct call *call, void *arg)
{
	struct reca_device *rd;
	int error;

	if (!reca_name_valid(arg))
		return -EINVAL;
	rd = call->locks ? reca_registry_lock_running(arg) : reca_registry_get(arg);
	if (IS_ERR_OR_NULL(rd))
		return rd ? PTR_ERR(rd) : -ENXIO;
	error = rd->tiered && !call->suits_tier ? -EOPNOTSUPP : call->run(rd, arg);
	if (call->locks)
		mutex_unlock(&rd->lock);
	put_device(&rd->dev);
	return error;
}

static int call_with_copy(const struct call *call, void __user *user_arg)
{
	void *arg = memdup_user(user_arg, _IOC_SIZE(call->ioctl));
	int error;

	if (IS_ERR(arg))
		return PTR_ERR(arg);
	error = run_call(call, arg);
	if ((_IOC_DIR(call->ioctl) & _IOC_READ) &&
	    copy_to_user(user_arg, arg, _IOC_SIZE(call->ioctl)))
		error = -EFAULT;
	kfree(arg);
	return error;
}

int reca_other_ioctl(unsigned int ioctl, void __user *arg)
{
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
		if (calls[i].ioctl == ioctl)
			return call_with_copy(&calls[i], arg);
	return -ENOTTY;
}
