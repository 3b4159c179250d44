// SPDX-License-Identifier: GPL-2.0
/* A tiered volume's devices grow under it, or are replaced. */
#include "run.h"

/* Each makes every later crash point slower. */
#define MAX_RESIZES	5
#define MAX_SWAPS	4

bool has_had_trouble(const struct run *run)
{
	return memchr_inv(run->m->faults, 0, sizeof(run->m->faults)) || run->model.wounded;
}

/* The model takes new blocks for zeroes. */
static void zero_rest_of_disk(struct machine *m)
{
	struct medium *disk = &m->media[RECA_DISK];

	for (u32 s = reca_tier_disk_sectors(m->set.meta.super.block); s < disk->sectors; s++) {
		disk->current[s] = 0;
		disk->durable[s] = 0;
	}
}

static int take_up(struct machine *m, enum reca_dev dev, char *why)
{
	struct reca_members members = machine_members(m);

	if (dev == RECA_SSD)
		return reca_set_grow(&m->set, &members, why);
	zero_rest_of_disk(m);
	return reca_engine_grow_tier(&m->engine, m->media[RECA_DISK].sectors, why);
}

void resume_or_restart(struct run *run)
{
	if (!reca_engine_resume(&run->m->engine))
		return;
	end_faults(run);
	unload(run->m);
	start_after_crash(run);
}

/* The growth has closed every zone, so a crash forgets none. */
static void check_sums_stay(const struct run *run)
{
	const struct reca_sums *sums = run->m->engine.tier->sums;
	size_t mark = tokens_mark();
	struct machine *after = crashed_copy(run->m);

	recover(after, &run->expect);
	if (sums && after->engine.tier->sums &&
	    memcmp(sums->sums, after->engine.tier->sums->sums, sums->nr_pages * sizeof(u32)) != 0)
		fail("after a crash: a growth has changed the checksums");
	machine_free(after);
	tokens_release(mark);
}

void grow_device(struct run *run, enum reca_dev dev, u32 sectors)
{
	struct machine *m = run->m;
	char why[RECA_MESSAGE_SIZE];
	u32 before = run->model.sectors;
	int error;

	reca_env_wait(&m->env, !run->model.nr_busy);
	medium_grow(&m->media[dev], m->media[dev].sectors + sectors);
	reca_engine_suspend(&m->engine);
	error = take_up(m, dev, why);
	if (error && error != -ENOSPC && !has_had_trouble(run))
		fail("a growth failed with no fault: %s", why);
	if (!error && dev == RECA_SSD)
		check_sums_stay(run);
	if (m->faults[RECA_SSD])
		model_forget_sums(&run->model, 0, run->model.sectors);
	resume_or_restart(run);
	if (error)
		return;
	model_grow(&run->model, m->engine.disk.sectors);
	tally.tier_growths[dev] += run->model.sectors > before;
	run->hot[random_below(NR_HOT_SPOTS)] = before - random_below(16);
	crash_point(m, &run->expect);
}

void change_devices(struct run *run)
{
	u32 block = run->m->tier_block_bytes >> SECTOR_SHIFT;

	if (run->m->engine.replacement.copier)
		go_on_replacing(run);
	else if (one_in(run->odds.swap) && run->swaps++ < MAX_SWAPS)
		begin_replacing(run);
	if (run->m->engine.replacement.copier || !one_in(run->odds.resize) ||
	    run->resizes++ >= MAX_RESIZES)
		return;
	if (one_in(2))
		grow_device(run, RECA_DISK, random_below(12 * block));
	else
		grow_device(run, RECA_SSD,
			    pages_to_sectors(pick(20, 40, 60)) + random_below(8 * block));
}
