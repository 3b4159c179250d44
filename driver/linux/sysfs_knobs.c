// SPDX-License-Identifier: GPL-2.0
/* The files that are written: one for each row of the table of knobs, and the triggers. */
#include "sysfs.h"

enum trigger { DO_CLEAN, INVALIDATE, ZERO_STATS };

static int check_store(const char *text, size_t count)
{
	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	return strlen(text) == count ? 0 : -EINVAL;
}

SHOW(knob)
{
	const struct reca_knob *knob = &reca_knob_table[index_of(attr)];
	u64 value = reca_knob_get(knob, &engine_of(dev)->knobs);
	const char *word = reca_knob_word(knob, value);
	char text[RECA_WORD_SIZE];
	int at = 0;

	if (!word || knob->type == RECA_KNOB_LINE)
		return sysfs_emit(page, "%s\n", reca_knob_format(knob, value, text));
	for (u64 i = 0; (word = reca_knob_word(knob, i)); i++)
		at += sysfs_emit_at(page, at, i == value ? "%s[%s]" : "%s%s", i ? " " : "", word);
	return at + sysfs_emit_at(page, at, "\n");
}

static ssize_t knob_store(struct device *dev, struct device_attribute *attr, const char *text,
			  size_t count)
{
	const struct reca_knob *knob = &reca_knob_table[index_of(attr)];
	struct reca_device *rd = to_reca_device(dev);
	u64 value;
	int error = check_store(text, count) ?: reca_knob_parse(knob, text, &value);

	if (error)
		return error;
	mutex_lock(&rd->sysfs_lock);
	reca_knob_set(knob, &rd->engine.knobs, value);
	reca_engine_apply_knobs(&rd->engine);
	mutex_unlock(&rd->sysfs_lock);
	return count;
}

static int invalidate(struct reca_device *rd)
{
	/* Like a request, we keep the SSD by being inside the gate. */
	if (!percpu_ref_tryget_live(&rd->gate.users))
		return -EBUSY;
	reca_engine_invalidate(&rd->engine);
	percpu_ref_put(&rd->gate.users);
	return 0;
}

static void zero_stats(struct reca_device *rd)
{
	reca_stats_zero(rd);
	reca_advice_zero(rd);
}

static ssize_t trigger_store(struct device *dev, struct device_attribute *attr, const char *text,
			     size_t count)
{
	struct reca_device *rd = to_reca_device(dev);
	bool on;
	int error = check_store(text, count) ?: kstrtobool(text, &on);

	if (error)
		return error;
	mutex_lock(&rd->sysfs_lock);
	if (index_of(attr) == DO_CLEAN)
		reca_clean_once(&rd->engine, on);
	else if (on && index_of(attr) == INVALIDATE)
		error = invalidate(rd);
	else if (on)
		zero_stats(rd);
	mutex_unlock(&rd->sysfs_lock);
	return error ?: count;
}

SHOW(volume_bytes)
{
	return sysfs_emit(page, "%llu\n", engine_of(dev)->disk.sectors << SECTOR_SHIFT);
}

SHOW(uncopied_bytes)
{
	return sysfs_emit(page, "%lld\n",
			  (long long)atomic64_read(&to_reca_device(dev)->uncopied_bytes));
}

#define TRIGGER(name, which)	INDEXED_RW(name, 0200, NULL, trigger_store, which)

/* reca_sysfs_init() adds the knobs to these two. */
static struct attribute *cache_attrs[RECA_NR_KNOBS + 3] = {
	TRIGGER(do_clean, DO_CLEAN),
	TRIGGER(invalidate, INVALIDATE),
};

static struct attribute *tier_attrs[RECA_NR_KNOBS + 5] = {
	GAUGE(block_bytes),
	GAUGE(planned_bytes),
	FILE_RO(volume_bytes),
	FILE_RO(uncopied_bytes),
};

static struct attribute *zero_attrs[] = { TRIGGER(zero_stats, ZERO_STATS), NULL };

static void append(struct attribute **list, struct attribute *attr)
{
	while (*list)
		list++;
	*list = attr;
}

void reca_sysfs_init(void)
{
	static struct indexed_attribute files[RECA_NR_KNOBS];

	reca_sysfs_init_tenants();
	for (int i = 0; i < RECA_NR_KNOBS; i++) {
		files[i] = (struct indexed_attribute){
			{ { .name = reca_knob_table[i].name, .mode = 0644 }, .show = knob_show,
			  .store = knob_store }, i
		};
		if (reca_knob_suits(&reca_knob_table[i], false))
			append(cache_attrs, &files[i].attr.attr);
		if (reca_knob_suits(&reca_knob_table[i], true))
			append(tier_attrs, &files[i].attr.attr);
	}
}

static umode_t if_tiered(struct kobject *kobj, struct attribute *attr, int index)
{
	return reca_if_cache(kobj, attr, index) ? 0 : attr->mode;
}

const struct attribute_group reca_zero_group = { .attrs = zero_attrs };
const struct attribute_group reca_knobs_group = { .attrs = cache_attrs,
						  .is_visible = reca_if_cache };
const struct attribute_group reca_tier_group = {
	.name = "tier",
	.attrs = tier_attrs,
	.is_visible = if_tiered,
};
