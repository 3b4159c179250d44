// SPDX-License-Identifier: GPL-2.0
#include "remains.h"

#define DAMAGED	"the copy of the map on the disk is damaged"
#define MAX_CHUNK_SHIFT	48

struct loader {
	struct remains *r;
	struct reca_env *env;
	struct reca_buf *buf;
	char *why;
	struct reca_disk_super headers[RECA_BACKUP_SIDES];
	int errors[RECA_BACKUP_SIDES];
	u32 side;		/* the newer */
	size_t room;		/* of both lists */
};

static bool is_usable(const struct loader *l, u32 side)
{
	return !l->errors[side] && l->headers[side].state;
}

static void read_header(struct loader *l, u32 side, const u8 *uuid)
{
	struct reca_disk_super *header = &l->headers[side];

	l->errors[side] = reca_side_read_header(l->env, side, uuid, l->buf);
	*header = *(struct reca_disk_super *)reca_buf_block(l->buf, 0);
	if (is_usable(l, side) &&
	    (!reca_super_has(header, RECA_INCOMPAT_TIER) || reca_super_is_old(header) ||
	     reca_super_bad_field(header) || !reca_backup_fits(header)))
		l->errors[side] = -EUCLEAN;
}

static int explain_lack(const struct loader *l)
{
	for (u32 side = 0; side < RECA_BACKUP_SIDES; side++)
		if (!l->errors[side] && !reca_backup_fits(&l->headers[side]))
			return reca_fail(
				l->why, -ENODATA,
				"the disk has no copy of the map, as it has no room for one");
	for (u32 side = 0; side < RECA_BACKUP_SIDES; side++)
		if (l->errors[side] && l->errors[side] != -ENODATA)
			return reca_fail(l->why, -EUCLEAN, DAMAGED ": its headers %s",
					 l->errors[side] == -EUCLEAN ? "make no sense" :
								       "cannot be read");
	if (l->errors[0] && l->errors[1])
		return reca_fail(
			l->why, -ENODATA,
			"the disk has no copy of the map: an earlier release last ran the volume");
	return reca_fail(l->why, -ENODATA,
			 "the disk has no copy of the map: the volume did not get to finish one");
}

static int choose_side(struct loader *l, u64 sectors)
{
	struct reca_disk_label label;
	int error = reca_label_read(&label, l->env, RECA_DISK, sectors, NULL);

	if (error || le32_to_cpu(label.role) != RECA_ROLE_DISK)
		return reca_fail(l->why, error ?: -ENODATA,
				 "it does not bear the label of a tiered volume's disk");
	for (u32 side = 0; side < RECA_BACKUP_SIDES; side++) {
		read_header(l, side, label.uuid);
		if (l->errors[side] == -EPROTONOSUPPORT)
			return reca_fail(l->why, -EPROTONOSUPPORT,
					 "a newer release of reca wrote the copy of the map");
	}
	l->side = !is_usable(l, 0) ||
		  (is_usable(l, 1) &&
		   le64_to_cpu(l->headers[1].generation) > le64_to_cpu(l->headers[0].generation));
	return is_usable(l, l->side) ? 0 : explain_lack(l);
}

static int take_header(struct loader *l, u64 sectors)
{
	struct remains *r = l->r;

	r->header = l->headers[l->side];
	/* A start may have reopened only one of them. */
	r->exact = is_usable(l, !l->side) && reca_super_closed(&l->headers[0]) &&
		   reca_super_closed(&l->headers[1]);
	reca_tier_measure(&r->tier, &r->header);
	if (sectors < reca_tier_disk_sectors(&r->header))
		return reca_fail(
			l->why, -ERANGE,
			"the disk is truncated: it has %llu bytes, and the volume took more",
			sectors << SECTOR_SHIFT);
	return 0;
}

/* Returns NULL unless the side has it whole. */
static const struct reca_disk_backup *read_segment(struct loader *l, u32 side, u32 segment)
{
	const struct reca_disk_super *header = &l->headers[side];
	struct reca_transfer t = reca_side_transfer(header, RECA_READ, side, segment, 1, l->buf);
	struct reca_disk_backup *block = reca_buf_block(l->buf, 0);

	if (!is_usable(l, side) ||
	    segment >= reca_backup_segments(le32_to_cpu(header->ssd_blocks)) ||
	    reca_io_sync(l->env, NULL, &t) ||
	    reca_block_check_salted(block, RECA_BACKUP_SEGMENT_MAGIC, reca_backup_salt(header)))
		return NULL;
	return le32_to_cpu(block->segment) == segment ? block : NULL;
}

/* The lists grow with what has been read, whatever sizes the header claims. */
static bool make_room(struct loader *l, u32 segment)
{
	struct remains *r = l->r;
	size_t needed = ((size_t)segment + 1) * RECA_BACKUP_RECORDS;
	void *gaps, *places;

	if (needed <= l->room)
		return true;
	l->room = needed + needed / 2;
	gaps = reallocarray(r->gaps, l->room, sizeof(*r->gaps));
	r->gaps = gaps ?: r->gaps;
	places = reallocarray(r->places, l->room, sizeof(*r->places));
	r->places = places ?: r->places;
	return gaps && places;
}

static bool has_home(const struct reca_tier *tier, u64 block)
{
	return block < tier->blocks && !reca_is_extra(tier, block);
}

static bool take_record(struct remains *r, const struct reca_disk_backup_record *record)
{
	const struct reca_tier *tier = &r->tier;
	struct remains_gap gap = { le64_to_cpu(record->block) - 1, le32_to_cpu(record->lost),
				   .zeroes = le32_to_cpu(record->zeroes) };
	u64 place = le64_to_cpu(record->place) - 1;

	if (gap.lost | gap.zeroes) {
		if (!has_home(tier, gap.block) ||
		    ((gap.lost | gap.zeroes) & ~reca_all_granules(tier)))
			return false;
		r->gaps[r->nr_gaps++] = gap;
	}
	if (r->nr_places == tier->blocks - tier->disk_blocks)
		return place == RECA_NOWHERE;
	r->places[r->nr_places++] = place;
	return place == RECA_NOWHERE ||
	       (reca_on_ssd(place) ? (place & ~RECA_PLACE_SSD) < tier->ssd_blocks :
				     has_home(tier, place));
}

/* Neither side is ever wrong about whose data a home has, so they may be mixed. */
static int load_segment(struct loader *l, u32 segment)
{
	const struct reca_disk_backup *block = read_segment(l, l->side, segment);

	l->r->nr_mended += !block;
	block = block ?: read_segment(l, !l->side, segment);
	if (!block)
		return reca_fail(l->why, -EUCLEAN, DAMAGED ": segment %u has no good copy",
				 segment);
	if (!make_room(l, segment))
		return reca_fail(l->why, -ENOMEM, "out of memory");
	for (u32 i = 0; i < RECA_BACKUP_RECORDS; i++)
		if (!take_record(l->r, &block->records[i]))
			return reca_fail(l->why, -EUCLEAN,
					 DAMAGED ": segment %u has a record that makes no sense",
					 segment);
	return 0;
}

static int by_block(const void *a, const void *b)
{
	const struct remains_gap *x = a, *y = b;

	return (x->block > y->block) - (x->block < y->block);
}

/* A block that changed slots during a pass may be in both. */
static void merge_gaps(struct remains *r)
{
	size_t kept = 0;

	qsort(r->gaps, r->nr_gaps, sizeof(*r->gaps), by_block);
	for (size_t i = 0; i < r->nr_gaps; i++) {
		if (!kept || r->gaps[kept - 1].block != r->gaps[i].block)
			r->gaps[kept++] = r->gaps[i];
		r->gaps[kept - 1].lost |= r->gaps[i].lost;
		r->gaps[kept - 1].zeroes |= r->gaps[i].zeroes;
	}
	r->nr_gaps = kept;
}

/* The index of the first gap from @block on. */
static size_t find_gap(const struct remains *r, u64 block)
{
	size_t low = 0, high = r->nr_gaps;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (r->gaps[middle].block < block)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static bool occupy(struct remains *r, u64 home)
{
	struct remains_gap *gap = r->gaps + find_gap(r, home);

	if (gap == r->gaps + r->nr_gaps || gap->block != home || gap->occupied ||
	    (gap->lost | gap->zeroes) != reca_all_granules(&r->tier))
		return false;
	gap->occupied = true;
	return true;
}

static int load_segments(struct loader *l)
{
	struct remains *r = l->r;

	for (u32 segment = 0; segment < reca_backup_segments(r->tier.ssd_blocks); segment++) {
		int error = load_segment(l, segment);

		if (error)
			return error;
	}
	merge_gaps(r);
	for (size_t i = 0; i < r->nr_places; i++)
		if (r->places[i] < RECA_PLACE_SSD && !occupy(r, r->places[i]))
			return reca_fail(l->why, -EUCLEAN,
					 DAMAGED ": it puts two blocks in one place");
	return 0;
}

/* A stop leaves nothing in doubt. Otherwise all is, unless the bitmap says which. */
static void load_intent(struct loader *l)
{
	struct reca_transfer t = reca_intent_transfer(RECA_READ, l->buf);
	struct reca_disk_intent *block = reca_buf_block(l->buf, 0);
	struct remains *r = l->r;

	r->intent.shift = cpu_to_le32(MAX_CHUNK_SHIFT);
	if (r->exact)
		return;
	r->lacks_intent = reca_io_sync(l->env, NULL, &t) ||
			  reca_block_check_salted(block, RECA_INTENT_MAGIC,
						  reca_backup_salt(&r->header)) ||
			  le32_to_cpu(block->shift) < ilog2(RECA_PAGE_SECTORS) ||
			  le32_to_cpu(block->shift) > MAX_CHUNK_SHIFT;
	if (r->lacks_intent)
		memset(r->intent.chunks, 0xff, sizeof(r->intent.chunks));
	else
		r->intent = *block;
}

int remains_load(struct remains *r, struct reca_env *env, u64 sectors, char *why)
{
	struct loader l = { r, env, reca_buf_alloc(env, 1), .why = why };
	int error;

	memset(r, 0, sizeof(*r));
	if (!l.buf)
		return reca_fail(why, -ENOMEM, "out of memory");
	error = choose_side(&l, sectors) ?: take_header(&l, sectors) ?: load_segments(&l);
	if (!error)
		load_intent(&l);
	reca_buf_free(env, l.buf);
	return error;
}

void remains_free(struct remains *r)
{
	free(r->gaps);
	free(r->places);
}

static struct remnant in_home(const struct reca_tier *tier, u64 home, sector_t start, sector_t end)
{
	sector_t disk_sector = reca_home_sector(tier, home) + (start & (BIT(tier->shift) - 1));

	return (struct remnant){ start, end, REMNANT_ON_DISK, .disk_sector = disk_sector };
}

static struct remnant of_extra(const struct remains *r, u64 block, sector_t start)
{
	u64 place = r->places[reca_extra_number(&r->tier, block)], end = (block + 1)
									 << r->tier.shift;

	if (place < RECA_PLACE_SSD)
		return in_home(&r->tier, place, start, end);
	return (struct remnant){ start, end,
				 .kind = place == RECA_NOWHERE ? REMNANT_ZEROES : REMNANT_LOST };
}

static struct remnant of_gap(const struct reca_tier *tier, const struct remains_gap *gap,
			     sector_t start)
{
	u32 granule = BIT((start - (gap->block << tier->shift)) >> tier->granule_shift);
	sector_t end = round_up(start + 1, BIT_ULL(tier->granule_shift));

	if ((gap->lost | gap->zeroes) & granule)
		return (struct remnant){ start, end,
					 .kind = gap->lost & granule ? REMNANT_LOST :
								       REMNANT_ZEROES };
	return in_home(tier, gap->block, start, end);
}

static struct remnant by_backup(const struct remains *r, sector_t start)
{
	const struct reca_tier *tier = &r->tier;
	u64 block = start >> tier->shift, next;
	size_t index = find_gap(r, block);

	if (block >= tier->blocks)
		return (struct remnant){ start, .end = start };
	if (reca_is_extra(tier, block))
		return of_extra(r, block, start);
	next = index < r->nr_gaps ? r->gaps[index].block : tier->blocks;
	if (next == block)
		return of_gap(tier, &r->gaps[index], start);
	return in_home(tier, block, start,
		       min(next << tier->shift, reca_homes_around(tier, block).end));
}

struct remnant remains_at(const struct remains *r, sector_t start)
{
	u32 shift = le32_to_cpu(r->intent.shift), chunk = reca_chunk_of(shift, start);
	struct remnant piece = by_backup(r, start);

	if (chunk < RECA_INTENT_CHUNKS - 1)
		piece.end = min_t(u64, piece.end, (chunk + 1ULL) << shift);
	piece.in_doubt = piece.kind != REMNANT_LOST &&
			 (le64_to_cpu(r->intent.chunks[chunk / 64]) >> chunk % 64 & 1);
	return piece;
}
