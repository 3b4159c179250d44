/* SPDX-License-Identifier: GPL-2.0 */
/* A command is a file cmd_NAME.c, a line here, and a row of the table in main.c. */
#ifndef RECACTL_COMMAND_H
#define RECACTL_COMMAND_H

#include "settings.h"

enum option_id {
	OPT_CACHE,
	OPT_ALL,
	OPT_DISK,
	OPT_SSD,
	OPT_READ_SSD,
	OPT_SHARE,
	OPT_REPLACE,
	OPT_RAM,
	OPT_MODE,
	OPT_POLICY,
	OPT_LINE_SIZE,
	OPT_RAM_POLICY,
	OPT_FLUSH,
	OPT_SOLE_WRITER,
	OPT_REFORMAT,
	OPT_BLOCK_SIZE,
	OPT_FLUSH_TO,
	OPT_KEEP_DIRTY,
	OPT_DISCARD_DIRTY,
	OPT_FORCE,
	OPT_SLOW_SSD,
	OPT_SKIP_UNREADABLE,
	OPT_ABSENT,
	OPT_DRY_RUN,
	OPT_LIMIT,
	OPT_RESERVE,
	OPT_BYPASS,
	OPT_REMOVE,
	OPT_RANGE,
	OPT_REFRESH,
	OPT_VERBOSE,
	OPT_JSON,
	OPT_DUMP,
	OPT_PROMETHEUS,
	OPT_RATING,
	OPT_INTERVAL,
	OPT_COUNT,
	OPT_OUTPUT,
	OPT_SECONDS,
	OPT_REQUESTS,
	OPT_NAME,
	OPT_SIZE,
	OPT_SET,
	OPT_CLASSES,
	OPT_FORMAT,
	OPT_VOLUME,
	OPT_WARMUP,
	OPT_CALLERS,
	OPT_MAX_GAP,
	OPT_FLUSH_EVERY,
	OPT_DISK_MODEL,
	OPT_SSD_MODEL,
	OPT_SSDS,
	OPT_TIER,
	OPT_READ_SSD_MODEL,
	OPT_MODEL,
	OPT_ERASE_BLOCK,
	OPT_NO_OPTIMUM,
	OPT_POOL,
	OPT_CSV,
	OPT_REPORT,
	OPT_HELP,
	NR_OPTIONS
};

_Static_assert(NR_OPTIONS <= 64, "each option has a bit");

#define OPT(name)	BIT_ULL(OPT_##name)
#define OPT_KNOBS	(OPT(MODE) | OPT(POLICY) | OPT(LINE_SIZE) | OPT(RAM_POLICY) | OPT(FLUSH))
#define OPT_AT_START	(OPT(SOLE_WRITER) | OPT(REFORMAT))
/* How a trace is read and replayed. */
#define OPT_REPLAY	(OPT(SIZE) | OPT(SET) | OPT(FORMAT) | OPT(VOLUME) | OPT(WARMUP) |	\
			 OPT(CALLERS) | OPT(MAX_GAP) | OPT(FLUSH_EVERY) | OPT(DISK_MODEL) |	\
			 OPT(SSD_MODEL))

/* A command line whose name and knobs are known to be valid. */
struct arguments {
	const struct command *command;
	uint64_t given;			/* OPT() bits */
	const char *value[NR_OPTIONS];
	const char *cache, *disk, *ssd;
	struct knobs knobs;
	uint64_t ram_bytes;
	bool sole_writer, reformat;
	char **operands;
	int nr_operands;
};

/* With "-s none" a cache is as after a detach, and measures the disk for "advise". */
static inline bool lacks_ssd(const struct arguments *args)
{
	return args->ssd && !strcmp(args->ssd, "none");
}

struct command {
	const char *name;
	const char *alias;
	const char *summary;
	const char *synopsis;
	const char *description;
	const char *examples;
	uint64_t required;		/* OPT() bits */
	uint64_t optional;
	uint64_t exclusive;		/* at most one of these */
	bool knob_lists;		/* it reads the knobs' values itself */
	int max_operands;
	/* the exit status of bad usage, if it is not the usual one */
	int usage_status;
	enum status (*run)(const struct arguments *args);
};

extern const struct command cmd_attach, cmd_boot, cmd_check, cmd_classes, cmd_clean, cmd_create,
	cmd_delete, cmd_detach, cmd_edit, cmd_info, cmd_record, cmd_resize, cmd_scrub, cmd_simulate,
	cmd_start, cmd_stop, cmd_tier, cmd_top, cmd_tenant, cmd_warm, cmd_pin, cmd_unpin;
extern const struct command cmd_advise;

extern const struct command cmd_adopt, cmd_ensure, cmd_health;

/* @argv starts at the command's name. */
enum status command_run(const struct command *command, int argc, char **argv);

/* Returns the status of bad usage. @command is NULL for a mistake ahead of any command. */
PRINTF_LIKE(2) enum status bad_usage(const struct command *command, const char *format, ...);

/* Says that the option @id takes @expected, and not @value. */
enum status bad_value(const struct arguments *args, enum option_id id, const char *value,
		      const char *expected);

/* Refuses options of "create" that do not go together. */
enum status create_check_usage(const struct arguments *args);

/* Refuses knobs that are for the other kind of volume. */
enum status knobs_must_suit(const struct arguments *args, bool tiered);

#endif
