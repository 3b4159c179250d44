// SPDX-License-Identifier: GPL-2.0
/* EnhanceIO's command line, turned into ours. */
#include <getopt.h>

#include "command.h"
#include "eio.h"

#define LETTERS	"cdsmpb"

enum { NAME, HDD, SSD, MODE, POLICY, BLOCK, NR_FLAGS };

static const char usage[] =
	"Usage: eio_cli create -d HDD -s SSD -c NAME [-m wt|wb|ro] [-p lru|fifo|rand] [-b BYTES]\n"
	"       eio_cli edit -c NAME [-m MODE] [-p POLICY]\n"
	"       eio_cli enable|disable|clean|delete -c NAME\n"
	"       eio_cli info\n\n"
	"This is recactl, for scripts that were written for EnhanceIO. The defaults are wt,\n"
	"lru and 4096. Mount /dev/reca/NAME, not the disk. 'man recactl' has the rest.\n";

/* Runs @command with those of the flags in @letters that have a value. */
static enum status forward(const struct command *command, char *const *values, const char *letters)
{
	char flags[NR_FLAGS][3], *argv[2 * NR_FLAGS + 2] = { (char *)command->name };
	int argc = 1;

	for (int i = 0; i < NR_FLAGS; i++) {
		if (!values[i] || !strchr(letters, LETTERS[i]))
			continue;
		FORMAT(flags[i], "-%c", LETTERS[i]);
		argv[argc++] = flags[i];
		argv[argc++] = values[i];
	}
	optind = 0;
	return command_run(command, argc, argv);
}

static enum status dispatch(const char *verb, char **values)
{
	static const struct command *const alike[] = {
		&cmd_edit, &cmd_clean, &cmd_delete, &cmd_info,
	};

	if (!strcmp(verb, "create")) {
		values[MODE] = values[MODE] ?: "wt";
		values[POLICY] = values[POLICY] ?: "lru";
		values[BLOCK] = values[BLOCK] ?: "4096";
		return forward(&cmd_create, values, LETTERS);
	}
	/* The record knows the devices by identity, which a script's names may no longer match. */
	if (!strcmp(verb, "enable") && (values[MODE] || values[POLICY] || values[BLOCK]))
		return forward(&cmd_edit, values, "cmpb") ?: forward(&cmd_start, values, "c");
	if (!strcmp(verb, "enable"))
		return forward(&cmd_start, values, "c");
	if (!strcmp(verb, "disable"))
		return forward(&cmd_stop, values, "c");
	for (size_t i = 0; i < ARRAY_SIZE(alike); i++)
		if (!strcmp(verb, alike[i]->name))
			return forward(alike[i], values, alike[i] == &cmd_edit ? "cmpb" : "c");
	notice("unknown command '%s'\n%s", verb, usage);
	return STATUS_USAGE;
}

static bool asks_for_help(int argc, char **argv)
{
	for (int i = 0; i < argc; i++)
		if (!strcmp(argv[i], "-h") || !strcmp(argv[i], "--help"))
			return true;
	return false;
}

enum status eio_run(int argc, char **argv)
{
	char *values[NR_FLAGS] = {};
	int letter;

	if (!argc || asks_for_help(argc, argv)) {
		fputs(usage, argc ? stdout : stderr);
		return argc ? STATUS_DONE : STATUS_USAGE;
	}
	while ((letter = getopt(argc, argv, "+:c:d:s:m:p:b:")) != -1) {
		if (letter == '?' || letter == ':') {
			notice("%s -%c\n%s", letter == '?' ? "unknown option" : "no value for",
			       optopt, usage);
			return STATUS_USAGE;
		}
		values[strchr(LETTERS, letter) - LETTERS] = optarg;
	}
	if (optind < argc) {
		notice("unexpected argument '%s'\n%s", argv[optind], usage);
		return STATUS_USAGE;
	}
	if (values[BLOCK] && !strcmp(values[BLOCK], "2048")) {
		notice("using a block size of 4096, the smallest there is, in place of 2048");
		values[BLOCK] = "4096";
	}
	return dispatch(argv[0], values);
}
