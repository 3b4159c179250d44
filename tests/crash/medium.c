// SPDX-License-Identifier: GPL-2.0
#include "medium.h"

#define SECTOR_BYTES	512
#define BLOB		(1ULL << 63)

static u8 (*blobs)[SECTOR_BYTES];
static size_t nr_blobs, blob_room;

u64 token_of(const void *sector)
{
	static const u8 zeroes[SECTOR_BYTES - sizeof(u64)];
	u64 token;

	memcpy(&token, sector, sizeof(token));
	if (!(token & BLOB) && !memcmp((const u8 *)sector + sizeof(token), zeroes, sizeof(zeroes)))
		return token;
	blobs = must_grow(blobs, nr_blobs, &blob_room, sizeof(*blobs));
	memcpy(blobs[nr_blobs], sector, SECTOR_BYTES);
	return BLOB | nr_blobs++;
}

void token_bytes(u64 token, void *sector)
{
	if (token & BLOB) {
		memcpy(sector, blobs[token & ~BLOB], SECTOR_BYTES);
		return;
	}
	memset(sector, 0, SECTOR_BYTES);
	memcpy(sector, &token, sizeof(token));
}

bool tokens_alike(u64 a, u64 b)
{
	return a == b ||
	       ((a & b & BLOB) && !memcmp(blobs[a & ~BLOB], blobs[b & ~BLOB], SECTOR_BYTES));
}

size_t tokens_mark(void)
{
	return nr_blobs;
}

void tokens_release(size_t mark)
{
	nr_blobs = mark;
}

void medium_init(struct medium *m, u32 sectors)
{
	*m = (struct medium){ .sectors = sectors };
	m->current = tokens_alloc(2 * (size_t)sectors);
	m->durable = m->current + sectors;
}

void medium_exit(struct medium *m)
{
	tokens_free(m->current);
	free(m->log);
}

void medium_grow(struct medium *m, u32 sectors)
{
	u64 *tokens = tokens_alloc(2 * (size_t)sectors);

	for (u32 s = 0; s < sectors; s++) {
		tokens[s] = s < m->sectors ? m->current[s] : TOKEN_GARBAGE;
		tokens[sectors + s] = s < m->sectors ? m->durable[s] : TOKEN_GARBAGE;
	}
	tokens_free(m->current);
	m->current = tokens;
	m->durable = tokens + sectors;
	m->sectors = sectors;
}

void medium_cut(struct medium *to, const struct medium *from)
{
	static const u32 eighths[] = { 0, 1, 4, 4, 7, 8 };
	u32 odds = random_of(eighths);
	bool whole_writes = one_in(2), keep = false;

	medium_init(to, from->sectors);
	memcpy(to->durable, from->durable, from->sectors * sizeof(u64));
	for (size_t i = 0; i < from->count; i++) {
		if (!whole_writes || !i || from->log[i].write != from->log[i - 1].write)
			keep = random_below(8) < odds;
		if (keep)
			to->durable[from->log[i].sector] = from->log[i].token;
	}
	memcpy(to->current, to->durable, from->sectors * sizeof(u64));
}

void medium_copy(struct medium *to, const struct medium *from)
{
	medium_init(to, from->sectors);
	memcpy(to->current, from->durable, from->sectors * sizeof(u64));
	memcpy(to->durable, from->durable, from->sectors * sizeof(u64));
	for (size_t i = 0; i < from->count; i++)
		medium_write(to, 0, from->log[i].sector, from->log[i].token);
	medium_complete(to, 0, false);
}

void medium_write(struct medium *m, u32 write, u32 sector, u64 token)
{
	m->log = must_grow(m->log, m->count, &m->room, sizeof(*m->log));
	m->log[m->count++] = (struct unflushed){ .token = token, .sector = sector, .write = write };
	m->current[sector] = token;
}

/* The doomed entries become durable, and take older ones of the same sectors with them. */
static void settle(struct medium *m)
{
	u8 *settled = must_alloc(m->sectors, 1);
	size_t kept = 0;

	for (size_t i = m->count; i--;) {
		struct unflushed *u = &m->log[i];

		if (u->doomed && !settled[u->sector]) {
			m->durable[u->sector] = u->token;
			settled[u->sector] = true;
		}
		u->doomed = settled[u->sector];
	}
	for (size_t i = 0; i < m->count; i++)
		if (!m->log[i].doomed)
			m->log[kept++] = m->log[i];
	m->count = kept;
	free(settled);
}

void medium_complete(struct medium *m, u32 write, bool fua)
{
	u32 now = medium_tick(m);

	for (size_t i = 0; i < m->count; i++) {
		if (m->log[i].write == write) {
			m->log[i].completed = now;
			m->log[i].doomed = fua;
		}
	}
	if (fua)
		settle(m);
}

void medium_flush(struct medium *m, u32 issued)
{
	for (size_t i = 0; i < m->count; i++)
		m->log[i].doomed = m->log[i].completed && m->log[i].completed < issued;
	settle(m);
}

void medium_forget(struct medium *m)
{
	size_t kept = 0;

	for (size_t i = 0; i < m->count; i++)
		m->current[m->log[i].sector] = m->durable[m->log[i].sector];
	for (size_t i = 0; i < m->count; i++) {
		if (!m->log[i].doomed) {
			m->current[m->log[i].sector] = m->log[i].token;
			m->log[kept++] = m->log[i];
		}
	}
	m->count = kept;
}

bool medium_being_written(const struct medium *m, u32 sector)
{
	for (size_t i = m->count; i--;)
		if (m->log[i].sector == sector)
			return !m->log[i].completed;
	return false;
}
