/* SPDX-License-Identifier: GPL-2.0 */
/* The run of one seed. */
#ifndef RUN_H
#define RUN_H

#include "recovery.h"

#define NR_HOT_SPOTS	4
#define NR_STREAMS	3

/* How often things happen in this seed: one in so many, or 0 for never. */
struct odds {
	u32 flush, fua, discard, zero, unaligned, large, cold, sequential;
	u32 knobs, restart, crash, replace, fault, bad_write, clean, sleep, slow_ssd, grow;
	u32 lie, scribble, scrub, sums, old, idle;
	u32 resize, swap;	/* of a tiered volume's devices */
};

struct run {
	struct machine *m;
	struct model model;
	struct expectation expect;
	struct odds odds;
	u32 requests, depth, hot_sectors;
	u32 nr_streams, write_percent[NR_STREAMS];
	u32 hot[NR_HOT_SPOTS], next_sector;
	u32 resizes, swaps;
	u8 first_tenant;
	bool write_back_allowed, stopping, forgetful;
	enum reca_dev liar;
};

#define pick(...)	({ static const u32 choices[] = { __VA_ARGS__ }; random_of(choices); })

/* workload.c */
struct reca_settings random_knobs(const struct run *run);
void choose_odds(struct run *run, bool big);
void expect_losses(struct run *run);
bool in_step(const struct reca_mirror *mirror);
void take_machine(struct run *run, struct machine *m);
void submit_one(struct run *run);
void tear_down(struct run *run);

/* upsets.c */
enum reca_dev choose_victim(struct run *run);
void seem_large(struct reca_evictor *ev);
void end_faults(struct run *run);
void scrub(struct run *run);
void calm_down(struct run *run);
void flush(struct run *run);
void format(struct run *run);
void unload(struct machine *m);
/* Writes every page that may have been lost. */
void heal(struct run *run);
/* Starts the machine, checks what it serves, and has the model go on from there. */
void start_after_crash(struct run *run);
void restart(struct run *run);
void add_ssd(struct run *run);
void perturb(struct run *run);

/* devices.c: those of a tiered volume. The first makes one larger by so many sectors. */
void grow_device(struct run *run, enum reca_dev dev, u32 sectors);
void change_devices(struct run *run);
bool has_had_trouble(const struct run *run);
/* A volume that has been closed comes back as after a crash. */
void resume_or_restart(struct run *run);

/* spare.c: begins to replace one of them, or goes on with that. */
void begin_replacing(struct run *run);
void go_on_replacing(struct run *run);

#endif
