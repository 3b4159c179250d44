/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of /sys/class/reca/NAME are made with. */
#ifndef RECA_SYSFS_H
#define RECA_SYSFS_H

#include "device.h"

#define SHOW(name) \
	static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *page)

/* A file that is written. Its set() returns 0 or an error. */
struct knob {
	struct device_attribute attr;
	int (*set)(struct reca_device *rd, const char *text);
};

ssize_t reca_knob_store(struct device *dev, struct device_attribute *attr, const char *text,
			size_t count);
s64 reca_knob_number(const char *text, u32 least, u32 most);
s64 reca_knob_size(const char *text);
int reca_knob_choice(char *page, int at, const char *name, bool chosen);
ssize_t reca_knob_choices(char *page, const char *const *names, u32 count, u32 chosen);

#define KNOB(name)									\
	static struct knob knob_##name = {						\
		__ATTR(name, 0644, name##_show, reca_knob_store), name##_set		\
	}
#define TRIGGER(name) \
	static struct knob knob_##name = { __ATTR(name, 0200, NULL, reca_knob_store), name##_set }

/* A knob for a @field of the cache, which takes what @parse makes of the text. */
#define FIELD_KNOB(name, field, show, parse)						\
	SHOW(name)									\
	{										\
		u32 value = READ_ONCE(to_reca_device(dev)->cache.field);		\
											\
		return show;								\
	}										\
	static int name##_set(struct reca_device *rd, const char *text)			\
	{										\
		s64 value = parse;							\
											\
		if (value < 0)								\
			return value;							\
		WRITE_ONCE(rd->cache.field, value);					\
		return 0;								\
	}										\
	KNOB(name)

#define NUMBER_KNOB(name, field, least, most) \
	FIELD_KNOB(name, field, sysfs_emit(page, "%u\n", value), reca_knob_number(text, least, most))
#define SIZE_KNOB(name, field) \
	FIELD_KNOB(name, field, sysfs_emit(page, "%u\n", value), reca_knob_size(text))
#define CHOICE_KNOB(name, field, names)							\
	FIELD_KNOB(name, field, reca_knob_choices(page, names, ARRAY_SIZE(names), value),	\
		   sysfs_match_string(names, text))

/* For the groups of files that only a cache has. */
umode_t reca_if_cache(struct kobject *kobj, struct attribute *attr, int index);

extern const struct attribute_group reca_levels_group, reca_tier_group;
extern const struct attribute_group reca_stats_group, reca_features_group;
void reca_stats_zero(struct reca_device *rd);

#endif
