// SPDX-License-Identifier: GPL-2.0
/*
 * The crash explorer: runs the driver's engine on seeded workloads, cuts the
 * power after every device write, recovers, and checks each sector.
 *
 *   explore [-d RULE | -p | -P | -t] [-s FIRST_SEED] [-n SEEDS] [-c CRASH_POINTS]
 *   explore -l
 *
 * It stops after so many seeds, or with the seed that reaches so many points.
 * With -d, each seed plays that rule's scene in place of a random workload; -l lists them.
 * With -p, each is of an SSD that grows and that disks share. -P checks only a sample of
 * their crash points, and so gets through more seeds. With -t, each is of a tiered volume.
 */
#include <malloc.h>
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

#include "explore.h"

/* Of CPU time, so that a busy machine does not look like a hang. */
#define SEED_SECONDS	300

struct tally tally;

static struct reca_env generator;
static char replay_hint[160];

u64 random_u64(void)
{
	return reca_env_random(&generator);
}

static void die(int signal)
{
	_exit(write(STDERR_FILENO, replay_hint, strlen(replay_hint)) < 0 ? 2 : 1);
}

static void hung(int signal)
{
	static const char message[] = "the seed does not end\n";

	if (write(STDERR_FILENO, message, sizeof(message) - 1) < 0)
		_exit(2);
	die(signal);
}

void fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	die(0);
	abort();
}

/* So that a sanitizer's report ends in die() as well. */
const char *__asan_default_options(void)
{
	return "abort_on_error=1:quarantine_size_mb=16:malloc_context_size=2";
}

const char *__ubsan_default_options(void)
{
	return "abort_on_error=1";
}

static u64 number(const char *text)
{
	char *end;
	u64 n = strtoull(text, &end, 10);

	if (end == text || *end) {
		fprintf(stderr, "explore: not a number: %s\n", text);
		exit(2);
	}
	return n;
}

int main(int argc, char **argv)
{
	u64 first = 1, seeds = 0, points = 0, seed;
	char kind[80] = "";
	const char *rule = NULL;
	int option;

	while ((option = getopt(argc, argv, "d:lpPts:n:c:")) != -1) {
		if (option == '?')
			return 2;
		if (option == 'l') {
			list_scenes();
			return 0;
		}
		rule = option == 'd' ? optarg : rule;
		if (option == 'd')
			snprintf(kind, sizeof(kind), "-d %s ", rule);
		else if (strchr("pPt", option))
			snprintf(kind, sizeof(kind), "-%c ", option);
		else
			*(option == 's' ? &first : option == 'n' ? &seeds : &points) = number(optarg);
	}
	if (!seeds)
		seeds = points ? U64_MAX : 1;
	/* Or each copy of a machine would fault its memory in afresh. */
	mallopt(M_TRIM_THRESHOLD, 1 << 28);
	mallopt(M_MMAP_THRESHOLD, 1 << 24);
	signal(SIGABRT, die);
	signal(SIGPROF, hung);
#ifndef __SANITIZE_ADDRESS__
	signal(SIGSEGV, die);
#endif

	for (seed = first; seed - first < seeds && (!points || tally.crash_points < points);
	     seed++) {
		snprintf(replay_hint, sizeof(replay_hint),
			 "FAILED: replay with explore %s-s %llu\n", kind, seed);
		setitimer(ITIMER_PROF, &(struct itimerval){ .it_value.tv_sec = SEED_SECONDS },
			  NULL);
		generator.random = seed;
		if (kind[1] == 'd')
			explore_scene(rule);
		else if (tolower(kind[1]) == 'p')
			explore_pool(kind[1] == 'P');
		else
			explore_seed(kind[1] == 't');
	}
	printf("crash_points %llu\nseeds %llu\nrequests %llu\nswitches %llu\nfaults %llu\n",
	       tally.crash_points, seed - first, tally.requests, tally.switches, tally.faults);
	printf("mixed_modes %llu\nmissed_cues %llu\n", tally.mixed_modes, tally.missed_cues);
	printf("in_destage %llu\nin_journal %llu\nin_superblock %llu\nin_stop %llu\nin_recovery %llu\n",
	       tally.in_destage, tally.in_journal, tally.in_super, tally.in_stop,
	       tally.in_recovery);
	printf("in_relay %llu\nin_resync %llu\nin_label %llu\nwith_one_ssd %llu\n", tally.in_relay,
	       tally.in_resync, tally.in_label, tally.with_one_ssd);
	printf("ssds_dropped %llu\nssds_added %llu\ntrims %llu\n", tally.ssds_dropped,
	       tally.ssds_added, tally.trims);
	printf("reclaimed %llu\n", tally.reclaimed);
	printf("in_move %llu\nmoves %llu\n", tally.in_move, tally.moves);
	printf("in_homing %llu\nin_fetch %llu\nin_place_wait %llu\n", tally.in_homing,
	       tally.in_fetch, tally.in_place_wait);
	printf("salvages %llu\nexact_salvages %llu\nmended_salvages %llu\nsaved_extras %llu\n",
	       tally.salvages, tally.exact_salvages, tally.mended_salvages, tally.saved_extras);
	printf("doubted_pieces %llu\nvouched_pieces %llu\n", tally.doubted_pieces,
	       tally.vouched_pieces);
	printf("tier_disk_growths %llu\ntier_ssd_growths %llu\n", tally.tier_growths[RECA_DISK],
	       tally.tier_growths[RECA_SSD]);
	printf("disks_replaced %llu\nssds_replaced %llu\n", tally.replacements[RECA_DISK],
	       tally.replacements[RECA_SSD]);
	printf("in_copy %llu\ncopies_failed %llu\nunsure_switches %llu\npages_skipped %llu\n",
	       tally.in_copy, tally.copies_failed, tally.unsure_switches, tally.pages_skipped);
	printf("lies %llu\nlost_writes %llu\nunreadable %llu\nscribbles %llu\nscrubs %llu\n",
	       tally.lies, tally.lost_writes, tally.unreadable, tally.scribbles, tally.scrubs);
	printf("migrations %llu\nkept_clean %llu\ncold_starts %llu\n", tally.migrations,
	       tally.kept_clean, tally.cold_starts);
	if (tolower(kind[1]) == 'p')
		print_pool_tally();
	return 0;
}
