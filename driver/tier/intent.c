// SPDX-License-Identifier: GPL-2.0
/* Keeps the write-intent bitmap, and holds flushes until the disk has it. */
#include "tier.h"

#define ROUND_NS		(60ULL * NSEC_PER_SEC)
/* A chunk has at least 16 MiB, unless the volume would then have fewer than so many. */
#define SMALL_CHUNK_SHIFT	15
#define FEW_CHUNKS		64
/*
 * Scattered writes must not each wait for the disk, so what is set around them doubles after so
 * many waits.
 */
#define WAITS_PER_DOUBLING	2

#define for_each_word(i)	for (u32 i = 0; i < RECA_INTENT_CHUNKS / 64; i++)

static bool has_chunk(const struct reca_chunks *set, u32 chunk)
{
	return READ_ONCE(set->words[chunk / 64]) >> chunk % 64 & 1;
}

static void add_chunks(struct reca_chunks *set, u32 first, u32 end)
{
	for (u32 chunk = first; chunk < end; chunk++)
		WRITE_ONCE(set->words[chunk / 64], set->words[chunk / 64] | BIT_ULL(chunk % 64));
}

/* Does @set have every chunk that is to be set? */
static bool covers(struct reca_intent *in, const struct reca_chunks *set)
{
	lockdep_assert_held(&in->lock);
	for_each_word(i)
		if ((in->recent.words[i] | in->older.words[i]) & ~set->words[i])
			return false;
	return true;
}

void reca_intent_note(struct reca_tier *tier, sector_t start, sector_t end)
{
	struct reca_intent *in = &tier->backup.intent;
	u32 first = reca_chunk_of(in->shift, start), last = reca_chunk_of(in->shift, end - 1);
	unsigned long flags;

	if (!tier->backup.kept)
		return;
	/*
	 * If the round ends after its bit has been seen here, the passes of the next must find this
	 * write.
	 */
	smp_mb();
	while (first <= last && has_chunk(&in->recent, first))
		first++;
	if (first > last)
		return;
	spin_lock_irqsave(&in->lock, flags);
	add_chunks(&in->recent, first, last + 1);
	spin_unlock_irqrestore(&in->lock, flags);
	reca_backup_kick(tier);
}

void reca_intent_insist(struct reca_tier *tier, struct reca_request *req)
{
	struct reca_intent *in = &tier->backup.intent;
	unsigned long flags;
	bool waits;

	spin_lock_irqsave(&in->lock, flags);
	waits = !covers(in, &in->durable);
	if (waits) {
		atomic_inc(&req->io.pending);
		list_add_tail(&reca_tier_request_of(req)->intent_link,
			      !list_empty(&in->served) && covers(in, &in->sent) ? &in->served :
										  &in->waiting);
	}
	spin_unlock_irqrestore(&in->lock, flags);
	if (waits)
		reca_backup_kick(tier);
}

static void widen(struct reca_intent *in)
{
	u32 width = BIT(min_t(u32, in->waits++ / WAITS_PER_DOUBLING, ilog2(RECA_INTENT_CHUNKS)));

	for (u32 chunk = 0; chunk < RECA_INTENT_CHUNKS; chunk++) {
		if (!has_chunk(&in->recent, chunk) || has_chunk(&in->durable, chunk))
			continue;
		add_chunks(&in->recent, round_down(chunk, width), round_down(chunk, width) + width);
		chunk |= width - 1;
	}
}

/* Only the first sector ever changes, so a crash cannot tear the block. */
static struct reca_transfer begin_write(struct reca_tier *tier)
{
	struct reca_intent *in = &tier->backup.intent;
	struct reca_disk_intent *block = reca_buf_block(in->buf, 0);
	unsigned long flags;

	memset(block, 0, sizeof(*block));
	spin_lock_irqsave(&in->lock, flags);
	list_splice_tail_init(&in->waiting, &in->served);
	in->io.urgency = list_empty(&in->served) ? RECA_BACKGROUND : RECA_FOREGROUND;
	if (!list_empty(&in->served))
		widen(in);
	for_each_word(i) {
		in->sent.words[i] = in->recent.words[i] | in->older.words[i];
		/* From here on, the disk may have either version. */
		if (RECA_RULE(cleared_chunk_is_not_durable))
			in->durable.words[i] &= in->sent.words[i];
		block->chunks[i] = cpu_to_le64(in->sent.words[i]);
	}
	spin_unlock_irqrestore(&in->lock, flags);
	in->outdated = false;
	block->shift = cpu_to_le32(in->shift);
	reca_block_seal_salted(block, RECA_INTENT_MAGIC, reca_backup_salt(tier->backup.super));
	return reca_intent_transfer(RECA_WRITE, in->buf);
}

static void end_write(struct reca_intent *in, int error)
{
	struct reca_tier_request *own, *next;
	unsigned long flags;
	LIST_HEAD(served);

	spin_lock_irqsave(&in->lock, flags);
	if (!error || !RECA_RULE(failed_intent_sets_nothing))
		in->durable = in->sent;
	list_splice_tail_init(&in->served, &served);
	spin_unlock_irqrestore(&in->lock, flags);
	list_for_each_entry_safe(own, next, &served, intent_link) {
		if (error)
			WRITE_ONCE(own->req.io.error[RECA_DISK], error);
		reca_io_end(&own->req.io);
	}
}

static void written(struct reca_io *io)
{
	struct reca_tier *tier = container_of(io, struct reca_tier, backup.intent.io);

	end_write(&tier->backup.intent, reca_io_error(io));
	/* Pairs with the acquire in reca_intent_work(). */
	smp_store_release(&tier->backup.intent.state, RECA_INTENT_RESTS);
	reca_backup_kick(tier);
	reca_ssd_put(tier->target.ssd);
}

static bool is_awaited(struct reca_intent *in)
{
	unsigned long flags;
	bool awaited;

	spin_lock_irqsave(&in->lock, flags);
	awaited = !list_empty(&in->waiting);
	spin_unlock_irqrestore(&in->lock, flags);
	return awaited;
}

void reca_intent_work(struct reca_tier *tier)
{
	struct reca_intent *in = &tier->backup.intent;
	struct reca_transfer t;

	/* Pairs with the release in written(). */
	if (smp_load_acquire(&in->state) == RECA_INTENT_RUNS || !(in->outdated || is_awaited(in)))
		return;
	t = begin_write(tier);
	in->state = RECA_INTENT_RUNS;
	reca_ssd_get(tier->target.ssd);
	reca_io_begin(&in->io, written, RECA_IO_ATOMIC | RECA_IO_FLUSHES);
	reca_io_submit(&in->io, &t);
	reca_io_end(&in->io);
}

bool reca_intent_end_round(struct reca_tier *tier)
{
	struct reca_intent *in = &tier->backup.intent;
	u64 now = reca_env_now(tier->target.env), any = 0;
	unsigned long flags;

	if (now < in->round_ends) {
		reca_timer_arm(&in->timer, in->round_ends - now);
		return false;
	}
	spin_lock_irqsave(&in->lock, flags);
	for_each_word(i) {
		any |= in->recent.words[i];
		in->outdated |= in->older.words[i] != in->recent.words[i];
		in->older.words[i] = in->recent.words[i];
		WRITE_ONCE(in->recent.words[i], 0);
	}
	spin_unlock_irqrestore(&in->lock, flags);
	/* Pairs with the barrier in reca_intent_note(). */
	smp_mb();
	in->waits = 0;
	in->round_ends = any ? now + READ_ONCE(in->round_ns) : 0;
	return any;
}

/* The bitmap on the disk is right for all that the last run promised, so nothing is written yet. */
void reca_intent_open(struct reca_tier *tier, bool exact)
{
	struct reca_intent *in = &tier->backup.intent;
	u32 volume_shift = fls64((tier->blocks << tier->shift) - 1);

	in->shift = max_t(int, volume_shift - ilog2(RECA_INTENT_CHUNKS), ilog2(RECA_PAGE_SECTORS));
	in->shift = max_t(int, in->shift,
			  min_t(int, volume_shift - ilog2(FEW_CHUNKS), SMALL_CHUNK_SHIFT));
	in->outdated = exact;
	/*
	 * The next flush promises whatever a crash has left, and no chunk may have been set for
	 * that.
	 */
	if (!exact && RECA_RULE(crash_sets_all_chunks))
		add_chunks(&in->older, 0, RECA_INTENT_CHUNKS);
}

/* A stop promises what a flush does, and its own passes may fail. */
void reca_intent_close(struct reca_tier *tier)
{
	struct reca_transfer t = begin_write(tier);

	end_write(&tier->backup.intent, reca_io_sync(tier->target.env, NULL, &t));
}

int reca_intent_init(struct reca_tier *tier)
{
	struct reca_intent *in = &tier->backup.intent;

	reca_lock_init(&in->lock, RECA_LOCK_INTENT);
	INIT_LIST_HEAD(&in->waiting);
	INIT_LIST_HEAD(&in->served);
	reca_timer_init(tier->target.env, &in->timer, &tier->backup.work);
	reca_io_init(&in->io, tier->target.env, tier->target.ssd, tier->target.disk);
	in->round_ns = ROUND_NS;
	in->buf = reca_buf_alloc(tier->target.env, 1);
	return in->buf ? 0 : -ENOMEM;
}
