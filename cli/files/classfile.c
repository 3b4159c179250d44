// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "analyzer/classes.h"
#include "analyzer/settings.h"
#include "classfile.h"
#include "settings.h"

#define CENTROID_PREFIX	"centroid."
#define WEIGHT_PREFIX	"weight."

/* The bits of @seen: the knobs, the optional words, the features, then the weights. */
#define READ_ADMISSION	NR_CLASS_KNOBS
#define WRITE_AROUND	(READ_ADMISSION + 1)
#define FIRST_FEATURE	(WRITE_AROUND + 1)
#define FIRST_WEIGHT	(FIRST_FEATURE + RECA_NR_FEATURES)

#define READ_ADMISSION_KEY	"read_admission"
#define WRITE_AROUND_KEY	"write_around"

struct class_parser {
	struct reca_class_table *table;
	struct reca_class *class;	/* whose section is open */
	unsigned int class_line;
	uint64_t seen;
};

static int end_class(struct keyfile *file, struct class_parser *parser)
{
	const struct reca_class *class = parser->class;
	const char *fault;

	if (!class)
		return 0;
	for (int knob = 0; knob < NR_CLASS_KNOBS; knob++) {
		if (parser->seen & 1U << knob)
			continue;
		file->line = parser->class_line;
		return keyfile_error(file, "class '%s' has no %s", class->name, knob_name(knob));
	}
	fault = reca_class_check(class);
	if (!fault)
		return 0;
	file->line = parser->class_line;
	return keyfile_error(file, "class '%s': %s", class->name, fault);
}

static int begin_class(struct keyfile *file, const char *name, void *context)
{
	struct class_parser *parser = context;
	struct reca_class_table *table = parser->table;
	int err = end_class(file, parser);

	if (err)
		return err;
	if (!reca_name_valid(name))
		return keyfile_error(file, "bad class name '%.80s': %s", name, NAME_RULE);
	for (unsigned int i = 0; i < table->count; i++)
		if (!strcmp(table->classes[i].name, name))
			return keyfile_error(file, "class '%s' is given twice", name);
	if (table->count == RECA_MAX_CLASSES)
		return keyfile_error(file, "more than the limit of %d classes", RECA_MAX_CLASSES);
	parser->class = &table->classes[table->count++];
	parser->class_line = file->line;
	parser->seen = 0;
	FORMAT(parser->class->name, "%s", name);
	return 0;
}

static int set_knob(struct keyfile *file, struct reca_class *class, int knob, const char *value)
{
	struct knobs knobs;
	const char *word = knobs.value[knob];
	char why[REASON_SIZE];

	/* A class is what "auto" resolves to, so it cannot say "auto" itself. */
	if (!knobs_set(&knobs, knob, value, why) || !strncmp(word, "auto", strlen("auto"))) {
		knob_choices(knob, why, sizeof(why));
		return keyfile_error(file, "bad %s '%.64s': a class takes %s", knob_name(knob),
				     value, why);
	}
	if (knob == KNOB_WRITE_POLICY)
		FORMAT(class->write_policy, "%s", word);
	else if (knob == KNOB_EVICTION_POLICY)
		FORMAT(class->eviction_policy, "%s", word);
	else
		class->line_size = strtoul(word, NULL, 10);
	return 0;
}

static bool parse_percent(const char *text, __u16 *thousandths)
{
	unsigned int value = 0;

	if (!isdigit((unsigned char)*text))
		return false;
	while (isdigit((unsigned char)*text) && value <= RECA_FEATURE_SCALE)
		value = value * 10 + (*text++ - '0') * 10;
	if (*text == '.' && isdigit((unsigned char)text[1])) {
		value += text[1] - '0';
		text += 2 + strspn(text + 2, "0");
	}
	text += strspn(text, " \t");
	if (value > RECA_FEATURE_SCALE || (*text && strcmp(text, "%") != 0))
		return false;
	*thousandths = value;
	return true;
}

static int set_word(struct keyfile *file, __u8 *field, const char *key, const char *value,
		    const char *const *words, int count)
{
	int index = find_word(words, count, value);
	char choices[64] = "";

	if (index >= 0) {
		*field = index;
		return 0;
	}
	for (int i = 0; i < count; i++)
		append_word(choices, sizeof(choices), words[i]);
	return keyfile_error(file, "bad %s '%.64s': the choices are %s", key, value, choices);
}

static int set_key(struct keyfile *file, struct reca_class *class, int key, const char *value)
{
	uint64_t weight;

	if (key < NR_CLASS_KNOBS)
		return set_knob(file, class, key, value);
	if (key == READ_ADMISSION)
		return set_word(file, &class->read_admission, READ_ADMISSION_KEY, value,
				reca_admit_names, RECA_NR_ADMITS);
	if (key == WRITE_AROUND)
		return set_word(file, &class->write_around, WRITE_AROUND_KEY, value,
				reca_around_names, RECA_NR_AROUNDS);
	if (key < FIRST_WEIGHT) {
		if (parse_percent(value, &class->centroid[key - FIRST_FEATURE]))
			return 0;
		return keyfile_error(file, "bad percentage '%.64s': it takes 0 to 100, %s", value,
				     "with at most one decimal, as in 12.5");
	}
	if (!parse_number(value, &weight) || weight > RECA_MAX_WEIGHT)
		return keyfile_error(file, "bad weight '%.64s': it takes a whole number, 0 to %d",
				     value, RECA_MAX_WEIGHT);
	class->weights[key - FIRST_WEIGHT] = weight;
	return 0;
}

/* Returns the key's bit, or a negative errno. */
static int find_key(struct keyfile *file, const char *key)
{
	const char *const words[FIRST_FEATURE] = {
		knob_name(0), knob_name(1), knob_name(2), READ_ADMISSION_KEY, WRITE_AROUND_KEY
	};
	const struct key_group {
		const char *prefix;
		const char *const *names;
		int count, first;
		const char *others;
	} groups[] = {
		{ CENTROID_PREFIX, reca_feature_names, RECA_NR_FEATURES, FIRST_FEATURE, "" },
		{ WEIGHT_PREFIX, reca_weight_names, RECA_NR_WEIGHTS, FIRST_WEIGHT, "" },
		{ "", words, FIRST_FEATURE, 0, ", " CENTROID_PREFIX "*, " WEIGHT_PREFIX "*" },
	};
	const struct key_group *group = groups;
	char choices[256] = "";
	int index;

	while (*group->prefix && strncmp(key, group->prefix, strlen(group->prefix)) != 0)
		group++;
	index = find_word(group->names, group->count, key + strlen(group->prefix));
	if (index >= 0)
		return group->first + index;
	for (int i = 0; i < group->count; i++)
		append_word(choices, sizeof(choices), group->names[i]);
	return keyfile_error(file, "unknown key '%.64s': the choices are %s%s", key, choices,
			     group->others);
}

static int parse_pair(struct keyfile *file, const char *name, const char *value, void *context)
{
	struct class_parser *parser = context;
	int key;

	if (!parser->class)
		return keyfile_error(file, "'%.64s' comes before any [class-name] line", name);
	key = find_key(file, name);
	if (key < 0)
		return key;
	return keyfile_once(file, &parser->seen, key, name) ?:
	       set_key(file, parser->class, key, value);
}

int classfile_parse(struct keyfile *file, struct reca_class_table *table)
{
	static const struct keyfile_ops ops = { .section = begin_class, .pair = parse_pair };
	struct class_parser parser = { .table = table };
	int err;

	memset(table, 0, sizeof(*table));
	err = keyfile_parse(file, &ops, &parser) ?: end_class(file, &parser);
	if (!err && !table->count)
		return keyfile_error(file, "there is no [class-name] section");
	return err;
}

enum status classfile_read(const char *path, struct reca_class_table *table)
{
	struct keyfile file;
	int err = keyfile_load(&file, path) ?: classfile_parse(&file, table);

	keyfile_release(&file);
	return err ? fail("%s", file.error) : STATUS_DONE;
}

struct short_text classfile_percent(unsigned int thousandths)
{
	struct short_text percent;

	FORMAT(percent.text, "%g", thousandths / 10.0);
	return percent;
}

void classfile_mostly(const __u16 *features, char *list, size_t size)
{
	__u16 rest[RECA_NR_FEATURES];
	char item[64];

	memcpy(rest, features, sizeof(rest));
	*list = '\0';
	for (int shown = 0; shown < 3; shown++) {
		int top = 0;

		for (int i = 1; i < RECA_NR_FEATURES; i++)
			if (rest[i] > rest[top])
				top = i;
		if (!rest[top])
			break;
		FORMAT(item, "%s%% %s", classfile_percent(rest[top]).text, reca_feature_names[top]);
		append_word(list, size, item);
		rest[top] = 0;
	}
	if (!*list)
		append_word(list, size, "-");
}

static void print_class(FILE *stream, const struct reca_class *class)
{
	fprintf(stream, "[%s]\n", class->name);
	fprintf(stream, "%s = %uK\n", knob_name(KNOB_LINE_SIZE), class->line_size >> 10);
	fprintf(stream, "%s = %s\n", knob_name(KNOB_WRITE_POLICY), class->write_policy);
	fprintf(stream, WRITE_AROUND_KEY " = %s\n", reca_around_names[class->write_around]);
	fprintf(stream, READ_ADMISSION_KEY " = %s\n", reca_admit_names[class->read_admission]);
	fprintf(stream, "%s = %s\n", knob_name(KNOB_EVICTION_POLICY), class->eviction_policy);
	for (int i = 0; i < RECA_NR_FEATURES; i++)
		fprintf(stream, CENTROID_PREFIX "%s = %s\n", reca_feature_names[i],
			classfile_percent(class->centroid[i]).text);
	for (int i = 0; i < RECA_NR_WEIGHTS; i++)
		fprintf(stream, WEIGHT_PREFIX "%s = %u\n", reca_weight_names[i], class->weights[i]);
}

void classfile_print(FILE *stream, const struct reca_class_table *table)
{
	for (unsigned int i = 0; i < table->count; i++) {
		if (i)
			fputc('\n', stream);
		print_class(stream, &table->classes[i]);
	}
}
