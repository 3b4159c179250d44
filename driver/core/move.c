// SPDX-License-Identifier: GPL-2.0
/* Moves some blocks in a row: claims them, finds them places, copies them, and changes the map. */
#include "store.h"

static void read_piece(struct reca_io *io);

static struct reca_mover *mover_of(struct reca_io *io)
{
	return container_of(io, struct reca_mover, io);
}

static void count_move(struct reca_tier *tier, u64 from, u64 to)
{
	struct reca_env *env = tier->store->env;

	reca_env_count(env, RECA_STAT_MOVES, 1);
	if (reca_on_ssd(from) != reca_on_ssd(to))
		reca_env_count(env, reca_on_ssd(to) ? RECA_STAT_PROMOTED_BYTES :
			       RECA_STAT_DEMOTED_BYTES, RECA_PAGE_BYTES << tier->order);
}

static void finish(struct reca_io *io)
{
	struct reca_tier *tier = io->store->tier;
	struct reca_mover *m = mover_of(io);
	int error = m->count ? reca_io_error(io) : 0;

	for (u32 i = 0; i < m->count; i++) {
		if (error) {
			reca_place_free(tier, m->to[i]);
			continue;
		}
		reca_place_record(tier, m->first + i, m->to[i]);
		/* Not freed yet, or a crash would find another block's data there. */
		m->left[m->nr_left++] = m->from[i];
		count_move(tier, m->from[i], m->to[i]);
	}
	reca_claim_drop(&m->claim);
	reca_mover_moved(tier, error);
}

static void submit_piece(struct reca_mover *m, enum reca_op op, const u64 *places, reca_step_fn next)
{
	/* Or a failed flush could drop the copy, and the next, which succeeds, vouch for it. */
	struct reca_transfer t = { .op = op, .flags = op == RECA_WRITE ? RECA_FUA : 0, .buf = m->buf };

	reca_io_begin(&m->io, next, 0);
	for (u32 i = 0; i < m->count; i++)
		reca_place_transfer(&m->io, &t, places[i], m->offset,
				    reca_tier_buf_sectors(m->io.store->tier, 1));
	reca_place_submit(&m->io, &t);
	reca_io_end(&m->io);
}

static void piece_written(struct reca_io *io)
{
	struct reca_tier *tier = io->store->tier;
	struct reca_mover *m = mover_of(io);

	m->offset += reca_tier_buf_sectors(tier, 1);
	if (reca_io_error(io) || m->offset == BIT(tier->shift))
		finish(io);
	else
		read_piece(io);
}

static void piece_read(struct reca_io *io)
{
	if (reca_io_error(io))
		finish(io);
	else
		submit_piece(mover_of(io), RECA_WRITE, mover_of(io)->to, piece_written);
}

static void read_piece(struct reca_io *io)
{
	submit_piece(mover_of(io), RECA_READ, mover_of(io)->from, piece_read);
}

/* The plan may be out of date. */
static u64 destination(struct reca_tier *tier, u64 block, u64 from)
{
	enum reca_errand errand = tier->mover.errand;

	if (from == RECA_NOWHERE || reca_on_ssd(from) != (errand == RECA_DEMOTE))
		return RECA_NOWHERE;
	if (errand != RECA_PROMOTE)
		return reca_place_on_disk(tier, block);
	return reca_health_retired(&tier->store->health) ? RECA_NOWHERE : reca_place_on_ssd(tier, block);
}

static void claimed(struct reca_io *io)
{
	struct reca_tier *tier = io->store->tier;
	struct reca_mover *m = mover_of(io);

	for (u32 i = 0; i < m->count; i++) {
		m->from[i] = reca_place_of(tier, m->first + i);
		m->to[i] = destination(tier, m->first + i, m->from[i]);
		if (m->to[i] == RECA_NOWHERE)
			m->count = i;
	}
	m->offset = 0;
	if (m->count)
		read_piece(io);
	else
		finish(io);
}

void reca_move(struct reca_tier *tier, u64 first, u32 count)
{
	struct reca_mover *m = &tier->mover;

	m->first = first;
	m->count = count;
	reca_claim_init(&m->claim, &m->io, reca_sector_of(first), reca_sector_of(first + count));
	reca_claim_then(&m->claim, RECA_CLAIM_MOVE, claimed);
}
