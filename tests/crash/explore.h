/* SPDX-License-Identifier: GPL-2.0 */
/* What all parts of the crash explorer share. Everything random comes from one seed. */
#ifndef EXPLORE_H
#define EXPLORE_H

#include "reca_env.h"

struct tally {
	u64 crash_points;
	u64 in_recovery, in_stop, in_destage, in_journal, in_super;
	u64 requests, switches, faults;
	u64 in_relay, in_resync, in_label, with_one_ssd, ssds_dropped, ssds_added, trims, reclaimed;
	u64 in_move, in_homing, in_fetch, in_place_wait, moves;
	u64 lies, lost_writes, unreadable, scribbles, scrubs, migrations, kept_clean, cold_starts;
	u64 salvages, exact_salvages, mended_salvages, saved_extras, doubted_pieces, vouched_pieces;
	u64 tier_growths[RECA_NR_DEVS], replacements[RECA_NR_DEVS];
	u64 in_copy, copies_failed, unsure_switches, pages_skipped;
	u64 mixed_modes;	/* requests made while two streams had different write policies */
	u64 missed_cues;	/* a scene waited for a transfer that never came */
};

extern struct tally tally;

u64 random_u64(void);

static inline u32 random_below(u32 n)
{
	return reciprocal_scale(random_u64(), n);
}

static inline bool one_in(u32 n)
{
	return n && !random_below(n);
}

#define random_of(array)	((array)[random_below(ARRAY_SIZE(array))])

/* Prints the message, and the seed that replays it. */
__attribute__((__noreturn__)) __printf(1, 2) void fail(const char *format, ...);

/* memory.c */
void *must_alloc(size_t count, size_t size);
void *must_grow(void *array, size_t count, size_t *room, size_t size);

/* A whole device's worth, zeroed. */
u64 *tokens_alloc(size_t count);
void tokens_free(u64 *tokens);

/* workload.c */
void explore_seed(bool tiered);

/* stage.c */
void list_scenes(void);
void explore_scene(const char *rule);

/* pool.c. With @samples, it checks only some of its crash points. */
void explore_pool(bool samples);
void print_pool_tally(void);

/* For recycle.c: the linker's names for the C library's own. */
int __real_posix_memalign(void **memory, size_t alignment, size_t bytes);
void __real_free(void *memory);

#endif
