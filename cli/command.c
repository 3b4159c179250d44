// SPDX-License-Identifier: GPL-2.0
/* Options: reading them, checking them against a command, and explaining them. */
#include <getopt.h>
#include <stdarg.h>

#include "analyzer/settings.h"
#include "command.h"
#include "files/config.h"
#include "output.h"

/* getopt_long() returns this plus the id for a long option. */
#define LONG_BASE	256

static const struct option_spec {
	const char *name;
	char letter;
	const char *value;
	const char *help;
} specs[NR_OPTIONS] = {
	[OPT_CACHE] = { "cache", 'c', "NAME", "the cache's name" },
	[OPT_ALL] = { "all", 0, NULL, "every cache that this applies to" },
	[OPT_DISK] = { "disk", 'd', "HDD", "the slow device" },
	[OPT_SSD] = { "ssd", 's', "SSD", "the fast device" },
	[OPT_READ_SSD] = { "read-ssd", 0, "SSD",
			   "a second one, for reads and a copy of dirty data" },
	[OPT_SHARE] = { "share", 0, "CACHE", "use the SSD, or the pair, of this running cache" },
	[OPT_REPLACE] = { "replace", 0, NULL, "move from the present SSD, and stay warm" },
	[OPT_RAM] = { "ram", 0, "SIZE", "RAM in front of the SSDs (with two, 64M)" },
	[OPT_MODE] = { "mode", 'm', "MODE", "auto, auto-wb, " },
	[OPT_POLICY] = { "policy", 'p', "POLICY", "auto, " },
	[OPT_LINE_SIZE] = { "line-size", 'b', "SIZE", "auto, or " },
	[OPT_RAM_POLICY] = { "ram-policy", 0, "POLICY", "" },
	[OPT_FLUSH] = { "flush", 0, "SSDS", "how many a flush waits for: " },
	[OPT_SOLE_WRITER] = { "sole-writer", 0, "yes|no",
			      "nothing else writes HDD: always start warm" },
	[OPT_REFORMAT] = { "reformat", 0, "yes|no",
			   "format the SSD again if it is blank at a start" },
	[OPT_BLOCK_SIZE] = { "block-size", 'b', "SIZE", BLOCK_RULE " (4K)" },
	[OPT_FLUSH_TO] = { "flush-to", 0, "HDD", "write the dirty data to this disk or image" },
	[OPT_KEEP_DIRTY] = { "keep-dirty", 0, NULL,
			     "if the disk has changed, the dirty data wins" },
	[OPT_DISCARD_DIRTY] = { "discard-dirty", 0, NULL,
				"if the disk has changed, the disk wins" },
	[OPT_FORCE] = { "force", 'f', NULL, "go ahead at the cost of data, as described above" },
	[OPT_SLOW_SSD] = { "slow-ssd", 0, NULL, "accept an SSD that looks like the slower device" },
	[OPT_SKIP_UNREADABLE] = { "skip-unreadable", 0, NULL,
				  "give up data that the old device cannot read" },
	[OPT_ABSENT] = { "absent", 0, NULL, "the cache is not to exist" },
	[OPT_DRY_RUN] = { "dry-run", 0, NULL, "say what would be done, and change nothing" },
	[OPT_LIMIT] = { "limit", 0, "SIZE", "the most that it may have cached (100%)" },
	[OPT_RESERVE] = { "reserve", 0, "SIZE", "what others cannot evict of its data (0)" },
	[OPT_BYPASS] = { "bypass", 0, NULL, "cache nothing for it" },
	[OPT_REMOVE] = { "remove", 0, NULL, "it is no tenant any more" },
	[OPT_RANGE] = { "range", 0, "OFFSET+LENGTH", "only these bytes of each file or device" },
	[OPT_REFRESH] = { "refresh", 0, NULL, "find where every pinned path lies now" },
	[OPT_VERBOSE] = { "verbose", 'v', NULL, "every setting and counter, named as in sysfs" },
	[OPT_JSON] = { "json", 0, NULL, "print JSON, whose fields are stable" },
	[OPT_DUMP] = { "dump", 0, NULL, "print a class file" },
	[OPT_PROMETHEUS] = { "prometheus", 0, NULL, "print metrics for the textfile collector" },
	[OPT_RATING] = { "rating", 0, "SIZE",
			 "what the SSD can be written in its life (ssd_rating)" },
	[OPT_INTERVAL] = { "interval", 'i', "SECONDS", "the time between updates (1)" },
	[OPT_COUNT] = { "count", 'n', "N", "stop after so many updates" },
	[OPT_OUTPUT] = { "output", 'o', "FILE", "the trace to write, or - for standard output" },
	[OPT_SECONDS] = { "seconds", 0, "N", "stop after so long" },
	[OPT_REQUESTS] = { "requests", 0, "N", "stop after so many" },
	[OPT_NAME] = { "name", 0, "NAME", "the name of the class that is learned (learned)" },
	[OPT_SIZE] = { "size", 0, "SIZE",
		       "of the cache: bytes, or a share of the footprint (20%)" },
	[OPT_SET] = { "set", 0, "KNOB=VALUE,...", "any knob, named as in sysfs" },
	[OPT_CLASSES] = { "classes", 0, "FILE", "load this class file first" },
	[OPT_FORMAT] = { "format", 0, "FORMAT", "the trace's, if it is not to be recognised" },
	[OPT_VOLUME] = { "volume", 0, "NAME", "only this one of the trace's volumes" },
	[OPT_WARMUP] = { "warmup", 0, "N", "requests, or a share of them, not measured (0)" },
	[OPT_CALLERS] = { "callers", 0, "N", "requests in flight; several make no pauses (1)" },
	[OPT_MAX_GAP] = { "max-gap", 0, "MS", "cut longer pauses to so many milliseconds (10)" },
	[OPT_FLUSH_EVERY] = { "flush-every", 0, "N", "writes (64, unless the trace has flushes)" },
	[OPT_DISK_MODEL] = { "disk-model", 0, "KEY=N,...",
			     "the disk's speeds, or hdd, array or network" },
	[OPT_SSD_MODEL] = { "ssd-model", 0, "KEY=N,...", "the SSD's speeds, or ssd or nvme" },
	[OPT_SSDS] = { "ssds", 0, "N", "1, or 2 for a read SSD as well" },
	[OPT_TIER] = { "tier", 0, "BLOCK,...", "also run tiered volumes, with these block sizes" },
	[OPT_READ_SSD_MODEL] = { "read-ssd-model", 0, "KEY=N,...", "the read SSD's speeds" },
	[OPT_MODEL] = { "model", 0, "FILE", "for the policy rnn: from reca-train, or 'oracle'" },
	[OPT_ERASE_BLOCK] = { "erase-block", 0, "SIZE", "the SSD's, for the erase benefit (512K)" },
	[OPT_POOL] = { "pool", 0, NULL, "give each trace a disk of its own, all on one SSD" },
	[OPT_NO_OPTIMUM] = { "no-optimum", 0, NULL,
			     "skip Belady's cache, whose RAM grows with the trace" },
	[OPT_CSV] = { "csv", 0, NULL, "print CSV" },
	[OPT_REPORT] = { "report", 0, "FILE", "also write a page of HTML with charts" },
	[OPT_HELP] = { "help", 'h', NULL, "print this help" },
};

_Static_assert(OPT_POLICY - OPT_MODE == KNOB_EVICTION_POLICY &&
	       OPT_LINE_SIZE - OPT_MODE == KNOB_LINE_SIZE && OPT_FLUSH - OPT_MODE == KNOB_FLUSH,
	       "the options follow the knobs' order");

enum status bad_usage(const struct command *command, const char *format, ...)
{
	char cause[REASON_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(cause, sizeof(cause), format, args);
	va_end(args);
	notice("%s\nTry 'recactl %s%s--help'.", cause, command ? command->name : "",
	       command ? " " : "");
	return command && command->usage_status ? command->usage_status : STATUS_USAGE;
}

enum status bad_value(const struct arguments *args, enum option_id id, const char *value,
		      const char *expected)
{
	return bad_usage(args->command, "bad --%s '%.80s': it takes %s", specs[id].name, value,
			 expected);
}

static bool accepts(const struct command *command, int id)
{
	return (command->required | command->optional | OPT(HELP)) & BIT_ULL(id);
}

static void explain_option(struct table *table, int id)
{
	const struct option_spec *spec = &specs[id];
	char letter[8] = "", choices[256] = "";

	if (spec->letter)
		FORMAT(letter, "-%c,", spec->letter);
	if (OPT_KNOBS & BIT_ULL(id))
		knob_choices(id - OPT_MODE, choices, sizeof(choices));
	table_add(table, "  %3s --%s %s", letter, spec->name, spec->value ?: "");
	table_add(table, "%s%s", spec->help, choices);
}

static void print_help(const struct command *command)
{
	struct table table = { .columns = 2 };

	printf("Usage: recactl %s %s\n\n%s", command->name, command->synopsis,
	       command->description);
	if (command->alias)
		printf("'%s' is another name for this command.\n", command->alias);
	puts("\nOptions:");
	for (int id = 0; id < NR_OPTIONS; id++)
		if (accepts(command, id))
			explain_option(&table, id);
	table_print(&table);
	printf("\nExamples:\n%s", command->examples);
}

static enum status take_value(struct arguments *args, int id, const char *value)
{
	char why[REASON_SIZE];

	if (!*value)
		return bad_usage(args->command, "--%s needs a value", specs[id].name);
	if ((id == OPT_CACHE || id == OPT_SHARE) && !reca_name_valid(value))
		return bad_usage(args->command, "bad cache name '%.80s': %s", value, NAME_RULE);
	args->value[id] = value;
	if (id == OPT_CACHE)
		args->cache = value;
	else if (id == OPT_DISK)
		args->disk = value;
	else if (id == OPT_SSD)
		args->ssd = value;
	else if (id == OPT_RAM && !args->command->knob_lists && !parse_ram(value, &args->ram_bytes))
		return bad_value(args, id, value, RAM_RULE);
	else if ((OPT_AT_START & BIT_ULL(id)) &&
		 !parse_flag(value, id == OPT_REFORMAT ? &args->reformat : &args->sole_writer))
		return bad_value(args, id, value, "yes or no");
	else if (id == OPT_SET ? !knobs_set_list(&args->knobs, value, why) :
		 (OPT_KNOBS & BIT_ULL(id)) && !args->command->knob_lists &&
		 !knobs_set(&args->knobs, id - OPT_MODE, value, why))
		return bad_usage(args->command, "%s", why);
	return STATUS_DONE;
}

/* @code is from getopt_long(), and @word is the last word that it finished with. */
static enum status take_option(struct arguments *args, int code, const char *word)
{
	const struct command *command = args->command;
	int id = -1;

	if (code == ':')
		return bad_usage(command, "%s needs a value", word);
	if (code == '?' && optopt >= LONG_BASE)
		return bad_usage(command, "--%s takes no value", specs[optopt - LONG_BASE].name);
	if (code == '?' && optopt)
		return bad_usage(command, "unknown option '-%c'", optopt);
	if (code == '?')
		return bad_usage(command, "unknown option '%s'", word);
	/* Two options may share a letter, if no command takes both. */
	for (int i = 0; i < NR_OPTIONS; i++)
		if ((code == specs[i].letter || code == LONG_BASE + i) &&
		    (id < 0 || accepts(command, i)))
			id = i;
	if (!accepts(command, id))
		return bad_usage(command, "%s does not take --%s", command->name, specs[id].name);
	if (specs[id].value && args->given & BIT_ULL(id))
		return bad_usage(command, "--%s is given twice", specs[id].name);
	args->given |= BIT_ULL(id);
	return specs[id].value ? take_value(args, id, optarg) : STATUS_DONE;
}

static enum status read_options(struct arguments *args, int argc, char **argv)
{
	struct option longs[NR_OPTIONS + 1] = {};
	char letters[2 * NR_OPTIONS + 2] = ":";
	enum status status = STATUS_DONE;
	int code;

	for (int id = 0; id < NR_OPTIONS; id++) {
		const struct option_spec *spec = &specs[id];

		longs[id] = (struct option){ spec->name, !!spec->value, NULL, LONG_BASE + id };
		if (spec->letter)
			sprintf(letters + strlen(letters), "%c%s", spec->letter,
				spec->value ? ":" : "");
	}
	while (!status && (code = getopt_long(argc, argv, letters, longs, NULL)) != -1)
		status = take_option(args, code, argv[optind - 1]);
	args->operands = argv + optind;
	args->nr_operands = argc - optind;
	return status;
}

static const struct option_spec *first_of(uint64_t options)
{
	return &specs[__ffs64(options)];
}

static enum status check_combination(const struct arguments *args)
{
	const struct command *command = args->command;
	uint64_t stood_for = (args->given & OPT(ALL) ? OPT(CACHE) : 0) |
			     (args->given & OPT(SHARE) ? OPT(SSD) : 0);
	uint64_t missing = command->required & ~args->given & ~stood_for;
	uint64_t rivals = command->exclusive & args->given;

	if (args->nr_operands > command->max_operands)
		return bad_usage(command, "unexpected argument '%s'",
				 args->operands[command->max_operands]);
	if (missing)
		return bad_usage(command, "%s needs --%s %s (-%c)", command->name,
				 first_of(missing)->name, first_of(missing)->value,
				 first_of(missing)->letter);
	if (args->given & stood_for)
		rivals = args->given & stood_for & OPT(CACHE) ? OPT(CACHE) | OPT(ALL) :
								OPT(SSD) | OPT(SHARE);
	if (rivals & (rivals - 1))
		return bad_usage(command, "--%s and --%s exclude each other",
				 first_of(rivals)->name, first_of(rivals & (rivals - 1))->name);
	return STATUS_DONE;
}

enum status command_run(const struct command *command, int argc, char **argv)
{
	struct arguments args = { .command = command };
	enum status status = read_options(&args, argc, argv);

	if (status)
		return status;
	if (args.given & OPT(HELP)) {
		print_help(command);
		return STATUS_DONE;
	}
	return check_combination(&args) ?: command->run(&args);
}

enum status knobs_must_suit(const struct arguments *args, bool tiered)
{
	char why[REASON_SIZE];

	if (!knobs_suit(&args->knobs, 0, tiered, why))
		return bad_usage(args->command, "%s", why);
	return STATUS_DONE;
}
