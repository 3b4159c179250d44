// SPDX-License-Identifier: GPL-2.0
/* The table of workload classes. */
#include "classes.h"
#include "settings.h"

const char *const reca_feature_names[RECA_NR_FEATURES] = {
	[RECA_SEQUENTIAL_READ] = "sequential_read",
	[RECA_SEQUENTIAL_WRITE] = "sequential_write",
	[RECA_STRIDED_READ] = "strided_read",
	[RECA_STRIDED_WRITE] = "strided_write",
	[RECA_RANDOM_READ] = "random_read",
	[RECA_RANDOM_WRITE] = "random_write",
	[RECA_OVERLAPPED] = "overlapped",
	[RECA_METADATA] = "metadata",
};

const char *const reca_weight_names[RECA_NR_WEIGHTS] = {
	[RECA_WEIGHT_SEQUENTIAL] = "sequential",
	[RECA_WEIGHT_STRIDED] = "strided",
	[RECA_WEIGHT_RANDOM] = "random",
	[RECA_WEIGHT_OVERLAPPED] = "overlapped",
	[RECA_WEIGHT_READ] = "read",
	[RECA_WEIGHT_WRITE] = "write",
	[RECA_WEIGHT_METADATA] = "metadata",
};

const char *const reca_admit_names[RECA_NR_ADMITS] = {
	[RECA_ADMIT_AUTO] = "auto",
	[RECA_ADMIT_FIRST] = "first",
	[RECA_ADMIT_SECOND] = "second",
	[RECA_ADMIT_RAM] = "ram",
};

const char *const reca_around_names[RECA_NR_AROUNDS] = {
	[RECA_AROUND_NEVER] = "never",
	[RECA_AROUND_AUTO] = "auto",
};

/* The same as data/classes.conf, which names the columns. A test compares the two. */
static const struct reca_class defaults[] = {
	{
		.name = "random-consumer",
		.line_size = 64 << 10,
		.write_policy = "wb",
		.write_around = RECA_AROUND_AUTO,
		.eviction_policy = "lru",
		.centroid = { 10, 0, 30, 0, 910, 50, 10, 0 },
		.weights = { 2, 5, 8, 2, 8, 4, 8 },
	}, {
		.name = "sequential-producer-consumer",
		.line_size = 256 << 10,
		.write_policy = "wb",
		.write_around = RECA_AROUND_AUTO,
		.eviction_policy = "lru",
		.centroid = { 480, 480, 0, 0, 20, 20, 100, 0 },
		.weights = { 6, 7, 8, 2, 8, 4, 8 },
	}, {
		.name = "random-producer-consumer",
		.line_size = 128 << 10,
		.write_policy = "wb",
		.write_around = RECA_AROUND_AUTO,
		.eviction_policy = "lrfu",
		.centroid = { 10, 10, 20, 20, 470, 470, 10, 0 },
		.weights = { 2, 5, 8, 2, 12, 2, 8 },
	}, {
		.name = "archival-consumer",
		.line_size = 256 << 10,
		.write_policy = "wb",
		.write_around = RECA_AROUND_AUTO,
		.eviction_policy = "lru",
		.centroid = { 960, 0, 20, 0, 20, 0, 100, 0 },
		.weights = { 6, 7, 8, 4, 8, 2, 8 },
	}, {
		.name = "large-file-generator",
		.line_size = 256 << 10,
		.write_policy = "wb",
		.write_around = RECA_AROUND_AUTO,
		.eviction_policy = "neighbour",
		.centroid = { 0, 960, 0, 0, 0, 40, 0, 0 },
		.weights = { 4, 6, 8, 2, 8, 4, 8 },
	},
};

void reca_classes_default(struct reca_class_table *table)
{
	memset(table, 0, sizeof(*table));
	memcpy(table->classes, defaults, sizeof(defaults));
	table->count = ARRAY_SIZE(defaults);
}

static bool any_above(const u16 *values, int count, u16 limit)
{
	for (int i = 0; i < count; i++)
		if (values[i] > limit)
			return true;
	return false;
}

const char *reca_class_check(const struct reca_class *class)
{
	const struct reca_policy *policy;
	enum reca_mode mode;

	if (!reca_name_valid(class->name))
		return "a name takes up to 63 letters, digits, '_', '-' and '.'";
	if (!reca_line_size_valid(class->line_size))
		return "the line size must be a power of two from 4K to 1M";
	if (!memchr(class->write_policy, 0, RECA_WORD_SIZE) ||
	    reca_parse_mode(class->write_policy, &mode) || mode < RECA_MODE_WB)
		return "the write policy must be wb, wt, ro or none";
	if (!memchr(class->eviction_policy, 0, RECA_WORD_SIZE) ||
	    reca_parse_policy(class->eviction_policy, &policy) || !policy)
		return "there is no such eviction policy";
	if (policy->advised)
		return "its eviction policy must do without a daemon";
	if (any_above(class->centroid, RECA_NR_FEATURES, RECA_FEATURE_SCALE))
		return "a centroid's shares go up to 100%";
	if (any_above(class->weights, RECA_NR_WEIGHTS, RECA_MAX_WEIGHT))
		return "weights go up to 32";
	if (class->read_admission >= RECA_NR_ADMITS || class->write_around >= RECA_NR_AROUNDS ||
	    memchr_inv(class->reserved, 0, sizeof(class->reserved)))
		return "it uses fields that this release does not know";
	return NULL;
}

/* Returns the table's count if there is none. */
static u32 find(const struct reca_class_table *table, const char *name)
{
	u32 i = 0;

	while (i < table->count && strncmp(table->classes[i].name, name, RECA_NAME_SIZE) != 0)
		i++;
	return i;
}

static int check_update(const struct reca_class_table *table, struct reca_class_table *update)
{
	u32 total = table->count;

	for (u32 i = 0; i < update->count && i < RECA_MAX_CLASSES; i++) {
		const struct reca_class *class = &update->classes[i];
		const char *fault = reca_class_check(class);

		if (!fault && find(update, class->name) != i)
			fault = "it is given twice";
		if (fault) {
			snprintf(update->message, sizeof(update->message), "class %.63s: %s",
				 class->name, fault);
			return -EINVAL;
		}
		total += find(table, class->name) == table->count;
	}
	if (total > RECA_MAX_CLASSES || update->count > RECA_MAX_CLASSES) {
		snprintf(update->message, sizeof(update->message),
			 "the table holds at most %d classes", RECA_MAX_CLASSES);
		return -E2BIG;
	}
	return 0;
}

int reca_classes_merge(struct reca_class_table *table, struct reca_class_table *update)
{
	int error = check_update(table, update);

	if (error)
		return error;
	for (u32 i = 0; i < update->count; i++) {
		u32 at = find(table, update->classes[i].name);

		table->classes[at] = update->classes[i];
		table->count = max(table->count, at + 1);
	}
	return 0;
}

u32 reca_class_distance(const struct reca_class *class, const u16 *features)
{
	u32 sum = 0;

	for (int i = 0; i < RECA_NR_FEATURES; i++) {
		int gap = class->centroid[i] - features[i];

		sum += gap * gap;
	}
	return sum;
}
