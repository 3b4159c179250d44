// SPDX-License-Identifier: GPL-2.0
/*
 * Replaces a device of a tiered volume. The volume goes on with the old one while that is copied to
 * the spare.
 *
 * A disk and an SSD belong together if they have the same term. The switch gives the spare a new
 * term, and then the device that stays. So after a crash exactly one of the old device and the new
 * belongs to that one.
 */
#include "parts.h"

#define STEP_NS		(100 * NSEC_PER_MSEC)
/* Requests wait so long for a round that may be the last. */
#define PAUSE_NS	(250 * NSEC_PER_MSEC)

static struct reca_disk_super *super_of(struct reca_engine *engine)
{
	return engine->set->meta.super.block;
}

static const char *name_of(enum reca_dev dev)
{
	return dev == RECA_DISK ? "disk" : "SSD";
}

static sector_t sectors_used(struct reca_engine *engine, enum reca_dev dev)
{
	return dev == RECA_DISK ? reca_tier_disk_sectors(super_of(engine)) :
				  reca_super_ssd_bytes(super_of(engine)) >> SECTOR_SHIFT;
}

static int check_health(struct reca_engine *engine, char *why)
{
	if (!engine->tier || reca_ssd_retired(&engine->set->ssd))
		return reca_fail(why, -EIO, "the volume has failed: stop and start it first");
	return 0;
}

int reca_replace_check(struct reca_engine *engine, enum reca_dev dev, sector_t spare_sectors,
		       char *why)
{
	int error = check_health(engine, why);

	if (error)
		return error;
	if (spare_sectors < sectors_used(engine, dev))
		return reca_fail(
			why, -ENOSPC,
			"the new %s has %llu bytes, and the volume takes %llu of the old one",
			name_of(dev), spare_sectors << SECTOR_SHIFT,
			sectors_used(engine, dev) << SECTOR_SHIFT);
	return 0;
}

int reca_replace_begin(struct reca_engine *engine, enum reca_dev dev, bool skips_unreadable,
		       char *why)
{
	struct reca_replacement *r = &engine->replacement;

	if (reca_super_erase(engine->env, RECA_SPARE))
		return reca_fail(why, -EIO, "cannot write to the new %s", name_of(dev));
	*r = (struct reca_replacement){
		reca_copier_new(engine->env, dev, sectors_used(engine, dev)),
		skips_unreadable,
		STEP_NS,
		PAUSE_NS,
	};
	return r->copier ? 0 : reca_fail(why, -ENOMEM, "out of memory");
}

/* A write may have cured it, and the next round will tell. At the switch nothing is left to copy. */
static bool is_read_again(const struct reca_copier *c, u64 page)
{
	u32 chunk = pages_to_sectors(page) >> c->shift;

	return reca_marks_has(&c->written, chunk) || reca_marks_has(&c->due, chunk);
}

static int check_unreadable(struct reca_engine *engine, char *why)
{
	struct reca_copier *c = engine->replacement.copier;

	for (u32 i = 0; i < c->nr_unreadable && !engine->replacement.skips_unreadable; i++) {
		u64 page = reca_page_held(engine->tier, c->source, c->unreadable[i]);

		if (page != RECA_NOWHERE && !is_read_again(c, c->unreadable[i]) &&
		    RECA_RULE(unreadable_data_stops_copy))
			return reca_fail(
				why, -ENODATA,
				"the old %s cannot read the 4 KiB at sector %llu of the volume",
				name_of(c->source), pages_to_sectors(page));
	}
	return 0;
}

/* Each round is flushed, so that the last leaves little for callers to wait for. */
static int copy(struct reca_engine *engine, u64 ns, char *why)
{
	struct reca_copier *c = engine->replacement.copier;
	int error = reca_copier_step(c, ns, why) ?: check_unreadable(engine, why);

	if (error || !reca_copier_round_over(c))
		return error ?: RECA_REPLACE_GOES_ON;
	if (RECA_RULE(spare_is_flushed_before_switch) &&
	    reca_io_sync_flush(engine->env, NULL, RECA_SPARE))
		return reca_fail(why, -EIO, "cannot flush the new %s", name_of(c->source));
	return 0;
}

int reca_replace_step(struct reca_engine *engine, char *why)
{
	return check_health(engine, why) ?: copy(engine, engine->replacement.step_ns, why);
}

/*
 * The new disk has zeroes for what guests had also at home. They must write it again, and the
 * backup must know.
 */
static int protect_guests(struct reca_engine *engine, char *why)
{
	struct reca_copier *c = engine->replacement.copier;

	if (c->source != RECA_DISK || !c->nr_unreadable)
		return 0;
	for (u32 i = 0; i < c->nr_unreadable && RECA_RULE(unreadable_home_is_stale); i++)
		reca_home_page_lost(engine->tier, c->unreadable[i]);
	if (RECA_RULE(backup_knows_unreadable_home) && reca_backup_catch_up(engine->tier))
		return reca_fail(why, -EIO, "cannot write to the old disk");
	reca_copier_turn(c);
	return copy(engine, U64_MAX, why);
}

int reca_replace_turn(struct reca_engine *engine, char *why)
{
	struct reca_copier *c = engine->replacement.copier;
	int error = check_health(engine, why);

	if (error)
		return error;
	if (reca_meta_save(&engine->set->meta, &engine->set->meta.ledger.lone))
		return reca_fail(why, -EIO,
				 "the map cannot be saved: the disk or the SSD gives errors");
	engine->set->ssd.copier = c;
	reca_copier_turn(c);
	if (c->rounds == 1)
		return RECA_REPLACE_GOES_ON;
	return copy(engine, c->brake == RECA_BRAKE_FULL ? U64_MAX : engine->replacement.pause_ns, why) ?:
		       protect_guests(engine, why);
}

static int mark_spare_ssd(struct reca_engine *engine, u64 term)
{
	struct reca_copier *c = engine->replacement.copier;
	struct reca_buf *buf = c->batches[0].buf;
	int error = 0;

	for (u32 age = 0; age < RECA_SUPER_COPIES && !error; age++) {
		struct reca_disk_super *sb = reca_buf_block(buf, 0);
		u64 generation = engine->set->meta.super.generation - age;
		struct reca_transfer t = reca_copy_transfer(RECA_SPARE, RECA_WRITE,
							    RECA_SUPER_START,
							    generation % RECA_SUPER_COPIES, buf);

		*sb = *super_of(engine);
		sb->generation = cpu_to_le64(generation);
		sb->term = cpu_to_le64(term);
		sb->written_bytes[0] = cpu_to_le64(c->copied_bytes);
		reca_block_seal(sb, RECA_SUPER_MAGIC, RECA_FORMAT_VERSION, 0);
		error = reca_io_sync(engine->env, NULL, &t);
	}
	return error;
}

static int mark_spare(struct reca_engine *engine, enum reca_dev dev, u64 term)
{
	if (!RECA_RULE(spare_has_term_before_switch))
		return 0;
	return dev == RECA_DISK ? reca_tier_write_labels(engine->tier, RECA_SPARE, term) :
				  mark_spare_ssd(engine, term);
}

static int mark_partner(struct reca_engine *engine, enum reca_dev dev, u64 term,
			const char *disk_id)
{
	super_of(engine)->term = cpu_to_le64(term);
	if (dev == RECA_DISK)
		memcpy(super_of(engine)->disk_id, disk_id, RECA_DISK_ID_SIZE);
	if (!RECA_RULE(switch_is_durable_before_use))
		return 0;
	return dev == RECA_DISK ? reca_meta_write_supers(&engine->set->meta, RECA_SUPER_OPEN) :
				  reca_tier_write_labels(engine->tier, RECA_DISK, term);
}

static void give_up_unreadable(struct reca_engine *engine, char *why)
{
	struct reca_copier *c = engine->replacement.copier;
	u32 lost = 0;

	for (u32 i = 0; i < c->nr_unreadable; i++) {
		u64 page = reca_page_held(engine->tier, c->source, c->unreadable[i]);

		if (page != RECA_NOWHERE)
			reca_env_report(engine->env, super_of(engine)->name, RECA_FAULT_LOST,
					pages_to_sectors(page), RECA_PAGE_SECTORS);
		lost += page != RECA_NOWHERE;
	}
	if (lost)
		reca_fail(
			why, 0,
			"gave up %u KiB that the old %s could not read; the kernel's log has the sectors",
			lost * (RECA_PAGE_BYTES >> 10), name_of(c->source));
	else if (c->nr_unreadable && c->source == RECA_SSD)
		reca_fail(why, 0, "the old SSD had unreadable pages: run scrub, to mend the map");
}

/* The next start may take either device, so the two must stay alike. */
static int fail_volume(struct reca_engine *engine, char *why)
{
	if (RECA_RULE(unsure_switch_fails_volume)) {
		reca_set_unload(engine->set);
		reca_engine_enter(engine, RECA_PHASE_CLOSED);
	}
	return reca_fail(
		why, -EIO,
		"the device that stays has failed a write: stop and start the volume, with all three connected");
}

int reca_replace_switch(struct reca_engine *engine, const char *disk_id, char *why)
{
	struct reca_copier *c = engine->replacement.copier;
	/* It is random, as a spare from an attempt that was cut short must not have it too. */
	u64 term = (reca_env_random(engine->env) >> 2) + 2;

	if (mark_spare(engine, c->source, term))
		return reca_fail(why, -EIO, "cannot write to the new %s", name_of(c->source));
	if (mark_partner(engine, c->source, term, disk_id))
		return fail_volume(engine, why);
	/* If this fails, its term keeps it out. */
	reca_super_erase(engine->env, c->source);
	if (c->source == RECA_SSD)
		reca_odometer_set(&engine->set->ssd.odometer, RECA_SSD, c->copied_bytes);
	give_up_unreadable(engine, why);
	return 0;
}
