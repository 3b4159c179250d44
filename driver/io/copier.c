// SPDX-License-Identifier: GPL-2.0
#include "block.h"
#include "copier.h"
#include "lib/text.h"

#define MAX_CHUNKS	BIT(25)
#define BATCH_SECTORS	(4 * RECA_REGION_SECTORS)

void reca_copier_note(struct reca_copier *c, const struct reca_transfer *t)
{
	sector_t end = min(t->sector + t->sectors, c->sectors);

	if (t->dev != c->source || !RECA_RULE(written_chunk_is_copied_again))
		return;
	for (sector_t at = round_down(t->sector, BIT_ULL(c->shift)); at < end;
	     at += BIT_ULL(c->shift))
		reca_marks_add(&c->written, at >> c->shift);
}

u64 reca_copier_left_bytes(const struct reca_copier *c)
{
	u64 chunks = (u64)reca_marks_count(&c->due) + reca_marks_count(&c->written);

	return (c->run.end - c->run.start + (chunks << c->shift)) << SECTOR_SHIFT;
}

void reca_copier_turn(struct reca_copier *c)
{
	u32 before = c->round_chunks;

	if (!c->rounds++) {
		c->run = (struct reca_span){ 0, c->sectors };
		c->round_chunks = c->due.size;
		return;
	}
	swap(c->written, c->due);
	c->next = 0;
	c->round_chunks = reca_marks_count(&c->due);
	if (c->round_chunks >= before - before / 4 && c->brake < RECA_BRAKE_FULL)
		c->brake++;
}

/* A chunk that has been written again is left to the next round. */
static bool take_chunk(struct reca_copier *c, u32 chunk)
{
	return chunk < c->due.size && reca_marks_remove(&c->due, chunk) &&
	       !reca_marks_has(&c->written, chunk);
}

static bool next_run(struct reca_copier *c)
{
	do {
		c->next = reca_marks_next(&c->due, c->next);
		if (c->next == RECA_MARKS_END)
			return false;
	} while (!take_chunk(c, c->next));
	c->run.start = (sector_t)c->next << c->shift;
	do {
		c->next++;
		c->run.end = min((sector_t)c->next << c->shift, c->sectors);
	} while (c->run.end % RECA_REGION_SECTORS && take_chunk(c, c->next));
	return true;
}

/* These say whose the device is, and the spare is no one's until it is whole. */
static bool is_header(sector_t sector)
{
	return sector < pages_to_sectors(RECA_SUPER_COPIES * RECA_SUPER_STRIDE) &&
	       (u32)sectors_to_pages(sector) % RECA_SUPER_STRIDE <= RECA_LABEL_START;
}

static void fill_batch(struct reca_copier *c, struct reca_copy_batch *b)
{
	u32 room = c->batch_sectors;

	while (room && b->count < RECA_COPY_SPANS && (c->run.start < c->run.end || next_run(c))) {
		sector_t start = c->run.start, end = min(start + room, reca_region_end(start));

		if (is_header(start) && RECA_RULE(spare_has_no_header_until_whole)) {
			c->run.start += RECA_PAGE_SECTORS;
			continue;
		}
		if (start < pages_to_sectors(RECA_SUPER_STRIDE))
			end = min(end, pages_to_sectors(RECA_SUPER_STRIDE));
		c->run.start = min(end, c->run.end);
		b->spans[b->count++] = (struct reca_span){ start, c->run.start };
		room -= c->run.start - start;
	}
}

static struct reca_transfer first_transfer(const struct reca_copy_batch *b, enum reca_dev dev)
{
	return (struct reca_transfer){ .dev = dev,
				       .op = dev == RECA_SPARE ? RECA_WRITE : RECA_READ,
				       .buf = b->buf };
}

static void aim(struct reca_transfer *t, struct reca_span span)
{
	t->offset += t->sectors;
	t->sector = span.start;
	t->sectors = span.end - span.start;
}

static void submit_batch(struct reca_copier *c, const struct reca_copy_batch *b, enum reca_dev dev)
{
	struct reca_transfer t = first_transfer(b, dev);

	for (u32 i = 0; i < b->count; i++) {
		aim(&t, b->spans[i]);
		reca_io_submit(&c->waiter.io, &t);
		c->copied_bytes += dev == RECA_SPARE ? (u64)t.sectors << SECTOR_SHIFT : 0;
	}
}

static void forget_unreadable(struct reca_copier *c, struct reca_span span)
{
	for (u32 i = c->nr_unreadable; i--;)
		if (pages_to_sectors(c->unreadable[i]) >= span.start &&
		    pages_to_sectors(c->unreadable[i]) < span.end)
			c->unreadable[i] = c->unreadable[--c->nr_unreadable];
}

static int read_pages(struct reca_copier *c, struct reca_transfer t, char *why)
{
	sector_t end = t.sector + t.sectors;

	for (t.sectors = RECA_PAGE_SECTORS; t.sector < end;
	     t.sector += t.sectors, t.offset += t.sectors) {
		int error = reca_io_sync(c->waiter.io.env, NULL, &t);

		if (!error)
			continue;
		if (error == -ENOMEM)
			return reca_fail(why, error, "out of memory");
		if (c->nr_unreadable == RECA_MAX_UNREADABLE)
			return reca_fail(why, -EIO,
					 "over %d pages of the old device cannot be read",
					 RECA_MAX_UNREADABLE);
		c->unreadable[c->nr_unreadable++] = sectors_to_pages(t.sector);
		memset(reca_buf_block(t.buf, sectors_to_pages(t.offset)), 0, RECA_PAGE_BYTES);
	}
	return 0;
}

/* After an error it is read again in smaller parts, so that a bad sector costs only its page. */
static int end_read(struct reca_copier *c, const struct reca_copy_batch *b, char *why)
{
	struct reca_transfer t = first_transfer(b, c->source);
	int error = 0;

	for (u32 i = 0; i < b->count && !error; i++) {
		forget_unreadable(c, b->spans[i]);
		aim(&t, b->spans[i]);
		if (c->waiter.io.error[c->source] && reca_io_sync(c->waiter.io.env, NULL, &t))
			error = read_pages(c, t, why);
	}
	return error;
}

static int move_batches(struct reca_copier *c, char *why)
{
	struct reca_io *io = &c->waiter.io;

	reca_io_begin(io, reca_waiter_wake, 0);
	submit_batch(c, &c->batches[0], c->source);
	submit_batch(c, &c->batches[1], RECA_SPARE);
	reca_io_end(io);
	reca_waiter_wait(&c->waiter);
	if (io->error[RECA_SPARE] && RECA_RULE(failed_copy_is_given_up))
		return reca_fail(why, -EIO, "cannot write to the new device");
	return end_read(c, &c->batches[0], why);
}

int reca_copier_step(struct reca_copier *c, u64 ns, char *why)
{
	struct reca_env *env = c->waiter.io.env;
	u64 began = reca_env_now(env);
	int error = 0;

	fill_batch(c, &c->batches[0]);
	while (!error && (c->batches[0].count || c->batches[1].count)) {
		error = move_batches(c, why);
		c->batches[1].count = 0;
		swap(c->batches[0], c->batches[1]);
		if (reca_env_now(env) - began < ns)
			fill_batch(c, &c->batches[0]);
	}
	return error;
}

struct reca_copier *reca_copier_new(struct reca_env *env, enum reca_dev source, sector_t sectors)
{
	struct reca_copier *c = reca_env_alloc(env, sizeof(*c));
	u32 chunks;

	if (!c)
		return NULL;
	c->source = source;
	c->sectors = sectors;
	c->shift = ilog2(RECA_PAGE_SECTORS);
	while (sectors >> c->shift >= MAX_CHUNKS)
		c->shift++;
	chunks = ((sectors - 1) >> c->shift) + 1;
	c->batch_sectors = min_t(u64, BATCH_SECTORS, sectors);
	reca_io_init(&c->waiter.io, env, NULL, NULL);
	c->batches[0].buf = reca_buf_alloc(env, sectors_to_pages(c->batch_sectors));
	c->batches[1].buf = reca_buf_alloc(env, sectors_to_pages(c->batch_sectors));
	if (c->batches[0].buf && c->batches[1].buf && !reca_marks_init(&c->written, env, chunks) &&
	    !reca_marks_init(&c->due, env, chunks))
		return c;
	reca_copier_free(c);
	return NULL;
}

void reca_copier_free(struct reca_copier *c)
{
	struct reca_env *env = c->waiter.io.env;

	reca_marks_exit(&c->due, env);
	reca_marks_exit(&c->written, env);
	reca_buf_free(env, c->batches[1].buf);
	reca_buf_free(env, c->batches[0].buf);
	reca_env_free(env, c, sizeof(*c));
}
