// SPDX-License-Identifier: GPL-2.0
#include "verify.h"

static void try_next(struct reca_verify *v);

static struct reca_verify *verify_of(struct reca_io *io)
{
	return container_of(io, struct reca_verify, io);
}

/* With @direct it goes to @dev itself, and otherwise wherever a read of the SSD would. */
static void submit(struct reca_verify *v, enum reca_dev dev, enum reca_op op, bool direct)
{
	sector_t start = reca_map_sector(v->journal->ledger->map, v->slot);
	struct reca_transfer t = { .dev = dev, .op = op, .flags = op == RECA_WRITE ? RECA_FUA : 0,
				   .buf = v->data.buf };

	for (u32 mask = v->data.mask, first; (t.sectors = reca_mask_take_run(&mask, &first));) {
		t.sector = start + first;
		t.offset = pages_to_sectors(v->data.block) + first;
		if (direct)
			reca_io_issue(&v->io, &t);
		else
			reca_io_submit(&v->io, &t);
	}
}

static bool is_good(struct reca_verify *v, enum reca_dev dev)
{
	if (v->io.error[dev])
		return false;
	if (reca_sum_matches(v->io.env, v->sum, from_page(v->page), v->data) ||
	    !RECA_RULE(copy_is_verified))
		return true;
	if (v->holders & BIT(dev))
		reca_env_count(v->io.env, RECA_STAT_CHECKSUM_ERRORS, 1);
	return false;
}

/* Returns whether its health has got worse. */
static bool note_health(struct reca_verify *v)
{
	bool believed = reca_may_believe(v->journal), worse = false;
	struct reca_ledger_changes changes;
	struct reca_entry entry;
	unsigned long flags;
	u8 health;

	reca_region_lock(v->region, flags);
	entry = reca_map_get(v->region, v->slot);
	health = v->error ? RECA_DAMAGED : v->bad || entry.health ? RECA_SUSPECT : RECA_SOUND;
	if (entry.health == RECA_LOST || !believed ||
	    (!entry.dirty && READ_ONCE(v->io.ssd->lost_writes))) {
		v->error = -EIO;
	} else if (reca_entry_mapped(entry) && health != entry.health &&
		   !(v->error && reca_ssd_retired(v->io.ssd) && v->io.error[RECA_SSD])) {
		worse = health > entry.health;
		reca_ledger_begin(&changes, v->journal->ledger, v->region);
		reca_ledger_set_health(&changes, entry, health);
		reca_ledger_end(&changes);
	}
	reca_region_unlock(v->region, flags);
	return worse;
}

static void finish(struct reca_io *io)
{
	struct reca_verify *v = verify_of(io);
	bool lost = v->error && v->dirty;

	v->mended = v->bad && !lost;
	if (note_health(v))
		reca_ledger_report(v->journal->ledger, io->env,
				   lost ? RECA_FAULT_LOST : RECA_FAULT_MENDED, v->page);
	if (v->mended)
		reca_env_count(io->env, RECA_STAT_REPAIRED_BYTES, RECA_PAGE_BYTES);
	/* Our own retries of one bad page say nothing new of the SSD. */
	reca_for_each_ssd(dev)
		if ((v->bad & BIT(dev)) && !v->known_bad && !v->blamed)
			reca_ssd_strike(io->ssd, dev);
	v->blamed |= v->bad && !v->known_bad;
	v->done(v);
}

/* A page that is in use is never overwritten, so this can only put back what was there. */
static void last_read(struct reca_io *io)
{
	struct reca_verify *v = verify_of(io);

	if (!is_good(v, v->good ?: RECA_SSD)) {
		v->error = -EIO;
		finish(io);
		return;
	}
	reca_io_begin(io, finish, RECA_IO_DATA);
	reca_for_each_ssd(dev)
		if (v->bad & BIT(dev))
			submit(v, dev, RECA_WRITE, true);
	reca_io_end(io);
}

static void copy_read(struct reca_io *io)
{
	struct reca_verify *v = verify_of(io);

	if (is_good(v, v->dev))
		v->good = v->dev;
	else
		v->bad |= v->holders & BIT(v->dev);
	try_next(v);
}

/* With a checksum, even an SSD that has been dropped is worth asking. */
static bool worth_reading(const struct reca_verify *v, enum reca_dev dev)
{
	return (v->holders & BIT(dev)) ||
	       (!v->good && v->sum != RECA_NO_SUM && (READ_ONCE(v->io.ssd->present) & BIT(dev)));
}

static void try_next(struct reca_verify *v)
{
	enum reca_dev last = v->dev;

	while (++v->dev < RECA_NR_DEVS && !worth_reading(v, v->dev))
		;
	if (v->dev < RECA_NR_DEVS) {
		reca_io_begin(&v->io, copy_read, RECA_IO_DATA);
		submit(v, v->dev, RECA_READ, true);
	} else if (v->good || v->io.ssd->ops->holders) {
		/* Without a good copy on either SSD, there may yet be one on its way to them. */
		reca_io_begin(&v->io, last_read, RECA_IO_DATA);
		if (!v->good || v->good != last)
			submit(v, v->good ?: RECA_SSD, RECA_READ, v->good);
	} else {
		v->error = -EIO;
		finish(&v->io);
		return;
	}
	reca_io_end(&v->io);
}

static void not_cached(struct reca_io *io)
{
	verify_of(io)->done(verify_of(io));
}

void reca_verify(struct reca_verify *v, const struct reca_region *region, reca_page_t page,
		 struct reca_buf *buf, u32 block)
{
	struct reca_entry entry;
	unsigned long flags;

	reca_region_lock(region, flags);
	entry = reca_map_lookup(region, page);
	v->sum = reca_map_sum(region->map, entry.slot);
	reca_region_unlock(region, flags);
	v->data = (struct reca_page_data){ buf, block, entry.valid };
	v->dirty = entry.dirty;
	v->mended = false;
	v->error = 0;
	v->region = region;
	v->page = page;
	v->slot = entry.slot;
	v->dev = RECA_DISK;
	v->good = RECA_DISK;
	v->bad = 0;
	v->known_bad = entry.health;
	if (!entry.valid) {
		reca_io_defer(&v->io, not_cached);
		return;
	}
	v->holders = reca_ssd_holders(v->io.ssd, reca_map_sector(region->map, v->slot),
				      entry.valid);
	try_next(v);
}

void reca_verify_init(struct reca_verify *v, struct reca_env *env, struct reca_journal *journal,
		      void (*done)(struct reca_verify *v))
{
	v->journal = journal;
	v->done = done;
	v->blamed = false;
	reca_io_init(&v->io, env, journal->ssd, NULL);
}
