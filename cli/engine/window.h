/* SPDX-License-Identifier: GPL-2.0 */
/* A map too large for memory, seen a window of slots at a time. Each is replayed afresh. */
#ifndef RECA_WINDOW_H
#define RECA_WINDOW_H

#include "engine.h"
#include "meta/replay.h"

#define WINDOW_STRETCHES	4096

struct window_slot {
	u64 entry;		/* as it is stored: see RECA_STORED_PAGE */
	u32 sum;
	bool unreadable;	/* these two are for whoever visits the window */
	bool spare_copy;	/* only the other SSD had a good one */
};

/* The slots that some blocks of the journal speak of. A window skips the stretches that miss it. */
struct window_stretch {
	u32 first, end;
};

struct window {
	struct window_slot *slots;
	u32 first, count;		/* the slots that are in view */
	u32 room;			/* whole segments */
	bool loaded;			/* they are as the metadata has them */
	bool has_clean;			/* or else clean pages are void, and are left out */
	struct reca_engine *engine;	/* only its SSDs are used */
	enum reca_dev source;		/* the SSD whose metadata is read */
	struct reca_disk_super super;	/* with the journal's true head */
	struct reca_replay replay;
	/* A disk goes by the number of its first range, which for a lone one is 0. */
	u32 chosen;			/* the disk that is to be listed, or written back */
	u8 owners[RECA_RANGES];		/* the disk that has each range */
	/* a pool's descriptors, as they were found */
	struct reca_disk_super *disks[RECA_RANGES];
	struct reca_range ranges[RECA_RANGES];
	struct window_stretch stretches[WINDOW_STRETCHES];
	char why[RECA_MESSAGE_SIZE];	/* what is wrong with the metadata */
};

static inline u64 slot_page(struct window_slot slot)
{
	return slot.entry & RECA_STORED_PAGE;
}

static inline u8 slot_sectors(struct window_slot slot)
{
	return reca_stored_valid(slot.entry);
}

static inline bool slot_is_dirty(struct window_slot slot)
{
	return slot.entry & RECA_STORED_DIRTY;
}

static inline enum reca_dev window_source(const struct reca_set *set)
{
	return set->ssd.members & BIT(RECA_SSD) ? RECA_SSD : RECA_READ_SSD;
}

static inline bool window_is_tier(const struct window *w)
{
	return reca_super_has(&w->super, RECA_INCOMPAT_TIER);
}

static inline bool window_is_pool(const struct window *w)
{
	return reca_super_has(&w->super, RECA_INCOMPAT_POOL);
}

static inline u32 slot_owner(const struct window *w, struct window_slot slot)
{
	return w->owners[slot_page(slot) / RECA_RANGE_PAGES];
}

/* As its own disk numbers it. */
static inline u64 slot_disk_page(const struct window *w, struct window_slot slot)
{
	return slot_page(slot) - slot_owner(w, slot) * RECA_RANGE_PAGES;
}

static inline bool slot_is_chosen(const struct window *w, struct window_slot slot)
{
	return slot_sectors(slot) && slot_owner(w, slot) == w->chosen;
}

/* Takes about @bytes, and checks every block and record of the journal that @sb points at. */
int window_open(struct window *w, struct reca_engine *engine, const struct reca_disk_super *sb,
		size_t bytes);
void window_close(struct window *w);

/* Goes by the superblock that the engine has just written from now on. */
int window_follow(struct window *w);

/* Brings the window that has this slot into view. */
int window_show(struct window *w, u32 number);

/* Shows @visit each window in turn, until it fails. If it changes a slot it must clear @loaded. */
int window_sweep(struct window *w, int (*visit)(struct window *w, void *arg), void *arg);

#endif
