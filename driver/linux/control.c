// SPDX-License-Identifier: GPL-2.0
/* The module, and its control device: checks each command and hands it on. */
#include <linux/compat.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "device.h"

#define terminated(field)	memchr(field, 0, sizeof(field))

static int resize(struct reca_device *rd, struct reca_command *cmd)
{
	if (rd->tiered)
		return reca_tiered_resize(rd, cmd);
	return reca_gendisk_resize(rd, cmd->message) ?:
		       cmd->flags & RECA_F_GROW_SSD  ? reca_sharing_grow(rd, cmd) :
						       0;
}

static const struct operation {
	unsigned int ioctl;
	u32 flags;	/* that it takes */
	bool slow;	/* it can take hours, and must not keep a stop waiting */
	int (*run)(struct reca_device *rd, struct reca_command *cmd);
} operations[] = {
	{ RECA_IOC_START,
	  RECA_F_FORMAT | RECA_F_DRY_RUN | RECA_F_KEEP_DIRTY | RECA_F_NO_SSD | RECA_F_ACCEPT_LOSS |
		  RECA_F_FLUSH_BOTH | RECA_F_HOLD | RECA_F_SSD_LOST | RECA_F_COLD |
		  RECA_F_SCAN_AS_DISK | RECA_F_NO_TRIM | RECA_F_NO_CHECKSUMS | RECA_F_SOLE_WRITER |
		  RECA_F_JOIN,
	  false, reca_device_start },
	{ RECA_IOC_STOP, RECA_F_DRAIN | RECA_F_FORCE, false, reca_device_stop },
	{ RECA_IOC_CLEAN, 0, true, reca_device_clean },
	{ RECA_IOC_MIGRATE, 0, true, reca_device_migrate },
	{ RECA_IOC_REPLACE, RECA_F_DRY_RUN | RECA_F_SKIP_UNREADABLE, true, reca_tiered_replace },
	{ RECA_IOC_DETACH, RECA_F_FORCE | RECA_F_FAILED_SSD, false, reca_device_detach },
	{ RECA_IOC_ATTACH, RECA_F_FORMAT | RECA_F_DRY_RUN | RECA_F_JOIN, false,
	  reca_device_attach },
	{ RECA_IOC_RESIZE, RECA_F_GROW_SSD | RECA_F_FORCE, false, resize },
	{ RECA_IOC_SHARE, 0, false, reca_sharing_found },
	{ RECA_IOC_FORGET, RECA_F_FORCE, false, reca_sharing_forget },
	{ RECA_IOC_HOLD, RECA_F_HOLD, false, reca_device_hold },
	{ RECA_IOC_KEEP, RECA_F_SOLE_WRITER | RECA_F_COLD, true, reca_device_keep },
	{ RECA_IOC_TAP, RECA_F_ADVISE },
};

static int check_command(const struct operation *op, struct reca_command *cmd)
{
	if ((cmd->flags & ~op->flags) || memchr_inv(cmd->reserved, 0, sizeof(cmd->reserved)) ||
	    (cmd->data_start && op->ioctl != RECA_IOC_START))
		return reca_fail(cmd->message, -EINVAL,
				 "the module, version %s, does not know part of this command",
				 RECA_VERSION);
	if (!reca_name_valid(cmd->name))
		return reca_fail(cmd->message, -EINVAL, "that is not a valid name for a cache");
	if (!terminated(cmd->disk_id) || !terminated(cmd->write_policy) ||
	    !terminated(cmd->eviction_policy) || !terminated(cmd->line_size) ||
	    !terminated(cmd->ram_policy))
		return reca_fail(cmd->message, -EINVAL, "a value is too long");
	if ((cmd->flags & RECA_F_JOIN) && (cmd->flags & (RECA_F_FORMAT | RECA_F_NO_SSD)))
		return reca_fail(cmd->message, -EINVAL, "only a pool that exists can be joined");
	if (cmd->data_start && cmd->tier_block_bytes)
		return reca_fail(cmd->message, -EINVAL, "a tiered volume takes the whole disk");
	if (cmd->ram_bytes &&
	    (cmd->ram_bytes < RECA_MIN_RAM_BYTES || cmd->ram_bytes > RECA_MAX_RAM_BYTES))
		return reca_fail(cmd->message, -EINVAL, "RAM goes from 2 MiB to 1 TiB");
	return 0;
}

static int parse_knobs(struct reca_command *cmd, struct reca_knobs *knobs)
{
	const char *const given[] = {
		cmd->write_policy, cmd->eviction_policy, cmd->line_size, cmd->ram_policy,
		cmd->flags & RECA_F_FLUSH_BOTH ? "both" : "",
		cmd->flags & RECA_F_NO_TRIM ? "0" : "",
		cmd->flags & RECA_F_NO_CHECKSUMS ? "0" : "",
	};
	u64 value;

	for (size_t i = 0; i < ARRAY_SIZE(given); i++) {
		if (!*given[i])
			continue;
		if (reca_knob_parse(&reca_knob_table[i], given[i], &value))
			return reca_fail(cmd->message, -EINVAL, "no such %s: %s",
					 reca_knob_table[i].name, given[i]);
		reca_knob_set(&reca_knob_table[i], knobs, value);
	}
	return 0;
}

/* After a command, which may have stopped the cache or failed to start it. */
static void unlock(struct reca_device *rd)
{
	if (reca_device_stopped(rd))
		reca_registry_remove(rd);
	else
		reca_sysfs_follow(rd);
	mutex_unlock(&rd->lock);
}

static int run_on_new(const struct operation *op, struct reca_command *cmd)
{
	struct reca_knobs knobs = reca_default_knobs();
	struct reca_device *rd;
	int error = parse_knobs(cmd, &knobs);

	if (error)
		return error;
	rd = reca_registry_add(cmd->name, &knobs);
	if (rd == ERR_PTR(-EEXIST))
		return reca_fail(cmd->message, -EEXIST, "a cache named %s is running", cmd->name);
	if (IS_ERR(rd))
		return PTR_ERR(rd);
	error = op->run(rd, cmd);
	unlock(rd);
	put_device(&rd->dev);
	return error;
}

static bool suits(const struct operation *op, struct reca_device *rd, struct reca_command *cmd)
{
	if ((op->ioctl == RECA_IOC_STOP || op->ioctl == RECA_IOC_TAP) &&
	    !(cmd->flags & (RECA_F_DRAIN | RECA_F_ADVISE)))
		return true;
	return op->ioctl == RECA_IOC_RESIZE ||
	       rd->tiered == (op->ioctl == RECA_IOC_MIGRATE || op->ioctl == RECA_IOC_REPLACE);
}

static int run_on_running(const struct operation *op, struct reca_command *cmd, struct file *file)
{
	struct reca_device *rd = reca_registry_lock_running(cmd->name);
	int error;

	if (IS_ERR(rd))
		return PTR_ERR(rd);
	if (!suits(op, rd, cmd)) {
		mutex_unlock(&rd->lock);
		error = reca_fail(cmd->message, -EOPNOTSUPP, "it is a %s",
				  rd->tiered ? "tiered volume, whose SSD holds no copies" :
					       "cache, and not a tiered volume");
	} else if (op->slow) {
		mutex_unlock(&rd->lock);
		error = op->run(rd, cmd);
	} else {
		error = op->ioctl == RECA_IOC_TAP ? reca_tap_open(rd, cmd, file) : op->run(rd, cmd);
		unlock(rd);
	}
	put_device(&rd->dev);
	return error;
}

static int command_ioctl(const struct operation *op, struct file *file,
			 struct reca_command __user *arg)
{
	struct reca_command *cmd = memdup_user(arg, sizeof(*cmd));
	int error;

	if (IS_ERR(cmd))
		return PTR_ERR(cmd);
	memset(cmd->message, 0, sizeof(cmd->message));
	error = check_command(op, cmd);
	if (!error)
		error = op->ioctl == RECA_IOC_START ? run_on_new(op, cmd) :
						      run_on_running(op, cmd, file);
	if (copy_to_user(arg, cmd, sizeof(*cmd)))
		error = -EFAULT;
	kfree(cmd);
	return error;
}

static int load_classes(struct reca_class_table *table, const void __user *arg)
{
	if (copy_from_user(table, arg, sizeof(*table)))
		return -EFAULT;
	memset(table->message, 0, sizeof(table->message));
	if (table->flags)
		return reca_fail(table->message, -EINVAL, "the module does not know these flags");
	return reca_registry_load_classes(table);
}

static int classes_ioctl(unsigned int ioctl, void __user *arg)
{
	struct reca_class_table *table = kvzalloc(sizeof(*table), GFP_KERNEL);
	int error = 0;

	if (!table)
		return -ENOMEM;
	if (ioctl == RECA_IOC_LOAD_CLASSES)
		error = load_classes(table, arg);
	else
		reca_registry_get_classes(table);
	if (copy_to_user(arg, table, sizeof(*table)))
		error = -EFAULT;
	kvfree(table);
	return error;
}

static long control_ioctl(struct file *file, unsigned int ioctl, unsigned long arg)
{
	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	if (ioctl == RECA_IOC_GET_CLASSES || ioctl == RECA_IOC_LOAD_CLASSES)
		return classes_ioctl(ioctl, (void __user *)arg);
	for (size_t i = 0; i < ARRAY_SIZE(operations); i++)
		if (operations[i].ioctl == ioctl)
			return command_ioctl(&operations[i], file, (void __user *)arg);
	return reca_other_ioctl(ioctl, (void __user *)arg);
}

static int control_open(struct inode *inode, struct file *file)
{
	file->private_data = NULL;	/* until it is a tap */
	return stream_open(inode, file);
}

static const struct file_operations control_fops = {
	.owner = THIS_MODULE,
	.open = control_open,
	.release = reca_tap_release,
	.read = reca_tap_read,
	.write = reca_tap_write,
	.poll = reca_tap_poll,
	.unlocked_ioctl = control_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static ssize_t hung_ssds_show(struct device *dev, struct device_attribute *attr, char *page)
{
	return reca_watchdogs_show_hung(page);
}
static DEVICE_ATTR_RO(hung_ssds);

static struct attribute *control_attrs[] = { &dev_attr_hung_ssds.attr, NULL };
ATTRIBUTE_GROUPS(control);

static struct miscdevice control = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = RECA_CONTROL_NAME,
	.fops = &control_fops,
	.groups = control_groups,
	.mode = 0600,
};

static int __init reca_init(void)
{
	int error;

	reca_crc_init();
	reca_request_slab = KMEM_CACHE(reca_bio, SLAB_HWCACHE_ALIGN);
	if (!reca_request_slab)
		return -ENOMEM;
	error = reca_watchdogs_init();
	if (error)
		goto destroy_slab;
	error = reca_registry_init();
	if (error)
		goto exit_watchdogs;
	error = misc_register(&control);
	if (error)
		goto exit_registry;
	return 0;

exit_registry:
	reca_registry_exit();
exit_watchdogs:
	reca_watchdogs_exit();
destroy_slab:
	kmem_cache_destroy(reca_request_slab);
	return error;
}
module_init(reca_init);

static void __exit reca_exit(void)
{
	misc_deregister(&control);
	reca_registry_exit();
	reca_watchdogs_exit();
	kmem_cache_destroy(reca_request_slab);
}
module_exit(reca_exit);

MODULE_DESCRIPTION("An SSD cache that adapts to its workload");
MODULE_VERSION(RECA_VERSION);
MODULE_LICENSE("GPL");
