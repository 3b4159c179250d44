// SPDX-License-Identifier: GPL-2.0
#include "sums.h"

#define QUIET_NS	(30ULL * NSEC_PER_SEC)
#define BATCH_BLOCKS	32

static u64 pages_of(const struct reca_disk_super *sb)
{
	return reca_super_data_bytes(sb) / RECA_PAGE_BYTES;
}

static size_t array_bytes(u32 nr_blocks)
{
	return (size_t)nr_blocks * RECA_BLOCK_SUMS * sizeof(u32);
}

u64 reca_sums_bytes(const struct reca_disk_super *sb)
{
	return sizeof(struct reca_sums) +
	       (u64)reca_area_sum_blocks(pages_of(sb)) * RECA_BLOCK_SIZE +
	       (u64)BATCH_BLOCKS * RECA_BLOCK_SIZE;
}

static u32 buf_blocks(const struct reca_sums *sums)
{
	return min_t(u32, sums->nr_blocks, BATCH_BLOCKS);
}

static u32 block_of(u64 page)
{
	return div_u64(page, RECA_BLOCK_SUMS);
}

static u64 zone_of(const struct reca_sums *sums, u32 block)
{
	return BIT_ULL(block / sums->zone_blocks);
}

u64 reca_sums_zones(const struct reca_sums *sums, u64 page, u32 count)
{
	u64 first = zone_of(sums, block_of(page)), last = zone_of(sums, block_of(page + count - 1));

	return last | (last - first);
}

void reca_sums_hold(struct reca_sums *sums, struct reca_zone_hold *hold, struct reca_io *io)
{
	struct reca_journal *j = &sums->meta->journal;
	unsigned long flags;

	spin_lock_irqsave(&sums->lock, flags);
	list_add_tail(&hold->link, &sums->holds);
	sums->written |= hold->zones;
	if (hold->zones && !sums->wanted && !READ_ONCE(sums->stopped))
		reca_timer_arm(&sums->timer, QUIET_NS);
	sums->wanted |= hold->zones;
	if ((hold->zones & ~sums->open) && RECA_RULE(zone_is_open_before_write)) {
		WRITE_ONCE(j->super_wanted, true);
		reca_journal_insist(j, io);
	}
	spin_unlock_irqrestore(&sums->lock, flags);
}

void reca_sums_let_go(struct reca_sums *sums, struct reca_zone_hold *hold)
{
	unsigned long flags;

	spin_lock_irqsave(&sums->lock, flags);
	list_del(&hold->link);
	sums->written |= hold->zones;
	spin_unlock_irqrestore(&sums->lock, flags);
}

static void on_super(void *owner, struct reca_disk_super *sb, bool durable)
{
	struct reca_sums *sums = owner;
	unsigned long flags;

	spin_lock_irqsave(&sums->lock, flags);
	if (durable)
		sums->open = le64_to_cpu(sb->open_zones) & sums->wanted;
	else
		sb->open_zones = cpu_to_le64(sums->wanted);
	spin_unlock_irqrestore(&sums->lock, flags);
}

static u32 sum_of(struct reca_sums *sums, u64 page, struct reca_buf *buf, u32 block)
{
	return reca_sum(sums->io.env, page, (struct reca_page_data){ buf, block, RECA_WHOLE_PAGE });
}

void reca_sums_set(struct reca_sums *sums, u64 page, struct reca_buf *buf, u32 block)
{
	WRITE_ONCE(sums->sums[page], buf ? sum_of(sums, page, buf, block) : RECA_NO_SUM);
	reca_marks_add(&sums->stale, block_of(page));
	reca_sums_note_good(sums, page);
}

bool reca_sums_match(struct reca_sums *sums, u64 page, struct reca_buf *buf, u32 block, bool read)
{
	u32 sum = READ_ONCE(sums->sums[page]);

	return read && (sum == RECA_NO_SUM || sum_of(sums, page, buf, block) == sum ||
			!RECA_RULE(block_is_verified));
}

static u32 find_lost(const struct reca_sums *sums, u64 page)
{
	u32 at = 0;

	while (at < sums->nr_lost && sums->lost[at].page != page)
		at++;
	return at;
}

void reca_sums_note_lost(struct reca_sums *sums, u64 page, sector_t sector)
{
	unsigned long flags;
	bool news;

	spin_lock_irqsave(&sums->lock, flags);
	news = find_lost(sums, page) == sums->nr_lost;
	if (news && sums->nr_lost < RECA_MAX_LOST) {
		sums->lost[sums->nr_lost] = (struct reca_lost_page){ page, sector };
		WRITE_ONCE(sums->nr_lost, sums->nr_lost + 1);
	}
	spin_unlock_irqrestore(&sums->lock, flags);
	if (news)
		reca_env_report(sums->io.env, sums->meta->super.block->name, RECA_FAULT_LOST,
				sector, RECA_PAGE_SECTORS);
}

void reca_sums_note_good(struct reca_sums *sums, u64 page)
{
	unsigned long flags;
	u32 at;

	if (likely(!READ_ONCE(sums->nr_lost)))
		return;
	spin_lock_irqsave(&sums->lock, flags);
	at = find_lost(sums, page);
	if (at < sums->nr_lost) {
		WRITE_ONCE(sums->nr_lost, sums->nr_lost - 1);
		sums->lost[at] = sums->lost[sums->nr_lost];
	}
	spin_unlock_irqrestore(&sums->lock, flags);
}

void reca_sums_list_lost(struct reca_sums *sums, struct reca_walk *walk)
{
	unsigned long flags;

	spin_lock_irqsave(&sums->lock, flags);
	for (u32 i = 0; i < sums->nr_lost; i++)
		reca_walk_add(walk, sums->lost[i].sector, RECA_PAGE_SECTORS);
	spin_unlock_irqrestore(&sums->lock, flags);
}

/*
 * Puts the next stale blocks of the zones that are closing in the buffer. Returns false if there
 * are none.
 */
static bool next_write(struct reca_sums *sums, struct reca_transfer *t)
{
	struct reca_super *super = &sums->meta->super;
	u32 count = 0;

	while ((sums->next = reca_marks_next(&sums->stale, sums->next)) != RECA_MARKS_END &&
	       !(zone_of(sums, sums->next) & sums->closing))
		sums->next = (sums->next / sums->zone_blocks + 1) * sums->zone_blocks;
	if (sums->next == RECA_MARKS_END)
		return false;
	*t = reca_sums_transfer(super->block, sums->next, min(buf_blocks(sums), sums->nr_blocks - sums->next));
	for (;
	     count < sectors_to_pages(t->sectors) && (zone_of(sums, sums->next) & sums->closing) &&
	     reca_marks_remove(&sums->stale, sums->next);
	     count++, sums->next++) {
		struct reca_disk_sums *block = reca_buf_block(sums->buf, count);

		memset(block, 0, offsetof(struct reca_disk_sums, sums));
		block->generation = cpu_to_le64(sums->generation);
		block->index = cpu_to_le32(sums->next);
		for (u32 i = 0; i < RECA_BLOCK_SUMS; i++)
			block->sums[i] = cpu_to_le32(
				READ_ONCE(sums->sums[(size_t)sums->next * RECA_BLOCK_SUMS + i]));
		reca_block_seal_salted(block, RECA_SUMS_MAGIC, le32_to_cpu(super->block->salt));
	}
	t->op = RECA_WRITE;
	t->flags = RECA_FUA;
	t->sectors = pages_to_sectors(count);
	t->buf = sums->buf;
	sums->count = count;
	return true;
}

static void end_closing(struct reca_sums *sums, bool closed)
{
	struct reca_journal *j = &sums->meta->journal;
	unsigned long flags;

	spin_lock_irqsave(&sums->lock, flags);
	if (closed) {
		sums->wanted &= ~sums->closing |
				(RECA_RULE(written_zone_stays_open) ? sums->written : 0);
		sums->open &= sums->wanted;
		WRITE_ONCE(j->super_wanted, true);
		reca_journal_kick(j);
	}
	if (sums->wanted && !READ_ONCE(sums->stopped))
		reca_timer_arm(&sums->timer, QUIET_NS);
	sums->busy = false;
	spin_unlock_irqrestore(&sums->lock, flags);
	reca_ssd_put(j->ssd);
}

static void write_blocks(struct reca_io *io)
{
	struct reca_sums *sums = container_of(io, struct reca_sums, io);
	struct reca_transfer t;

	if (reca_io_error(io) || READ_ONCE(sums->stopped)) {
		for (; sums->count; sums->count--)
			reca_marks_add(&sums->stale, sums->next - sums->count);
		end_closing(sums, false);
	} else if (next_write(sums, &t)) {
		reca_io_begin(io, write_blocks, 0);
		reca_io_submit(io, &t);
		reca_io_end(io);
	} else {
		end_closing(sums, true);
	}
}

static void close_quiet_zones(struct reca_work *work)
{
	struct reca_sums *sums = container_of(work, struct reca_sums, work);
	struct reca_zone_hold *hold;
	unsigned long flags;
	bool starts;

	spin_lock_irqsave(&sums->lock, flags);
	starts = !READ_ONCE(sums->stopped) && !sums->busy && !reca_ssd_retired(sums->io.ssd);
	if (starts) {
		sums->closing = sums->wanted & ~sums->written;
		list_for_each_entry(hold, &sums->holds, link)
			sums->closing &= ~hold->zones;
		sums->written = 0;
		sums->busy = true;
	}
	spin_unlock_irqrestore(&sums->lock, flags);
	if (!starts)
		return;
	reca_ssd_get(sums->io.ssd);
	if (!sums->closing) {
		end_closing(sums, false);
		return;
	}
	sums->next = 0;
	sums->count = 0;
	reca_io_begin(&sums->io, write_blocks, 0);
	/* A power cut must not leave older data under the new checksums. */
	if (RECA_RULE(zone_is_flushed_before_close)) {
		reca_journal_note_write(&sums->meta->journal);
		reca_journal_insist(&sums->meta->journal, &sums->io);
	}
	reca_io_end(&sums->io);
}

int reca_sums_close(struct reca_sums *sums)
{
	struct reca_transfer t;
	int error = 0;

	sums->closing = U64_MAX;
	for (sums->next = 0; !error && next_write(sums, &t);)
		error = reca_io_sync(sums->io.env, sums->io.ssd, &t);
	if (!error)
		sums->meta->super.block->open_zones = 0;
	return error;
}

int reca_sums_write_all(struct reca_sums *sums)
{
	sums->generation = sums->meta->super.generation;
	for (u32 index = 0; index < sums->nr_blocks; index++)
		reca_marks_add(&sums->stale, index);
	return reca_sums_close(sums);
}

static void take_block(struct reca_sums *sums, u32 index, struct reca_disk_sums *block)
{
	const struct reca_disk_super *sb = sums->meta->super.block;

	if (reca_block_check_salted(block, RECA_SUMS_MAGIC, le32_to_cpu(sb->salt)) ||
	    le32_to_cpu(block->index) != index ||
	    reca_block_generation(block) < le64_to_cpu(sb->sums_from))
		return;
	for (u32 i = 0; i < RECA_BLOCK_SUMS; i++)
		sums->sums[(size_t)index * RECA_BLOCK_SUMS + i] = le32_to_cpu(block->sums[i]);
}

/* A block that is damaged costs its pages their checksums, and no more. */
void reca_sums_load(struct reca_sums *sums, const struct reca_disk_super *sb)
{
	u32 nr_blocks = reca_area_sum_blocks(pages_of(sb));
	struct reca_transfer t;
	int error;

	if (!sb->state || reca_super_is_old(sb) || !sb->sum_blocks)
		return;
	sums->wanted = le64_to_cpu(sb->open_zones);
	for (u32 index = 0; index < nr_blocks; index += sectors_to_pages(t.sectors)) {
		t = reca_sums_transfer(sb, index, min(buf_blocks(sums), nr_blocks - index));
		t.buf = sums->buf;
		error = reca_io_sync(sums->io.env, NULL, &t);
		for (u32 i = 0; i < sectors_to_pages(t.sectors); i++) {
			if (zone_of(sums, index + i) & sums->wanted)
				reca_marks_add(&sums->stale, index + i);
			else if (!error)
				take_block(sums, index + i, reca_buf_block(sums->buf, i));
		}
	}
}

void reca_sums_resume(struct reca_sums *sums)
{
	sums->generation = sums->meta->super.generation;
	sums->open = sums->wanted & le64_to_cpu(sums->meta->super.block->open_zones);
	WRITE_ONCE(sums->stopped, false);
	if (sums->wanted)
		reca_timer_arm(&sums->timer, QUIET_NS);
}

void reca_sums_stop(struct reca_sums *sums)
{
	unsigned long flags;

	/* The timer is armed under the lock. */
	spin_lock_irqsave(&sums->lock, flags);
	WRITE_ONCE(sums->stopped, true);
	spin_unlock_irqrestore(&sums->lock, flags);
	reca_timer_cancel(&sums->timer);
	reca_work_cancel(sums->io.env, &sums->work);
}

struct reca_sums *reca_sums_new(struct reca_meta *meta)
{
	struct reca_env *env = meta->ledger.env;
	struct reca_sums *sums = reca_env_alloc(env, sizeof(*sums));

	if (!sums)
		return NULL;
	sums->meta = meta;
	sums->nr_pages = pages_of(meta->super.block);
	sums->nr_blocks = reca_area_sum_blocks(sums->nr_pages);
	sums->zone_blocks = DIV_ROUND_UP(sums->nr_blocks, RECA_SUM_ZONES);
	sums->stopped = true;
	reca_lock_init(&sums->lock, RECA_LOCK_ZONES);
	INIT_LIST_HEAD(&sums->holds);
	reca_work_init(&sums->work, close_quiet_zones);
	reca_timer_init(env, &sums->timer, &sums->work);
	reca_io_init(&sums->io, env, meta->journal.ssd, NULL);
	meta->journal.on_super = on_super;
	meta->journal.owner = sums;
	meta->journal.ends_with_failed_flush = true;
	sums->sums = reca_env_alloc(env, array_bytes(sums->nr_blocks));
	sums->buf = reca_buf_alloc(env, buf_blocks(sums));
	if (sums->sums && sums->buf && !reca_marks_init(&sums->stale, env, sums->nr_blocks))
		return sums;
	reca_sums_free(sums);
	return NULL;
}

void reca_sums_free(struct reca_sums *sums)
{
	struct reca_env *env = sums->io.env;

	sums->meta->journal.on_super = NULL;
	reca_marks_exit(&sums->stale, env);
	reca_buf_free(env, sums->buf);
	reca_env_free(env, sums->sums, array_bytes(sums->nr_blocks));
	reca_env_free(env, sums, sizeof(*sums));
}
