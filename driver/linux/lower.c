// SPDX-License-Identifier: GPL-2.0
/* Holding the disk and the SSDs. */
#include "device.h"

int reca_lower_claim(struct reca_lower *lower, enum reca_dev which,
		     const struct blk_holder_ops *ops, u32 major, u32 minor, char *why)
{
	static const char *const roles[RECA_NR_DEVS] = { "disk", "SSD", "read SSD" };
	const char *role = roles[which];
	dev_t dev = MKDEV(major, minor);
	int error = -ENODEV;

	/*
	 * Each is its own holder, so that no two can be the same device. A spare comes with that of
	 * its future place.
	 */
	if (MAJOR(dev) == major && MINOR(dev) == minor)
		error = reca_lower_open(lower, dev, lower->holder ?: lower, ops);
	if (error == -EBUSY)
		return reca_fail(why, error, "the %s is mounted or held by something else", role);
	if (error)
		return reca_fail(why, error == -ENXIO ? -ENODEV : error,
				 "cannot open the %s (error %d)", role, error);
	if (bdev_read_only(lower->bdev))
		return reca_fail(why, -EROFS, "the %s is read-only", role);
	if (bdev_is_zoned(lower->bdev))
		return reca_fail(why, -EINVAL, "the %s is a zoned device", role);
	if (bdev_logical_block_size(lower->bdev) > RECA_PAGE_BYTES)
		return reca_fail(why, -EINVAL, "the %s has sectors larger than 4 KiB", role);
	/* We bypass its page cache, where someone may have left writes. */
	error = sync_blockdev(lower->bdev);
	return error ? reca_fail(why, error, "cannot write to the %s", role) : 0;
}

/* The holders/ and slaves/ links, by which lsblk and others see the stack. */
void reca_lower_link(struct reca_device *rd, enum reca_dev which)
{
	if (reca_lower_bdev(rd, which))
		rd->linked[which] = !bd_link_disk_holder(reca_lower_bdev(rd, which), rd->disk);
}

void reca_lower_unlink(struct reca_device *rd, enum reca_dev which)
{
	if (rd->linked[which])
		bd_unlink_disk_holder(reca_lower_bdev(rd, which), rd->disk);
	rd->linked[which] = false;
}

void reca_lower_release(struct reca_lower *lower)
{
	/* Its page cache knows nothing of what we wrote. */
	if (lower->bdev)
		invalidate_bdev(lower->bdev);
	reca_lower_close(lower);
}
