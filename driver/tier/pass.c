// SPDX-License-Identifier: GPL-2.0
/* What a pass of the backup writes, and in which order. */
#include "tier.h"

/* After so many failures a side is made void, so that homes need not wait for it. */
#define VOID_FAILURES	4
#define STUCK_FAILURES	8

void reca_backup_note(struct reca_tier *tier, u32 number)
{
	struct reca_backup *b = &tier->backup;

	if (!b->kept)
		return;
	/* A pass that takes the mark after it has been seen here must find the change. */
	smp_mb();
	for (u32 side = 0; side < RECA_BACKUP_SIDES; side++)
		if (reca_marks_add(&b->changed[side], number / RECA_BACKUP_RECORDS) &&
		    !xchg(&b->noticed, true))
			reca_backup_kick(tier);
}

static void mark_segments(struct reca_backup *b, u32 side, u32 first, u32 count)
{
	for (u32 segment = first; segment < first + count; segment++)
		reca_marks_add(&b->changed[side], segment);
}

static void describe_guest(struct reca_tier *tier, struct reca_entry entry, u64 block,
			   struct reca_disk_backup_record *to)
{
	const struct reca_resident *resident = &tier->residents[from_slot(entry.slot)];
	u32 absent = reca_map_sum(tier->map, entry.slot), lacked = resident->stale;

	/* Until the flush, a home may still have what its last occupant left there. */
	if (RECA_RULE(unflushed_home_counts_as_stale))
		lacked |= READ_ONCE(resident->homing);
	to->block = cpu_to_le64(block + 1);
	to->lost = cpu_to_le32(lacked & ~absent);
	to->zeroes = cpu_to_le32(entry.health == RECA_LOST ? absent : 0);
}

static void describe_slot(struct reca_tier *tier, reca_slot_t slot,
			  struct reca_disk_backup_record *to)
{
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;
	reca_page_t block;

	if (!reca_map_lock_slot(tier->map, slot, &block, &region, &flags))
		return;
	entry = reca_map_get(&region, slot);
	if (entry.valid)
		describe_guest(tier, entry, from_page(block), to);
	reca_region_unlock(&region, flags);
}

/*
 * An extra has its place before it has its data, but is not dirty until then. It enters a home
 * with FUA, so the backup needs no flush before it says that the data is there.
 */
static void describe_extra(struct reca_tier *tier, reca_slot_t slot,
			   struct reca_disk_backup_record *to)
{
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;

	reca_map_locate_slot(tier->map, slot, &region);
	reca_region_lock(&region, flags);
	entry = reca_map_entry(tier->map, slot);
	if (entry.valid && (entry.dirty || !RECA_RULE(backup_has_only_written_extras)))
		to->place = cpu_to_le64(from_page(reca_map_page(tier->map, slot)) + 1);
	reca_region_unlock(&region, flags);
}

static void gather_segment(struct reca_tier *tier, u32 segment, struct reca_disk_backup *to)
{
	u32 first = segment * RECA_BACKUP_RECORDS,
	    extras = reca_map_size(tier->map) - tier->ssd_blocks;

	reca_marks_remove(&tier->backup.changed[tier->backup.pass.side], segment);
	memset(to, 0, sizeof(*to));
	to->segment = cpu_to_le32(segment);
	for (u32 i = 0; i < RECA_BACKUP_RECORDS && first + i < tier->ssd_blocks; i++) {
		describe_slot(tier, to_slot(first + i), &to->records[i]);
		if (first + i < extras)
			describe_extra(tier,
				       reca_extra_slot(tier, reca_extra_block(tier, first + i)),
				       &to->records[i]);
	}
	reca_block_seal_salted(to, RECA_BACKUP_SEGMENT_MAGIC, reca_backup_salt(tier->backup.super));
}

/* It takes the unchanged ones in between too, which costs less than a second transfer. */
static void gather(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;
	struct reca_backup_pass *p = &b->pass;
	const struct reca_marks *changed = &b->changed[p->side];

	p->first = reca_marks_next(changed, p->first);
	if (p->first == RECA_MARKS_END)
		return;
	p->count = min_t(u32, changed->size - p->first, b->most_segments);
	while (!reca_marks_has(changed, p->first + p->count - 1))
		p->count--;
	for (u32 i = 0; i < p->count; i++) {
		gather_segment(tier, p->first + i, reca_buf_block(b->buf, i));
		reca_env_yield();
	}
}

static struct reca_transfer header_transfer(struct reca_backup *b, u32 side, u32 state)
{
	struct reca_disk_super *header = reca_buf_block(b->buf, 0);

	*header = *b->super;
	header->generation = cpu_to_le64(++b->generation);
	header->state = cpu_to_le32(state);
	header->backup_time = cpu_to_le64(b->pass.began);
	reca_block_seal(header, RECA_BACKUP_MAGIC, RECA_FORMAT_VERSION, 0);
	return reca_copy_transfer(RECA_DISK, RECA_WRITE, RECA_BACKUP_HEADER_START, side, b->buf);
}

void reca_pass_begin(struct reca_tier *tier)
{
	struct reca_backup_pass *p = &tier->backup.pass;

	reca_handover_begin_pass(tier);
	p->active = true;
	p->first = 0;
	p->began = reca_env_date(tier->target.env);
}

static enum reca_backup_step choose_step(struct reca_tier *tier)
{
	struct reca_backup_pass *p = &tier->backup.pass;

	if (p->failures >= VOID_FAILURES)
		return RECA_BACKUP_VOID;
	if (!p->count)
		gather(tier);
	return p->needs_flush ? RECA_BACKUP_FLUSH :
	       p->count	      ? RECA_BACKUP_SEGMENTS :
				RECA_BACKUP_HEADER;
}

struct reca_transfer reca_pass_next_step(struct reca_tier *tier, u32 state)
{
	struct reca_backup *b = &tier->backup;
	struct reca_backup_pass *p = &b->pass;

	p->step = choose_step(tier);
	if (p->step == RECA_BACKUP_FLUSH)
		return (struct reca_transfer){ .dev = RECA_DISK, .op = RECA_FLUSH };
	if (p->step == RECA_BACKUP_SEGMENTS)
		return reca_side_transfer(b->super, RECA_WRITE, p->side, p->first, p->count,
					  b->buf);
	return header_transfer(b, p->side,
			       p->step == RECA_BACKUP_VOID && RECA_RULE(failed_side_is_void) ?
				       0 :
				       state);
}

static void end_pass(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;
	struct reca_backup_pass *p = &b->pass;

	if (p->step == RECA_BACKUP_VOID)
		mark_segments(b, p->side, 0, b->changed[p->side].size);
	b->headers_due -= !!b->headers_due;
	p->active = false;
	p->count = 0;
	if (RECA_RULE(backup_sides_take_turns))
		p->side = !p->side;
	reca_handover_end_pass(tier);
}

/* What has failed is repeated as it was. */
void reca_pass_end_step(struct reca_tier *tier, int error)
{
	struct reca_backup_pass *p = &tier->backup.pass;

	WRITE_ONCE(p->failures, error ? min(p->failures + 1, (u32)STUCK_FAILURES) : 0);
	if (error)
		return;
	if (p->step == RECA_BACKUP_FLUSH) {
		p->needs_flush = false;
	} else if (p->step == RECA_BACKUP_SEGMENTS) {
		p->first += p->count;
		p->count = 0;
	} else {
		end_pass(tier);
	}
}

bool reca_pass_is_stuck(const struct reca_backup *b)
{
	return READ_ONCE(b->pass.failures) >= STUCK_FAILURES;
}

static void pass_at_once(struct reca_tier *tier, u32 state)
{
	struct reca_backup *b = &tier->backup;

	reca_pass_begin(tier);
	while (b->pass.active && !reca_pass_is_stuck(b)) {
		struct reca_transfer t = reca_pass_next_step(tier, state);

		reca_pass_end_step(tier, reca_io_sync(tier->target.env, tier->target.ssd, &t));
	}
}

/* A pass that was under way starts again. */
static void pass_over_both(struct reca_tier *tier, u32 state, bool needs_flush)
{
	struct reca_backup *b = &tier->backup;

	*b->super = *tier->meta->super.block;
	mark_segments(b, b->pass.side, b->pass.first, b->pass.count);
	b->pass = (struct reca_backup_pass){ .side = b->pass.side, .needs_flush = needs_flush };
	for (u32 side = 0; side < RECA_BACKUP_SIDES; side++)
		pass_at_once(tier, state);
}

int reca_backup_catch_up(struct reca_tier *tier)
{
	if (tier->backup.kept)
		pass_over_both(tier, RECA_SUPER_OPEN, true);
	return reca_pass_is_stuck(&tier->backup) ? -EIO : 0;
}

/* Only the first sector changes, so a crash cannot tear the header. */
static int restate_header(struct reca_tier *tier, u32 side, u32 state)
{
	struct reca_backup *b = &tier->backup;
	struct reca_transfer t = reca_copy_transfer(RECA_DISK, RECA_WRITE, RECA_BACKUP_HEADER_START,
						    side, b->buf);
	struct reca_disk_super *header = reca_buf_block(b->buf, 0);

	header->state = cpu_to_le32(state);
	reca_block_seal(header, RECA_BACKUP_MAGIC, RECA_FORMAT_VERSION, 0);
	return reca_io_sync(tier->target.env, NULL, &t);
}

/* A side that is whole stays so, but is no longer exact. Any other is made void. */
static int open_side(struct reca_tier *tier, u32 side, u64 *generation, u32 *nr_closed,
		     bool *outgrown)
{
	struct reca_backup *b = &tier->backup;
	bool whole = b->kept &&
		     !reca_side_read_header(tier->target.env, side, b->super->uuid, b->buf);
	const struct reca_disk_super *header = reca_buf_block(b->buf, 0);
	struct reca_transfer t;

	if (whole && header->state && le64_to_cpu(header->generation) < U64_MAX / 2) {
		*generation = le64_to_cpu(header->generation);
		*nr_closed += reca_super_closed(header);
		*outgrown |= header->disk_blocks != b->super->disk_blocks || header->ssd_blocks != b->super->ssd_blocks;
		return reca_super_closed(header) && RECA_RULE(start_reopens_backup) ?
		       restate_header(tier, side, RECA_SUPER_OPEN) : 0;
	}
	t = header_transfer(b, side, 0);
	return reca_io_sync(tier->target.env, NULL, &t);
}

int reca_backup_open(struct reca_tier *tier)
{
	struct reca_backup *b = &tier->backup;
	u64 generations[RECA_BACKUP_SIDES] = {};
	int errors[RECA_BACKUP_SIDES];
	/* A growth cannot go by the headers: one that is unreadable now may be read later. */
	bool outgrown = tier->meta->moves;
	u32 nr_closed = 0;

	*b->super = *tier->meta->super.block;
	b->kept = reca_backup_fits(b->super);
	for (u32 side = 0; side < RECA_BACKUP_SIDES; side++)
		errors[side] = open_side(tier, side, &generations[side], &nr_closed, &outgrown);
	/* No pass will come to a side that is left as it was, so the volume must not run. */
	if (!b->kept)
		return errors[0] ?: errors[1];
	for (u32 side = 0; side < RECA_BACKUP_SIDES; side++)
		mark_segments(b, side, 0, b->changed[side].size);
	b->generation = max(generations[0], generations[1]);
	/* The older side may be torn, and the newer must then stay whole. */
	b->pass.side = generations[1] < generations[0] && RECA_RULE(older_side_goes_first);
	/* After a crash that left the power on, the newer may be whole only in the disk's cache. */
	b->pass.needs_flush = RECA_RULE(start_flushes_backup);
	reca_handover_withhold_all(tier);
	reca_intent_open(tier, nr_closed == RECA_BACKUP_SIDES && reca_super_closed(b->super));
	/* A side of the old size would leave out the new blocks, and not say so. */
	if (outgrown && RECA_RULE(backup_grows_with_ssd))
		return reca_backup_catch_up(tier);
	return errors[0] ? errors[1] : 0;
}

/* The volume does not depend on it, so a failure only leaves a backup that is not exact. */
void reca_backup_close(struct reca_tier *tier, bool disk_is_flushed)
{
	struct reca_backup *b = &tier->backup;

	if (!b->kept)
		return;
	reca_intent_close(tier);
	if (disk_is_flushed)
		pass_over_both(tier, RECA_SUPER_CLOSED, false);
}
