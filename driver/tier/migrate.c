// SPDX-License-Identifier: GPL-2.0
/* Moves some blocks in a row: claims them, finds them places, copies them, and changes the map. */
#include "tier.h"

static void read_piece(struct reca_io *io);

static struct reca_mover *mover_of(struct reca_io *io)
{
	return container_of(io, struct reca_mover, io);
}

static struct reca_tier *tier_of(struct reca_io *io)
{
	return container_of(io, struct reca_tier, mover.io);
}

static void count_move(struct reca_tier *tier, u64 from, u64 to)
{
	struct reca_env *env = tier->target.env;

	reca_env_count(env, RECA_STAT_MOVES, 1);
	if (reca_on_ssd(from) != reca_on_ssd(to))
		reca_env_count(env, reca_on_ssd(to) ? RECA_STAT_PROMOTED_BYTES :
			       RECA_STAT_DEMOTED_BYTES, RECA_PAGE_BYTES << tier->order);
}

static void finish(struct reca_io *io)
{
	struct reca_tier *tier = tier_of(io);
	struct reca_mover *m = mover_of(io);
	int error = m->count && RECA_RULE(failed_move_changes_nothing) ? reca_io_error(io) : 0;

	for (u32 i = 0; i < m->count; i++) {
		if (error) {
			reca_place_free(tier, m->to[i]);
			continue;
		}
		reca_place_record(tier, m->first + i, m->to[i]);
		/* It is not freed yet, or a crash could find another block's data there. */
		m->left[m->nr_left++] = m->from[i];
		count_move(tier, m->from[i], m->to[i]);
	}
	if (tier->sums)
		reca_sums_let_go(tier->sums, &m->hold);
	reca_claim_drop(&m->claim);
	m->done(tier, error);
}

static void submit_piece(struct reca_mover *m, enum reca_op op, const u64 *places,
			 reca_step_fn next)
{
	/* FUA, because a failed flush may lose the copy while the next flush succeeds. */
	struct reca_transfer t = { .op = op,
				   .flags = op == RECA_WRITE ? RECA_FUA : 0,
				   .buf = m->buf };

	reca_io_begin(&m->io, next,
		      op == RECA_WRITE	    ? RECA_IO_FLUSHES :
		      tier_of(&m->io)->sums ? RECA_IO_DATA :
					      0);
	for (u32 i = 0; i < m->count; i++)
		reca_place_transfer(tier_of(&m->io), &m->io, &t, places[i], m->offset,
				    reca_tier_buf_sectors(tier_of(&m->io), 1));
	reca_place_submit(&m->io, &t);
	reca_io_end(&m->io);
}

static void piece_written(struct reca_io *io)
{
	struct reca_tier *tier = tier_of(io);
	struct reca_mover *m = mover_of(io);

	m->offset += reca_tier_buf_sectors(tier, 1);
	if (reca_io_error(io) || m->offset == BIT(tier->shift))
		finish(io);
	else
		read_piece(io);
}

static void piece_checked(struct reca_tier_check *c)
{
	struct reca_tier *tier = c->tier;
	struct reca_mover *m = &tier->mover;

	m->io.error[RECA_SSD] = c->nr_lost ? -EIO : 0;
	if (reca_io_error(&m->io)) {
		finish(&m->io);
		return;
	}
	for (u32 i = 0; m->kind == RECA_PROMOTE && i < c->count; i++) {
		u64 page = c->first + i;

		reca_sums_set(tier->sums,
			      reca_place_page(tier, m->to[(page >> tier->order) - m->first]) +
				      page % BIT(tier->order),
			      m->buf, i);
	}
	submit_piece(m, RECA_WRITE, m->to, piece_written);
}

static void piece_read(struct reca_io *io)
{
	struct reca_tier *tier = tier_of(io);
	struct reca_mover *m = mover_of(io);

	if (tier->sums) {
		m->check = (struct reca_tier_check){
			tier,
			piece_checked,
			m->buf,
			(m->first << tier->order) + sectors_to_pages(m->offset),
			sectors_to_pages(reca_tier_buf_sectors(tier, m->count)),
			.unread = io->error[RECA_SSD],
		};
		reca_tier_check(&m->check);
	} else if (reca_io_error(io)) {
		finish(io);
	} else {
		submit_piece(m, RECA_WRITE, m->to, piece_written);
	}
}

static void read_piece(struct reca_io *io)
{
	submit_piece(mover_of(io), RECA_READ, mover_of(io)->from, piece_read);
}

/* The plan may be out of date. */
static u64 destination(struct reca_tier *tier, u64 block, u64 from)
{
	enum reca_migration_kind kind = tier->mover.kind;

	/* A block that lacks granules is the demoter's to send home. */
	if (from == RECA_NOWHERE || reca_on_ssd(from) != (kind == RECA_DEMOTE) ||
	    reca_spot_of(tier, block).absent)
		return RECA_NOWHERE;
	if (kind != RECA_PROMOTE)
		return reca_place_on_disk(tier, block);
	return reca_ssd_retired(tier->target.ssd) ? RECA_NOWHERE : reca_place_on_ssd(tier, block);
}

static void zones_held(struct reca_io *io)
{
	if (mover_of(io)->count && !reca_io_error(io))
		read_piece(io);
	else
		finish(io);
}

static void claimed(struct reca_io *io)
{
	struct reca_tier *tier = tier_of(io);
	struct reca_mover *m = mover_of(io);

	for (u32 i = 0; i < m->count; i++) {
		m->from[i] = reca_place_of(tier, m->first + i);
		m->to[i] = destination(tier, m->first + i, m->from[i]);
		if (m->to[i] == RECA_NOWHERE)
			m->count = i;
	}
	m->offset = 0;
	m->hold.zones = 0;
	for (u32 i = 0; tier->sums && i < m->count; i++)
		m->hold.zones |= reca_place_zones(tier, m->to[i]);
	reca_io_begin(io, zones_held, 0);
	if (tier->sums)
		reca_sums_hold(tier->sums, &m->hold, io);
	reca_io_end(io);
}

void reca_move(struct reca_tier *tier, u64 first, u32 count,
	       void (*done)(struct reca_tier *tier, int error))
{
	struct reca_mover *m = &tier->mover;

	m->done = done;
	m->first = first;
	m->count = count;
	reca_tier_claim(tier, &m->claim, &m->io, first, first + count);
	reca_claim_then(&m->claim, RECA_CLAIM_MOVE, claimed);
}
