// SPDX-License-Identifier: GPL-2.0
#include "analyzer/classes.h"
#include "cache/classes.h"
#include "command.h"
#include "files/classfile.h"
#include "output.h"
#include "sim/study.h"

static void add_json_class(json_object *classes, const struct reca_class *class)
{
	json_object *object = json_append_object(classes);
	json_object *part;

	json_add_text(object, "name", class->name);
	json_add_text(object, knob_name(KNOB_WRITE_POLICY), class->write_policy);
	json_add_text(object, knob_name(KNOB_EVICTION_POLICY), class->eviction_policy);
	json_add_number(object, knob_name(KNOB_LINE_SIZE), class->line_size);
	json_add_text(object, "write_around", reca_around_names[class->write_around]);
	json_add_text(object, "read_admission", reca_admit_names[class->read_admission]);
	part = json_add_object(object, "centroid");
	for (int i = 0; i < RECA_NR_FEATURES; i++)
		json_add_number(part, reca_feature_names[i], class->centroid[i]);
	part = json_add_object(object, "weights");
	for (int i = 0; i < RECA_NR_WEIGHTS; i++)
		json_add_number(part, reca_weight_names[i], class->weights[i]);
}

static void print_json(const struct reca_class_table *classes)
{
	json_object *root = need_memory(json_object_new_object());
	json_object *array = json_add_array(root, "classes");

	for (unsigned int i = 0; i < classes->count; i++)
		add_json_class(array, &classes->classes[i]);
	json_print(root);
	json_object_put(root);
}

static void print_table(const struct reca_class_table *classes)
{
	static const char *const titles[] = { "CLASS", "MODE", "POLICY", "LINE", "MOSTLY" };
	struct table table = { .columns = ARRAY_SIZE(titles) };

	table_add_row(&table, titles);
	for (unsigned int i = 0; i < classes->count; i++) {
		const struct reca_class *class = &classes->classes[i];
		char mostly[256];

		table_add(&table, "%s", class->name);
		table_add(&table, "%s", class->write_policy);
		table_add(&table, "%s", class->eviction_policy);
		table_add(&table, "%s", human_size(class->line_size).text);
		classfile_mostly(class->centroid, mostly, sizeof(mostly));
		table_add(&table, "%s", mostly);
	}
	table_print(&table);
}

/* Does what the operands ask, and leaves in @table what there is to show. */
static enum status act(const struct arguments *args, struct reca_class_table *table)
{
	const char *action = args->nr_operands ? args->operands[0] : NULL;

	if (action && !strcmp(action, "learn"))
		return args->nr_operands > 1 ? study_learn(args, table) :
		       bad_usage(args->command, "classes learn needs a TRACE");
	if (args->given & (OPT_REPLAY | OPT(NAME)))
		return bad_usage(args->command, "only --json and --dump go without 'learn'");
	if (!action)
		return classes_get(table);
	if (strcmp(action, "load") != 0 && strcmp(action, "check") != 0)
		return bad_usage(args->command, "expected load, check or learn, not '%s'", action);
	if (args->nr_operands < 2)
		return bad_usage(args->command, "classes %s needs a FILE", action);
	if (args->nr_operands > 2)
		return bad_usage(args->command, "unexpected argument '%s'", args->operands[2]);
	if (!strcmp(action, "check"))
		return classfile_read(args->operands[1], table);
	return classes_load(args->operands[1]) ?: classes_get(table);
}

static enum status classes(const struct arguments *args)
{
	struct reca_class_table table = {};
	enum status status = act(args, &table);

	if (status)
		return status;
	if (args->given & OPT(JSON))
		print_json(&table);
	else if (args->given & OPT(DUMP) ||
		 (args->nr_operands && !strcmp(args->operands[0], "learn")))
		classfile_print(stdout, &table);
	else
		print_table(&table);
	return STATUS_DONE;
}

const struct command cmd_classes = {
	.name = "classes",
	.summary = "list the workload classes, load or check a file of them, or learn one",
	.synopsis = "[load FILE | check FILE | learn TRACE... [OPTIONS]] [--json | --dump]",
	.description =
		"Lists the module's classes, or the built-in ones if it is not loaded. 'load' adds\n"
		"or replaces classes by name, all or nothing, until the module is unloaded. 'check'\n"
		"validates and prints a file without the module. 'learn' measures a workload's\n"
		"centroid, searches the simulator for its best settings, and prints that class; it\n"
		"reads traces as 'simulate' does.\n\n"
		"A file has a [name] section for each class, with line_size, write_policy and\n"
		"eviction_policy, and any of centroid.FEATURE (percent; thousandths in JSON) and\n"
		"weight.KIND (0 to 32). Limits: 64 classes, 1 MiB a file, 4096 bytes a line.\n",
	.examples =
		"  recactl classes --dump >mine.conf\n"
		"  recactl classes check mine.conf\n"
		"  recactl classes learn db.blktrace.0 --name db --size 100G >mine.conf\n"
		"  recactl classes load mine.conf\n",
	.optional = OPT(JSON) | OPT(DUMP) | OPT(NAME) | OPT_REPLAY,
	.exclusive = OPT(JSON) | OPT(DUMP),
	.max_operands = INT_MAX,
	.run = classes,
};
