// SPDX-License-Identifier: GPL-2.0
/*
 * The writes that the read SSD has yet to get, and the share of RAM that holds
 * them. The share grows when writes run short of room, by less the larger it is,
 * and gives pages back when reads do.
 */
#include "store.h"

#define MAX_GROWTH	256
#define MAX_BATCH	256

static struct reca_map *ram_map(const struct reca_pair *pair)
{
	return &pair->store->ram->map;
}

/* Enough for the longest request, so that no write needs the reads to give way. */
static u32 least_share(const struct reca_pair *pair)
{
	u32 pages = ram_map(pair)->nr_slots;

	return min(pages / 2, max_t(u32, pages / 8, RECA_REGION_PAGES));
}

static u32 most_share(const struct reca_pair *pair)
{
	return ram_map(pair)->nr_slots - ram_map(pair)->nr_slots / 8;
}

int reca_backlog_init(struct reca_pair *pair)
{
	struct reca_backlog *b = &pair->backlog;
	size_t pages = ram_map(pair)->nr_slots;

	INIT_LIST_HEAD(&b->queue);
	INIT_LIST_HEAD(&b->hungry);
	b->copies = reca_env_alloc(pair->store->env, pages * sizeof(*b->copies));
	b->buckets = reca_env_alloc(pair->store->env, pages * sizeof(*b->buckets));
	if (!b->copies || !b->buckets || !reca_map_reserve(ram_map(pair), least_share(pair)))
		return -ENOMEM;
	b->share = least_share(pair);
	b->room = b->share;
	return 0;
}

void reca_backlog_exit(struct reca_pair *pair)
{
	struct reca_backlog *b = &pair->backlog;
	size_t pages = ram_map(pair)->nr_slots;

	while (!list_empty(&b->queue)) {
		reca_backlog_release(pair, &b->queue);
		reca_env_yield();
	}
	reca_map_unreserve(ram_map(pair), b->share);
	reca_env_free(pair->store->env, b->buckets, pages * sizeof(*b->buckets));
	reca_env_free(pair->store->env, b->copies, pages * sizeof(*b->copies));
}

static void feed(struct reca_backlog *b, struct reca_io *io, u32 pages)
{
	list_del(&io->link);
	io->room = pages;
	b->room -= pages;
	reca_io_defer(io, io->next);
}

static void add_room(struct reca_backlog *b, u32 pages)
{
	struct reca_io *io, *next;

	b->room += pages;
	list_for_each_entry_safe(io, next, &b->hungry, link) {
		if (io->room > b->room)
			break;
		feed(b, io, io->room);
	}
}

void reca_backlog_turn_away(struct reca_pair *pair)
{
	struct reca_io *io, *next;

	list_for_each_entry_safe(io, next, &pair->backlog.hungry, link)
		feed(&pair->backlog, io, 0);
}

static void grow(struct reca_pair *pair, u32 needed)
{
	struct reca_backlog *b = &pair->backlog;
	u32 left = most_share(pair) - min(READ_ONCE(b->share), most_share(pair));
	u32 pages = min(left, max(needed, min_t(u32, left / 8, MAX_GROWTH)));
	unsigned long flags;

	if (!pages || !reca_ram_reserve(pair->store->ram, pages))
		return;
	spin_lock_irqsave(&pair->lock, flags);
	WRITE_ONCE(b->share, b->share + pages);
	add_room(b, pages);
	spin_unlock_irqrestore(&pair->lock, flags);
}

void reca_backlog_shrink(struct reca_pair *pair)
{
	struct reca_backlog *b = &pair->backlog;
	unsigned long flags;
	u32 pages = 0;

	spin_lock_irqsave(&pair->lock, flags);
	if (list_empty(&b->hungry))
		pages = min(b->room / 2, DIV_ROUND_UP(b->share - least_share(pair), 8));
	b->room -= pages;
	WRITE_ONCE(b->share, b->share - pages);
	spin_unlock_irqrestore(&pair->lock, flags);
	reca_map_unreserve(ram_map(pair), pages);
}

bool reca_backlog_reserve(struct reca_io *io, u32 pages, reca_step_fn resume)
{
	struct reca_pair *pair = io->store->pair;
	struct reca_backlog *b = &pair->backlog;
	unsigned long flags;
	bool granted = true;

	if (READ_ONCE(b->room) < pages)
		grow(pair, pages);
	reca_step_writes(io);
	spin_lock_irqsave(&pair->lock, flags);
	if (!pair->members[RECA_READ_SSD].dropped) {
		io->room = pages;
		granted = list_empty(&b->hungry) && b->room >= pages;
	}
	if (granted) {
		b->room -= io->room;
	} else {
		reca_env_count(io->env, RECA_STAT_RAM_WAITS, 1);
		io->next = resume;
		list_add_tail(&io->link, &b->hungry);
		reca_relay_nudge(pair, true);
	}
	spin_unlock_irqrestore(&pair->lock, flags);
	return granted;
}

/* A fill has reserved nothing, and takes what is spare. */
static bool top_up(struct reca_pair *pair, struct reca_io *io, u32 pages)
{
	struct reca_backlog *b = &pair->backlog;
	unsigned long flags;

	if (io->room >= pages)
		return true;
	spin_lock_irqsave(&pair->lock, flags);
	if (list_empty(&b->hungry) && b->room >= pages - io->room) {
		b->room -= pages - io->room;
		io->room = pages;
	}
	spin_unlock_irqrestore(&pair->lock, flags);
	return io->room >= pages;
}

u64 reca_backlog_sector(const struct reca_pair *pair, const struct reca_copy *copy)
{
	return reca_sector_of(copy - pair->backlog.copies);
}

bool reca_backlog_stage(struct reca_io *io, const struct reca_transfer *t)
{
	struct reca_pair *pair = io->store->pair;
	u64 end = t->sector + t->sectors;
	struct reca_transfer piece = *t;

	if (!top_up(pair, io, reca_pages_in(t->sector, end)))
		return false;
	reca_for_each_page(block, t->sector, end) {
		struct reca_copy *copy = &pair->backlog.copies[reca_map_take(ram_map(pair))];

		*copy = (struct reca_copy){
			.block = block,
			.mask = reca_page_mask(block, t->sector, end),
			.fua = t->flags & RECA_FUA,
		};
		list_add_tail(&copy->link, &io->copies);
		io->room--;
		piece.sector = reca_backlog_sector(pair, copy) + __ffs(copy->mask);
		piece.sectors = hweight8(copy->mask);
		reca_ram_move(pair->store->ram, &piece);
		piece.offset += piece.sectors;
	}
	return true;
}

static u32 *bucket_of(const struct reca_pair *pair, u32 block)
{
	return &pair->backlog.buckets[block % ram_map(pair)->nr_slots];
}

/* The newest copy for @block from the chain's @link on. */
static struct reca_copy *find(const struct reca_backlog *b, u32 link, u32 block)
{
	for (; link; link = b->copies[link - 1].next)
		if (b->copies[link - 1].block == block)
			return &b->copies[link - 1];
	return NULL;
}

static void release(struct reca_pair *pair, struct reca_copy *copy)
{
	struct reca_backlog *b = &pair->backlog;
	u32 *link = copy->prev ? &b->copies[copy->prev - 1].next : bucket_of(pair, copy->block);

	if (copy->next)
		b->copies[copy->next - 1].prev = copy->prev;
	/* Pairs with the acquire in reca_backlog_read(). */
	smp_store_release(link, copy->next);
	list_del(&copy->link);
	b->nr_copies--;
	reca_map_give(ram_map(pair), copy - b->copies);
	add_room(b, 1);
}

void reca_backlog_release(struct reca_pair *pair, struct list_head *copies)
{
	for (int i = 0; i < MAX_BATCH && !list_empty(copies); i++)
		release(pair, list_first_entry(copies, struct reca_copy, link));
}

void reca_backlog_publish(struct reca_pair *pair, struct reca_io *io)
{
	struct reca_backlog *b = &pair->backlog;
	struct reca_copy *copy;

	list_for_each_entry(copy, &io->copies, link) {
		u32 *bucket = bucket_of(pair, copy->block);
		u32 number = reca_slot_at(&pair->store->map, copy->block);
		struct reca_copy *older = find(b, *bucket, copy->block);

		copy->epoch = pair->epoch;
		copy->next = *bucket;
		if (*bucket)
			b->copies[*bucket - 1].prev = copy - b->copies + 1;
		WRITE_ONCE(*bucket, copy - b->copies + 1);
		b->nr_copies++;
		if (number != U32_MAX) {
			/* Pairs with the acquire in lacking(). */
			smp_store_release(&pair->lacks[number], pair->lacks[number] & ~copy->mask);
		}
		/* No flush has come between the two, so the older need never be written. */
		if (older && older->epoch == copy->epoch && !older->in_flight &&
		    !(older->mask & ~copy->mask))
			release(pair, older);
	}
	list_splice_tail_init(&io->copies, &b->queue);
	add_room(b, io->room);
}

/* Those of one epoch, and none twice for a block: they may land in any order. */
void reca_backlog_take_batch(struct reca_pair *pair, struct list_head *batch)
{
	struct reca_backlog *b = &pair->backlog;
	struct reca_copy *copy, *next;
	u32 count = 0;

	list_for_each_entry_safe(copy, next, &b->queue, link) {
		if (count++ == MAX_BATCH || copy->epoch != pair->relay.durable ||
		    find(b, copy->next, copy->block))
			break;
		copy->in_flight = true;
		list_del(&copy->link);
		list_add_tail(&copy->link, batch);
	}
}

bool reca_backlog_read(struct reca_pair *pair, struct reca_transfer *t)
{
	struct reca_backlog *b = &pair->backlog;
	u32 block = reca_page_of(t->sector), skip = t->sector % RECA_PAGE_SECTORS, others = 0;
	struct reca_transfer from_ram;
	struct reca_copy *copy;
	unsigned long flags;

	/* Pairs with release(): by then the copy is on the read SSD, or that SSD is dropped. */
	if (!smp_load_acquire(bucket_of(pair, block)))
		return false;
	spin_lock_irqsave(&pair->lock, flags);
	for (copy = find(b, *bucket_of(pair, block), block); copy && !(copy->mask & BIT(skip));
	     copy = find(b, copy->next, block))
		others |= copy->mask;
	if (copy)
		others |= ~copy->mask;
	t->sectors = __ffs(others >> skip | BIT(t->sectors));
	if (copy) {
		from_ram = *t;
		from_ram.sector = reca_backlog_sector(pair, copy) + skip;
		reca_ram_move(pair->store->ram, &from_ram);
	}
	spin_unlock_irqrestore(&pair->lock, flags);
	return copy;
}
