// SPDX-License-Identifier: GPL-2.0
#include <sys/stat.h>

#include "sim/report.h"

#define MAX_RUNS	10000

/* Each combination of the lists that the knobs were given. */
struct combinations {
	struct sim_config *configs;
	size_t count;
};

static enum status too_many(const struct arguments *args)
{
	return bad_usage(args->command, "the lists make more than the limit of %d runs", MAX_RUNS);
}

static enum status multiply(struct combinations *all, const struct arguments *args, enum knob knob)
{
	static const char *const defaults[NR_OPTION_KNOBS] = {
		"auto,auto-wb", "auto", "auto", "adaptive", "one",
	};
	const char *list = args->value[OPT_MODE + knob] ?: defaults[knob];
	char items[STUDY_MAX_LIST][RECA_NAME_SIZE], why[REASON_SIZE];
	size_t count = study_split(list, items);
	struct sim_config *more;
	struct knobs knobs;

	if (!count)
		return bad_value(args, OPT_MODE + knob, list, "up to 32 values");
	for (size_t i = 0; i < count; i++)
		if (!knobs_set(&knobs, knob, items[i], why))
			return bad_usage(args->command, "%s", why);
	if (all->count * count > MAX_RUNS)
		return too_many(args);
	more = need_memory(calloc(all->count * count, sizeof(*more)));
	for (size_t i = 0; i < all->count * count; i++) {
		more[i] = all->configs[i / count];
		knob_apply(knob, items[i % count], &more[i].knobs);
	}
	free(all->configs);
	all->configs = more;
	all->count *= count;
	return STATUS_DONE;
}

static enum status run_all(struct study *study, const struct combinations *all,
			   const struct arguments *args)
{
	const char *model = args->value[OPT_MODEL];

	study_add(study, RUN_DISK, 0);
	for (u64 size = study_size_after(study, 0); size; size = study_size_after(study, size)) {
		const struct reca_hint *hints = NULL;

		if (model && study_advise(study, model, size, &hints))
			return STATUS_FAILED;
		for (size_t i = 0; i < all->count; i++) {
			struct sim_config *config = &study_add(study, RUN_CACHE, size)->config;

			config->knobs = all->configs[i].knobs;
			config->hints = hints;
		}
		for (int i = 0; i < study->nr_tiers; i++)
			study_add(study, RUN_TIER, size)->config.tier_block_bytes = study->tiers[i];
		if (!(args->given & OPT(NO_OPTIMUM)))
			study_add(study, RUN_OPTIMUM, size);
	}
	return study_run(study);
}

static enum status check_plan(const struct study *study, const struct combinations *all,
			      const struct arguments *args)
{
	const char *page = args->value[OPT_REPORT];
	bool advised = false;
	struct stat a, b;

	for (size_t i = 0; i < all->count; i++)
		advised |= all->configs[i].knobs.settings.policy == &reca_rnn;
	if (advised != !!args->value[OPT_MODEL])
		return bad_usage(args->command, "-p rnn and --model need each other");
	if (all->count * study->nr_sizes > MAX_RUNS)
		return too_many(args);
	for (int i = 0; i < args->nr_operands && page && !stat(page, &a); i++)
		if (!stat(args->operands[i], &b) && a.st_dev == b.st_dev && a.st_ino == b.st_ino)
			return bad_usage(args->command, "--report would overwrite the trace %s",
					 page);
	return STATUS_DONE;
}

static enum status write_page(const struct study *study, const char *path)
{
	FILE *page = fopen(path, "we");
	bool failed = !page;

	if (page) {
		report_html(study, page);
		failed = ferror(page) | fclose(page);
	}
	return failed ? fail_errno(-errno, "cannot write %s", path) : STATUS_DONE;
}

/* The page comes last, so that a bad name for it does not cost the figures. */
static enum status report(const struct study *study, const struct arguments *args)
{
	if (args->given & OPT(JSON))
		report_json(study);
	else if (args->given & OPT(CSV))
		report_csv(study);
	else
		report_table(study);
	return args->value[OPT_REPORT] ? write_page(study, args->value[OPT_REPORT]) : STATUS_DONE;
}

static enum status simulate(const struct arguments *args)
{
	struct combinations all = { .count = 1 };
	struct study *study;
	enum status status;

	if (!args->nr_operands)
		return bad_usage(args->command, "simulate needs a TRACE, or - for standard input");
	study = study_new();
	status = study_configure(study, args);
	all.configs = need_memory(malloc(sizeof(*all.configs)));
	all.configs[0] = study->base;
	for (int knob = 0; knob < NR_OPTION_KNOBS && !status; knob++)
		status = multiply(&all, args, knob);
	status = status ?: check_plan(study, &all, args);
	if (args->given & OPT(POOL))
		status = status ?: study_pool(study, args, all.configs, all.count);
	else
		status = status ?: study_load(study, args, args->operands, args->nr_operands) ?:
			 run_all(study, &all, args) ?: report(study, args);
	free(all.configs);
	study_free(study);
	return status;
}

const struct command cmd_simulate = {
	.name = "simulate",
	.summary = "show what a cache would do for a block trace",
	.synopsis = "TRACE... [--size LIST] [-m LIST] [-p LIST] [-b LIST] [OPTIONS]",
	.description =
		"Replays a trace on the driver's own engine and on models of a disk and an SSD,\n"
		"with no root and no module. Sizes and settings take lists with commas, and\n"
		"each combination is run, beside the bare disk and Belady's cache, which knows the\n"
		"future but never prefetches. It ends with a recommended size. The default\n"
		"modes are auto and auto-wb. Several traces follow each other; - is standard input.\n\n"
		"The format is recognised: msr, spc, fiu, tencent, alibaba, systor, disksim,\n"
		"blkparse, blktrace, iolog, iosnoop or biosnoop. It may be compressed, in UTF-16,\n"
		"or in a tar or a zip. A trace's volumes are laid side by side on one disk.\n\n"
		"With --pool, each trace has a disk of its own and they run at once: with no SSD,\n"
		"with the SSD cut into equal parts, and with all of it as one pool.\n",
	.examples =
		"  blktrace -d /dev/sdb -w 600 && recactl simulate sdb.blktrace.0\n"
		"  recactl simulate web.csv.xz --size 5%,10%,20%,40% --report web.html\n"
		"  recactl simulate db.iolog --size 8G -m wb -p lru,arc -b 4K,64K --csv\n"
		"  recactl simulate db.iolog --ssds 2 --ram 1% --ram-policy ef,wed,adaptive\n"
		"  recactl simulate --pool db.iolog web.csv.xz mail.csv.xz --size 100G\n"
		"  recactl simulate db.iolog --tier 4K,64K,1M\n"
		"  recactl simulate db.iolog -p lru,rnn --model db.model --warmup 50%\n"
		"  recactl simulate db.iolog --ssd-model read_mbps=3000,read_us=20\n"
		"  recactl simulate db.iolog --callers 32 --disk-model array --ssd-model nvme\n",
	.optional = OPT_KNOBS | OPT_REPLAY | OPT(CLASSES) | OPT(ERASE_BLOCK) | OPT(NO_OPTIMUM) |
		    OPT(RAM) | OPT(SSDS) | OPT(READ_SSD_MODEL) | OPT(TIER) | OPT(MODEL) |
		    OPT(POOL) | OPT(JSON) | OPT(CSV) | OPT(REPORT),
	.exclusive = OPT(JSON) | OPT(CSV),
	.knob_lists = true,
	.max_operands = INT_MAX,
	.run = simulate,
};
