// SPDX-License-Identifier: GPL-2.0
/*
 * workload NAME|TRACE FILE: writes a built-in workload or a trace to FILE, for
 * the guest's replay. Prints the MiB that it touches.
 */
#include <err.h>
#include <math.h>

#include "../vm/tools/replay.h"
#include "reca_types.h"
#include "trace/spool.h"

#define MIB		2048ULL		/* sectors */
#define GIB		(1024 * MIB)
#define DISK_SECTORS	(2048 * GIB)
#define MAX_GAP_NS	(10 * NSEC_PER_MSEC)

static FILE *output;
static struct tally touched;

static void emit(bool write, u64 sector, u32 sectors, u64 gap_ns)
{
	struct replay_request request = { sector, min(gap_ns, MAX_GAP_NS), sectors, write };

	if (sectors > REPLAY_MAX_SECTORS || sector + sectors > DISK_SECTORS)
		errx(1, "a request is over 32 MiB, or beyond the simulated disk's 2 TiB");
	reca_for_each_page(page, sector, sector + sectors)
		tally_at(&touched, page);
	fwrite(&request, sizeof(request), 1, output);
}

static u64 any(u64 count)
{
	return drand48() * count;
}

/* Four fifths of the draws fall on a fifth of the items, and so on within those. */
static u64 popular(u64 count)
{
	u64 rank = count * pow(drand48(), log(0.2) / log(0.8));

	/* A prime scatters the ranks. */
	return rank * 2654435761U % count;
}

/* 8 KiB pages of a table, three reads to a write, and a log that is appended to. */
static void database(void)
{
	for (u64 i = 0, log = 100 * GIB; i < 24000; i++) {
		bool write = !any(4);

		emit(write, 16 * popular(GIB / 16), 16, 500 * NSEC_PER_USEC);
		if (write)
			emit(true, log += 8, 8, 0);
	}
}

/* Files of 16 to 512 KiB, read whole in pieces of 32 KiB; one in five is written. */
static void files(void)
{
	for (int i = 0; i < 5000; i++) {
		u64 file = popular(20000), sectors = 32 << file % 6;
		bool write = !any(5);

		for (u64 at = 0; at < sectors; at += 64)
			emit(write, file * 8 * MIB + at, min(64ULL, sectors - at),
			     at ? 0 : 2 * NSEC_PER_MSEC);
	}
}

/* A cache can do nothing for these two. What counts is that it does no harm. */
static void uniform(void)
{
	for (int i = 0; i < 16000; i++)
		emit(false, 8 * any(DISK_SECTORS / 8), 8, 0);
}

static void scan(void)
{
	for (u64 at = 0; at < GIB; at += 256)
		emit(false, at, 256, 0);
}

static enum status copy(const struct trace_request *r, void *context)
{
	u64 *last = context;

	if (r->op == RECA_READ || r->op == RECA_WRITE) {
		emit(r->op == RECA_WRITE, r->sector, r->sectors,
		     r->time > *last ? r->time - *last : 0);
		*last = r->time;
	}
	return STATUS_DONE;
}

static const char *const names[] = { "database", "files", "uniform", "scan" };
static void (*const makers[])(void) = { database, files, uniform, scan };

static void make(char *name)
{
	int known = find_word(names, ARRAY_SIZE(names), name);
	struct spool spool = {};
	u64 last = U64_MAX;

	if (known >= 0)
		makers[known]();
	else if (spool_load(&spool, &name, 1) || spool_replay(&spool, copy, &last))
		exit(1);
	spool_free(&spool);
}

int main(int argc, char **argv)
{
	output = argc == 3 ? fopen(argv[2], "w") : NULL;
	if (!output)
		errx(2, "usage: workload NAME|TRACE FILE");
	srand48(1);
	make(argv[1]);
	if (ferror(output) | fclose(output))
		err(1, "%s", argv[2]);
	printf("%zu\n", touched.count / RECA_REGION_PAGES);
	return 0;
}
