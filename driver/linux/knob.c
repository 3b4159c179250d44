// SPDX-License-Identifier: GPL-2.0
/* What the knobs in sysfs share. */
#include "sysfs.h"

ssize_t reca_knob_store(struct device *dev, struct device_attribute *attr, const char *text,
			size_t count)
{
	struct reca_device *rd = to_reca_device(dev);
	int error;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	if (strlen(text) != count)
		return -EINVAL;
	mutex_lock(&rd->sysfs_lock);
	error = container_of(attr, struct knob, attr)->set(rd, text);
	mutex_unlock(&rd->sysfs_lock);
	if (error)
		return error;
	reca_cache_kick(&rd->cache);
	return count;
}

int reca_knob_choice(char *page, int at, const char *name, bool chosen)
{
	return at + sysfs_emit_at(page, at, "%s%s%s%s", at ? " " : "", chosen ? "[" : "", name,
				  chosen ? "]" : "");
}

ssize_t reca_knob_choices(char *page, const char *const *names, u32 count, u32 chosen)
{
	int at = 0;

	for (u32 i = 0; i < count; i++)
		at = reca_knob_choice(page, at, names[i], i == chosen);
	return at + sysfs_emit_at(page, at, "\n");
}

s64 reca_knob_number(const char *text, u32 least, u32 most)
{
	u32 value;

	if (kstrtou32(skip_spaces(text), 10, &value) || value < least || value > most)
		return -EINVAL;
	return value;
}

s64 reca_knob_size(const char *text)
{
	u64 bytes;

	return reca_parse_size(text, &bytes) || bytes > U32_MAX ? -EINVAL : (s64)bytes;
}

umode_t reca_if_cache(struct kobject *kobj, struct attribute *attr, int index)
{
	return to_reca_device(kobj_to_dev(kobj))->tiered ? 0 : attr->mode;
}
