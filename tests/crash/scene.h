/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A scene is a short script that leads to a state which random workloads seldom reach. It runs on
 * the same machine as they do, with the same crash points, and only the model judges it.
 */
#ifndef SCENE_H
#define SCENE_H

#include "run.h"

#define PAGE	RECA_PAGE_SECTORS

struct scene {
	const char *rule;	/* that it is for */
	void (*play)(struct run *run);
	enum reca_mode mode;
	u32 ssd_pages, block_order;
	bool tier, ram, pair, sole_writer, no_checksums;
};

/* scenes.c and scenes_tier.c. Each list ends with an empty one. */
extern const struct scene cache_scenes[], tier_scenes[];

/* stage.c. The second waits for the request, and every other, to end. */
void begin_request(struct run *run, enum reca_op op, u32 start, u32 sectors);
void request(struct run *run, enum reca_op op, u32 start, u32 sectors);

void fail_a_flush(struct run *run);

/* Runs the machine and its timers for so long. */
void pass_time(struct run *run, u32 seconds);

typedef bool transfer_test(const struct machine *m, const struct reca_transfer *t);
transfer_test is_disk_flush;

/* As if other CPUs did that just before the next copy to or from a caller's memory. */
void before_next_copy(struct run *run, void (*act)(struct run *run));

/* Runs the machine until it sends such a transfer, which then stays undone until the release. */
void hold_next(struct run *run, transfer_test *test);
void release_held(struct run *run);

/* From now on each write has so many crash points, as few cuts tear it in any one way. */
void cut_often(struct run *run, u32 cuts);

/* The power is to fail in the next such write, which lands but for its first @lost sectors. */
void plan_cut(struct run *run, transfer_test *test, u32 lost);
/* Waits for that cut, and goes on with the machine that it left, which has yet to be started. */
void take_cut(struct run *run);
/* The same for a cut at this moment. */
void cut_now(struct run *run);
/* The same for a crash that leaves the power on, and the next such write in its device's cache. */
void crash_after(struct run *run, transfer_test *test);

#endif
