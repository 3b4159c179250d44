// SPDX-License-Identifier: GPL-2.0
/* The checks of what a tiered volume's disk has without its SSD. */
#include "recovery.h"
#include "remains.h"

static void ruin(struct machine *m, sector_t sector)
{
	m->media[RECA_DISK].current[sector + random_below(RECA_PAGE_SECTORS)] = TOKEN_GARBAGE;
}

/* The disk's own faults may cost one side its header, or a segment. The other must then do. */
static void ruin_a_side(struct machine *m, const struct reca_disk_super *header)
{
	u32 side = random_below(RECA_BACKUP_SIDES);
	u32 segment = random_below(reca_backup_segments(le32_to_cpu(header->ssd_blocks)));

	if (one_in(2))
		ruin(m,
		     reca_copy_transfer(RECA_DISK, RECA_READ, RECA_BACKUP_HEADER_START, side, NULL)
			     .sector);
	else
		ruin(m, reca_side_transfer(header, RECA_READ, side, segment, 1, NULL).sector);
}

static void check_piece(const struct machine *m, const struct model *model, struct remnant piece,
			bool exact)
{
	for (sector_t s = piece.start; s < min_t(u64, piece.end, model->sectors); s++) {
		u64 token =
			piece.kind == REMNANT_ZEROES ?
				0 :
				m->media[RECA_DISK].current[piece.disk_sector + s - piece.start];

		model_check_saved(model, s, token,
				  piece.in_doubt ? AS_ITS_OWN :
				  exact		 ? AS_WRITTEN :
						   AS_PROMISED);
	}
}

static void check_remains(const struct machine *m, const struct model *model,
			  const struct remains *r)
{
	if (remains_sectors(r) < model->sectors)
		fail("with the SSD gone: the volume has shrunk to %llu sectors",
		     remains_sectors(r));
	for_each_remnant(piece, r) {
		if (piece.kind != REMNANT_LOST)
			check_piece(m, model, piece, r->exact);
		tally.doubted_pieces += piece.in_doubt;
		tally.vouched_pieces += !piece.in_doubt && !r->exact &&
					piece.kind == REMNANT_ON_DISK;
		tally.saved_extras += piece.kind == REMNANT_ON_DISK &&
				      reca_is_extra(&r->tier, piece.start >> r->tier.shift);
	}
	tally.salvages++;
	tally.exact_salvages += r->exact;
	tally.mended_salvages += !!r->nr_mended;
}

static int load(struct remains *r, struct machine *m, char *why)
{
	return remains_load(r, &m->env, m->media[RECA_DISK].sectors, why);
}

/* With one side ruined it may give up, as the other may be torn, but it must not be wrong. */
static void check_ruined(struct machine *m, const struct model *model,
			 const struct reca_disk_super *header)
{
	char why[RECA_MESSAGE_SIZE];
	struct remains r;

	ruin_a_side(m, header);
	if (!load(&r, m, why))
		check_remains(m, model, &r);
	else if (strstr(why, "two blocks") || strstr(why, "record"))
		fail("with the SSD and one side of the backup gone: %s", why);
	remains_free(&r);
}

void check_salvage(const struct machine *m, const struct expectation *expect)
{
	size_t mark = tokens_mark();
	struct machine *after = crashed_copy(m);
	char why[RECA_MESSAGE_SIZE];
	struct remains r;
	int error;

	machine_unplug(after, RECA_SSD);
	error = load(&r, after, why);
	/* A disk that has been replaced has no label. */
	if (error && after->replaced == RECA_DISK && after->media[RECA_SPARE].sectors &&
	    strstr(why, "label")) {
		remains_free(&r);
		machine_swap_spare(after);
		error = load(&r, after, why);
	}
	/* Only the disk's faults may cost a backup that was once whole. */
	if (error && m->has_backup && !m->disk_has_failed)
		fail("with the SSD gone: %s", why);
	if (error && (strstr(why, "two blocks") || strstr(why, "record")))
		fail("with the SSD gone, after faults: %s", why);
	if (!error)
		check_remains(after, expect->model, &r);
	if (!error && one_in(2))
		check_ruined(after, expect->model, &r.header);
	remains_free(&r);
	machine_free(after);
	tokens_release(mark);
}

static bool is_only_on_ssd(struct reca_tier *tier, sector_t sector)
{
	u64 block = sector >> tier->shift, place = reca_piece_at(tier, sector, sector + 1).place;
	const struct reca_resident *resident = reca_on_ssd(place) ? reca_resident_at(tier, place) :
								    NULL;

	return resident &&
	       (reca_is_extra(tier, block) ||
		((resident->stale | resident->homing) &
		 reca_granules_touched(tier, block, (struct reca_span){ sector, sector + 1 })));
}

void check_losses(struct machine *m, bool stopped)
{
	struct machine *after = crashed_copy(m);
	char why[RECA_MESSAGE_SIZE];
	struct remains r;

	if (load(&r, after, why))
		fail("with the backup up to date: %s", why);
	if (r.exact != stopped)
		fail("the backup is wrong about whether the volume was stopped");
	for_each_remnant(piece, &r)
		if (piece.in_doubt)
			fail("sector %llu is in doubt, with the backup up to date", piece.start);
	for_each_remnant(piece, &r)
		for (sector_t s = piece.start; s < piece.end; s += RECA_PAGE_SECTORS)
			if ((piece.kind == REMNANT_LOST) != is_only_on_ssd(m->engine.tier, s))
				fail("sector %llu is %s, but the SSD has %s", s,
				     piece.kind == REMNANT_LOST ? "listed as lost" : "saved",
				     piece.kind == REMNANT_LOST ? "nothing that the disk lacks" :
								  "the only copy");
	remains_free(&r);
	machine_free(after);
}

void note_backup(struct machine *m, const struct reca_transfer *t)
{
	const struct reca_disk_super *header = t->buf ? reca_buf_block(t->buf, 0) : NULL;

	if (t->dev == RECA_DISK && t->op == RECA_WRITE && header &&
	    t->sector < pages_to_sectors(RECA_BACKUP_START) &&
	    !memcmp(header->header.magic, RECA_BACKUP_MAGIC, RECA_MAGIC_SIZE))
		m->has_backup |= !!header->state;
}
