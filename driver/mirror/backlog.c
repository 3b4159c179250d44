// SPDX-License-Identifier: GPL-2.0
/*
 * The writes that the read SSD has yet to get, and the share of RAM that holds
 * them. The share grows when writes run short of room, by less the larger it is,
 * and gives pages back when reads do.
 */
#include "internal.h"

#define MAX_GROWTH	256
#define MAX_BATCH	256

/* Enough for the longest request, so that no write needs the reads to give way. */
static u32 least_share(const struct reca_mirror *mirror)
{
	u32 pages = mirror->arena->nr_pages;

	return min(pages / 2, max_t(u32, pages / 8, RECA_REGION_PAGES));
}

static u32 most_share(const struct reca_mirror *mirror)
{
	return mirror->arena->nr_pages - mirror->arena->nr_pages / 8;
}

static void shrink(struct reca_arena *arena)
{
	struct reca_mirror *mirror = arena->borrower;
	struct reca_backlog *b = &mirror->backlog;
	unsigned long flags;
	u32 pages = 0;

	spin_lock_irqsave(&mirror->lock, flags);
	if (list_empty(&b->waiters))
		pages = min(b->room / 2, DIV_ROUND_UP(arena->lent - least_share(mirror), 8));
	WRITE_ONCE(b->room, b->room - pages);
	WRITE_ONCE(arena->lent, arena->lent - pages);
	spin_unlock_irqrestore(&mirror->lock, flags);
	reca_freelist_unreserve(arena->free, pages);
}

int reca_backlog_init(struct reca_mirror *mirror)
{
	struct reca_backlog *b = &mirror->backlog;
	size_t pages = mirror->arena->nr_pages;

	INIT_LIST_HEAD(&b->queue);
	INIT_LIST_HEAD(&b->waiters);
	b->copies = reca_env_alloc(mirror->env, pages * sizeof(*b->copies));
	b->buckets = reca_env_alloc(mirror->env, pages * sizeof(*b->buckets));
	if (!b->copies || !b->buckets ||
	    !reca_freelist_reserve(mirror->arena->free, least_share(mirror)))
		return -ENOMEM;
	b->room = least_share(mirror);
	mirror->arena->lent = b->room;
	mirror->arena->shrink = shrink;
	mirror->arena->borrower = mirror;
	return 0;
}

void reca_backlog_exit(struct reca_mirror *mirror)
{
	struct reca_backlog *b = &mirror->backlog;
	size_t pages = mirror->arena->nr_pages;

	while (!list_empty(&b->queue)) {
		spin_lock_irq(&mirror->lock);
		reca_backlog_release(mirror, &b->queue);
		spin_unlock_irq(&mirror->lock);
		reca_env_yield();
	}
	reca_freelist_unreserve(mirror->arena->free, mirror->arena->lent);
	mirror->arena->lent = 0;
	mirror->arena->shrink = NULL;
	reca_env_free(mirror->env, b->buckets, pages * sizeof(*b->buckets));
	reca_env_free(mirror->env, b->copies, pages * sizeof(*b->copies));
}

static void wake_waiter(struct reca_backlog *b, struct reca_io *io, u32 pages)
{
	list_del(&io->link);
	io->room = pages;
	WRITE_ONCE(b->room, b->room - pages);
	reca_io_defer(io, io->next);
}

static void add_room(struct reca_backlog *b, u32 pages)
{
	struct reca_io *io, *next;

	WRITE_ONCE(b->room, b->room + pages);
	list_for_each_entry_safe(io, next, &b->waiters, link) {
		if (io->room > b->room)
			break;
		wake_waiter(b, io, io->room);
	}
}

void reca_backlog_reject_waiters(struct reca_mirror *mirror)
{
	struct reca_io *io, *next;

	lockdep_assert_held(&mirror->lock);
	list_for_each_entry_safe(io, next, &mirror->backlog.waiters, link)
		wake_waiter(&mirror->backlog, io, 0);
}

static void grow(struct reca_mirror *mirror, u32 needed)
{
	struct reca_backlog *b = &mirror->backlog;
	u32 left = most_share(mirror) - min(READ_ONCE(mirror->arena->lent), most_share(mirror));
	u32 pages = min(left, max(needed, min_t(u32, left / 8, MAX_GROWTH)));
	unsigned long flags;

	if (!pages || !mirror->arena->reclaim(mirror->arena, pages))
		return;
	spin_lock_irqsave(&mirror->lock, flags);
	WRITE_ONCE(mirror->arena->lent, mirror->arena->lent + pages);
	add_room(b, pages);
	spin_unlock_irqrestore(&mirror->lock, flags);
}

bool reca_backlog_reserve(struct reca_io *io, u32 pages, reca_step_fn resume)
{
	struct reca_mirror *mirror = io->ssd->private;
	struct reca_backlog *b = &mirror->backlog;
	unsigned long flags;
	bool granted = true;

	if (READ_ONCE(b->room) < pages)
		grow(mirror, pages);
	reca_step_writes(io);
	spin_lock_irqsave(&mirror->lock, flags);
	if (!mirror->members[RECA_READ_SSD].dropped) {
		io->room = pages;
		granted = list_empty(&b->waiters) && b->room >= pages;
	}
	if (granted) {
		WRITE_ONCE(b->room, b->room - io->room);
	} else {
		reca_env_count(io->env, RECA_STAT_RAM_WAITS, 1);
		io->next = resume;
		list_add_tail(&io->link, &b->waiters);
		reca_relay_nudge(mirror, true);
	}
	spin_unlock_irqrestore(&mirror->lock, flags);
	return granted;
}

/* A fill has reserved nothing, and takes what is spare. */
static bool top_up(struct reca_mirror *mirror, struct reca_io *io, u32 pages)
{
	struct reca_backlog *b = &mirror->backlog;
	unsigned long flags;

	if (io->room >= pages)
		return true;
	spin_lock_irqsave(&mirror->lock, flags);
	if (list_empty(&b->waiters) && b->room >= pages - io->room) {
		WRITE_ONCE(b->room, b->room - (pages - io->room));
		io->room = pages;
	}
	spin_unlock_irqrestore(&mirror->lock, flags);
	return io->room >= pages;
}

sector_t reca_backlog_sector(const struct reca_mirror *mirror, const struct reca_copy *copy)
{
	return pages_to_sectors(copy - mirror->backlog.copies);
}

bool reca_backlog_stage(struct reca_io *io, const struct reca_transfer *t)
{
	struct reca_mirror *mirror = io->ssd->private;
	u64 end = t->sector + t->sectors;
	struct reca_transfer piece = *t;

	if (!top_up(mirror, io, reca_pages_in(t->sector, end)))
		return false;
	for_each_block(block, t->sector, end) {
		struct reca_copy *copy = mirror->backlog.copies +
					 reca_freelist_take(mirror->arena->free);

		*copy = (struct reca_copy){
			.block = block,
			.mask = block_mask(block, t->sector, end),
			.fua = t->flags & RECA_FUA,
		};
		list_add_tail(&copy->link, &io->copies);
		io->room--;
		piece.sector = reca_backlog_sector(mirror, copy) + __ffs(copy->mask);
		piece.sectors = hweight8(copy->mask);
		reca_arena_copy(mirror->arena, &piece);
		piece.offset += piece.sectors;
	}
	return true;
}

static u32 *bucket_of(const struct reca_mirror *mirror, u32 block)
{
	return &mirror->backlog.buckets[block % mirror->arena->nr_pages];
}

/* The newest copy for @block from the chain's @link on. */
static struct reca_copy *find(const struct reca_backlog *b, u32 link, u32 block)
{
	for (; link; link = b->copies[link - 1].next)
		if (b->copies[link - 1].block == block)
			return &b->copies[link - 1];
	return NULL;
}

static void release(struct reca_mirror *mirror, struct reca_copy *copy)
{
	struct reca_backlog *b = &mirror->backlog;
	u32 *link = copy->prev ? &b->copies[copy->prev - 1].next : bucket_of(mirror, copy->block);

	if (copy->next)
		b->copies[copy->next - 1].prev = copy->prev;
	/* Pairs with the acquire in reca_backlog_read(). */
	smp_store_release(link, copy->next);
	list_del(&copy->link);
	b->nr_copies--;
	reca_freelist_give(mirror->arena->free, copy - b->copies, true);
	add_room(b, 1);
}

void reca_backlog_release(struct reca_mirror *mirror, struct list_head *copies)
{
	lockdep_assert_held(&mirror->lock);
	for (int i = 0; i < MAX_BATCH && !list_empty(copies); i++)
		release(mirror, list_first_entry(copies, struct reca_copy, link));
}

void reca_backlog_publish(struct reca_mirror *mirror, struct reca_io *io)
{
	struct reca_backlog *b = &mirror->backlog;
	struct reca_copy *copy;

	lockdep_assert_held(&mirror->lock);
	list_for_each_entry(copy, &io->copies, link) {
		u32 *bucket = bucket_of(mirror, copy->block);
		reca_slot_t slot = reca_slot_at(mirror, copy->block);
		struct reca_copy *older = find(b, *bucket, copy->block);

		copy->group = mirror->group;
		copy->next = *bucket;
		if (*bucket)
			b->copies[*bucket - 1].prev = copy - b->copies + 1;
		WRITE_ONCE(*bucket, copy - b->copies + 1);
		b->nr_copies++;
		if (slot != RECA_NO_SLOT) {
			u8 *lacks = &mirror->lacks[from_slot(slot)];

			/* Pairs with the acquire in lacking(). */
			smp_store_release(lacks, *lacks & ~copy->mask);
		}
		/* No flush has come between the two, so the older need never be written. */
		if (older && !older->in_flight && !(older->mask & ~copy->mask) &&
		    (older->group == copy->group || !RECA_RULE(copy_replaces_own_group)))
			release(mirror, older);
	}
	list_splice_tail_init(&io->copies, &b->queue);
	add_room(b, io->room);
}

/* A batch may land in any order, so it has copies of one group, and no block twice. */
void reca_backlog_take_batch(struct reca_mirror *mirror, struct list_head *batch)
{
	struct reca_backlog *b = &mirror->backlog;
	struct reca_copy *copy, *next;
	u32 count = 0;

	lockdep_assert_held(&mirror->lock);
	list_for_each_entry_safe(copy, next, &b->queue, link) {
		if (count++ == MAX_BATCH || copy->group != mirror->relay.durable ||
		    (RECA_RULE(batch_has_block_once) && find(b, copy->next, copy->block)))
			break;
		copy->in_flight = true;
		list_del(&copy->link);
		list_add_tail(&copy->link, batch);
	}
}

bool reca_backlog_has(struct reca_mirror *mirror, u32 block)
{
	unsigned long flags;
	bool has;

	spin_lock_irqsave(&mirror->lock, flags);
	has = find(&mirror->backlog, *bucket_of(mirror, block), block);
	spin_unlock_irqrestore(&mirror->lock, flags);
	return has;
}

bool reca_backlog_read(struct reca_mirror *mirror, struct reca_transfer *t)
{
	struct reca_backlog *b = &mirror->backlog;
	u32 block = sectors_to_pages(t->sector), skip = t->sector % RECA_PAGE_SECTORS, others = 0;
	struct reca_transfer from_ram;
	struct reca_copy *copy;
	unsigned long flags;

	/* Pairs with release(): by then the copy is on the read SSD, or that SSD is dropped. */
	if (!smp_load_acquire(bucket_of(mirror, block)))
		return false;
	spin_lock_irqsave(&mirror->lock, flags);
	for (copy = find(b, *bucket_of(mirror, block), block); copy && !(copy->mask & BIT(skip));
	     copy = find(b, copy->next, block))
		others |= copy->mask;
	if (copy)
		others |= ~copy->mask;
	t->sectors = __ffs(others >> skip | BIT(t->sectors));
	if (copy) {
		from_ram = *t;
		from_ram.sector = reca_backlog_sector(mirror, copy) + skip;
		reca_arena_copy(mirror->arena, &from_ram);
	}
	spin_unlock_irqrestore(&mirror->lock, flags);
	return copy;
}
