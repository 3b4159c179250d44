/* SPDX-License-Identifier: GPL-2.0 */
/* A command is a file cmd_NAME.c, a line here, and a row of the table in main.c. */
#ifndef RECACTL_COMMAND_H
#define RECACTL_COMMAND_H

#include "knobs.h"

enum option_id {
	OPT_CACHE,
	OPT_DISK,
	OPT_SSD,
	OPT_MODE,
	OPT_POLICY,
	OPT_LINE_SIZE,
	OPT_FLUSH_TO,
	OPT_KEEP_DIRTY,
	OPT_DISCARD_DIRTY,
	OPT_FORCE,
	OPT_JSON,
	OPT_DUMP,
	OPT_HELP,
	NR_OPTIONS
};

#define OPT(name)	(1U << OPT_##name)
#define OPT_KNOBS	(OPT(MODE) | OPT(POLICY) | OPT(LINE_SIZE))

/* A command line whose name and knobs are known to be valid. */
struct arguments {
	const struct command *command;
	unsigned int given;		/* OPT() bits */
	const char *cache, *disk, *ssd, *flush_to;
	struct knobs knobs;
	char **operands;
	int nr_operands;
};

struct command {
	const char *name;
	const char *alias;
	const char *summary;
	const char *synopsis;
	const char *description;
	const char *examples;
	unsigned int required;		/* OPT() bits */
	unsigned int optional;
	unsigned int exclusive;		/* at most one of these */
	int max_operands;
	enum status (*run)(const struct arguments *args);
};

extern const struct command cmd_attach, cmd_check, cmd_classes, cmd_clean, cmd_create, cmd_delete,
	cmd_detach, cmd_edit, cmd_info, cmd_resize, cmd_start, cmd_stop;

/* @argv starts at the command's name. */
enum status command_run(const struct command *command, int argc, char **argv);

/* Returns STATUS_USAGE. @command is NULL for a mistake ahead of any command. */
PRINTF_LIKE(2) enum status bad_usage(const struct command *command, const char *format, ...);

#endif
