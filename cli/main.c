// SPDX-License-Identifier: GPL-2.0
/* recactl: makes, runs and inspects reca caches. */
#include "command.h"
#include "eio.h"

static const struct command *const commands[] = {
	&cmd_create, &cmd_edit,	   &cmd_clean,	&cmd_delete,   &cmd_start,  &cmd_stop,
	&cmd_detach, &cmd_attach,  &cmd_resize, &cmd_tier,     &cmd_info,   &cmd_top,
	&cmd_advise, &cmd_classes, &cmd_record, &cmd_simulate, &cmd_tenant, &cmd_warm,
	&cmd_pin,    &cmd_unpin,   &cmd_scrub,	&cmd_check,    &cmd_boot,   &cmd_ensure,
	&cmd_adopt,  &cmd_health,
};

static void print_overview(FILE *stream)
{
	fputs("Usage: recactl COMMAND [OPTIONS]\n\n"
	      "Puts an SSD in front of a disk, as a cache that adapts to its workload.\n\n"
	      "Commands:\n", stream);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(stream, "  %-9s%s\n", commands[i]->name, commands[i]->summary);
	fputs("\nExamples:\n"
	      "  recactl create -c data -d /dev/sdb -s /dev/nvme0n1p2\n"
	      "  mount /dev/reca/data /srv\n"
	      "  recactl info\n\n"
	      "'recactl COMMAND --help' explains a command; --version prints the version.\n"
	      "No command prompts. Exit status: 0 done, 1 failed, 2 bad usage; health has its own.\n", stream);
}

static enum status run(int argc, char **argv)
{
	const char *word = argv[0];

	if (!strcmp(word, "--help") || !strcmp(word, "-h") || !strcmp(word, "help")) {
		if (argc > 1 && argv[1][0] != '-' && strcmp(argv[1], "help") != 0)
			return run(2, (char *[]){ argv[1], "--help", NULL });
		print_overview(stdout);
		return STATUS_DONE;
	}
	if (!strcmp(word, "--version") || !strcmp(word, "-V")) {
		puts("recactl " RECA_VERSION);
		return STATUS_DONE;
	}
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(word, commands[i]->name) ||
		    (commands[i]->alias && !strcmp(word, commands[i]->alias)))
			return command_run(commands[i], argc, argv);
	if (*word == '-')
		return bad_usage(NULL, "expected a command, not the option '%s'", word);
	return bad_usage(NULL, "unknown command '%s'", word);
}

int main(int argc, char **argv)
{
	bool as_eio = argc && !strcmp(basename(argv[0]), "eio_cli");
	enum status status;

	if (argc < 2 && !as_eio) {
		print_overview(stderr);
		return STATUS_USAGE;
	}
	status = as_eio ? eio_run(argc - 1, argv + 1) : run(argc - 1, argv + 1);
	if (fflush(stdout) || ferror(stdout))
		return fail_errno(-errno, "cannot write the output");
	return status;
}
