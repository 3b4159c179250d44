// SPDX-License-Identifier: GPL-2.0
/* A device of a tiered volume is replaced, while requests go on and any of the three may fail. */
#include "run.h"

#define HEADER_SECTORS	(RECA_SUPER_COPIES * RECA_SUPER_STRIDE * RECA_PAGE_SECTORS)

static void end_replacing(struct run *run, int error, const char *why)
{
	if (error && !has_had_trouble(run))
		fail("a replacement failed with no fault: %s", why);
	tally.copies_failed += !!error;
	run->m->bad_sector = 0;
	run->m->faults[RECA_SPARE] = 0;
	reca_replace_end(&run->m->engine);
}

/* The device is not erased after all, as if the power had failed just then. */
static void put_back(struct medium *old, const u64 *header)
{
	for (u32 s = 0; s < HEADER_SECTORS; s++)
		medium_write(old, 0, s, header[s]);
	medium_complete(old, 0, true);
}

static int switch_over(struct run *run, char *why)
{
	static const char disk_id[RECA_DISK_ID_SIZE] = "spare";
	struct machine *m = run->m;
	u64 header[HEADER_SECTORS];
	int error;

	memcpy(header, m->media[m->replaced].current, sizeof(header));
	if (run->odds.fault && one_in(3))
		m->fault_odds[m->replaced == RECA_DISK ? RECA_SSD : RECA_DISK] = 2;
	error = reca_replace_switch(&m->engine, disk_id, why);
	tally.unsure_switches += m->engine.phase == RECA_PHASE_CLOSED;
	if (error)
		return error;
	tally.replacements[m->replaced]++;
	tally.pages_skipped += m->engine.replacement.copier->nr_unreadable;
	machine_swap_spare(m);
	if (one_in(2))
		put_back(&m->media[RECA_SPARE], header);
	return 0;
}

/* A bad sector under a guest's copy must cost nothing, even once that guest goes home. */
static void spoil_a_home(struct machine *m)
{
	struct reca_tier *tier = m->engine.tier;

	for (u32 i = 0; i < tier->ssd_blocks && !m->bad_sector; i++) {
		u64 block = reca_block_in(tier, to_slot(i));

		if (block == RECA_NOWHERE || reca_is_extra(tier, block) ||
		    tier->residents[i].stale || (reca_spot_of(tier, block).absent & 1))
			continue;
		m->bad_sector = reca_home_sector(tier, block);
		reca_copier_note(m->engine.replacement.copier,
				 &(struct reca_transfer){ .dev = RECA_DISK,
							  .sector = m->bad_sector,
							  .sectors = 1 });
	}
}

/* With an @error it only ends the replacement. */
static void turn(struct run *run, int error, char *why)
{
	struct machine *m = run->m;

	reca_env_wait(&m->env, !run->model.nr_busy);
	/* Giving up a page is right only for one that the SSD has spoilt. */
	m->engine.replacement.skips_unreadable &= !m->faults[RECA_SSD];
	if (m->engine.replacement.skips_unreadable)
		m->fault_odds[RECA_SSD] = 0;
	reca_engine_suspend(&m->engine);
	if (m->replaced == RECA_DISK && m->engine.replacement.copier->rounds && run->swaps % 2)
		spoil_a_home(m);
	error = error ?: reca_replace_turn(&m->engine, why) ?: switch_over(run, why);
	if (error <= 0)
		end_replacing(run, error, why);
	resume_or_restart(run);
	if (error <= 0)
		crash_point(m, &run->expect);
}

void begin_replacing(struct run *run)
{
	struct machine *m = run->m;
	enum reca_dev dev = one_in(2) ? RECA_DISK : RECA_SSD;
	char why[RECA_MESSAGE_SIZE];
	int error;

	m->replaced = dev;
	machine_plug(m, RECA_SPARE, m->media[dev].sectors + pick(0, 0, 64));
	m->fault_odds[RECA_SPARE] = run->odds.fault ? pick(0, 0, 8) : 0;
	error = reca_replace_check(&m->engine, dev, m->media[RECA_SPARE].sectors, why) ?:
		reca_replace_begin(&m->engine, dev, dev == RECA_SSD && one_in(2), why);
	if (error) {
		end_replacing(run, error, why);
		return;
	}
	m->engine.replacement.step_ns = pick(0, 200 * NSEC_PER_USEC);
	m->engine.replacement.pause_ns = pick(0, 0, NSEC_PER_SEC);
	m->engine.replacement.copier->batch_sectors /= RECA_PAGE_SECTORS * pick(1, 4, 16);
	m->engine.replacement.copier->batch_sectors *= RECA_PAGE_SECTORS;
	turn(run, 0, why);
}

void go_on_replacing(struct run *run)
{
	struct machine *m = run->m;
	char why[RECA_MESSAGE_SIZE];
	int error;

	if (one_in(2))
		return;
	m->fault_odds[RECA_SPARE] = one_in(24) ? 2 : 0;
	error = reca_replace_step(&m->engine, why);
	m->fault_odds[RECA_SPARE] = 0;
	if (error <= 0)
		turn(run, error, why);
}
