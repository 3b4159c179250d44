/* SPDX-License-Identifier: GPL-2.0 */
/* What each sector may hold, going only by what the cache has told its callers. */
#ifndef MODEL_H
#define MODEL_H

#include "machine.h"

#define MODEL_DEPTH	16

struct model_sector {
	u32 issued;	/* the newest version that was sent */
	u32 written;	/* a read may return nothing older */
	u32 promised;	/* nor may a crash */
	u32 discarded;	/* the last discard that was sent; a volume's zeroes count as that */
	u32 writers;	/* in flight */
	u32 changes;
	bool shaky;	/* a write failed, so reads may disagree */
	/* an SSD has not kept some sector of its page, which may now fail its reads */
	bool wounded;
	bool may_revert;	/* that SSD has said so, and there is no checksum to show it */
	bool unchecked;	/* it was wounded, and then a volume forgot its checksum */
	u64 seen;	/* by a read since the last write; later ones must agree */
};

struct model_call {
	struct call call;
	bool busy;
	u32 version;
	u32 *floors;	/* for each sector: what it promises, or may not go below */
	u32 *changes;
	u32 *flushed;	/* for the whole disk */
	u64 faults[RECA_NR_DEVS];
	bool was_held;
};

struct model {
	u32 first;	/* its stamps count sectors from here, so no two disks have the same */
	u32 sectors;
	u32 on_disk;	/* the sectors after these start as zeroes, which count as version 1 */
	u32 version;
	bool wounded;	/* some sector is */
	bool redundant;	/* a second SSD has whatever the first has not kept */
	/* a crash or a failed write forgets those of pages that were written lately */
	bool sums_are_volatile;
	bool sums_forgotten;
	struct model_sector *at;
	struct model_call calls[MODEL_DEPTH];
	u32 nr_busy;
};

static inline u64 stamp(u32 sector, u32 version)
{
	return (u64)(sector + 1) << 32 | version;
}

/* The first @on_disk of its @sectors lie on @disk, from @start on. It keeps its @first. */
void model_init(struct model *model, u32 sectors, struct medium *disk, u32 start, u32 on_disk);
/* With no call busy. The new sectors hold zeroes. */
void model_grow(struct model *model, u32 sectors);
void model_exit(struct model *model);

/* Needs fewer than MODEL_DEPTH calls busy. */
void model_submit(struct model *model, struct machine *m, const struct reca_request *req);
void model_done(struct model *model, struct machine *m, struct call *call);

/* The caller of a write that is under way changes its buffer. */
void model_scribble(struct model *model);
void model_wound(struct model *model, u32 sector);
void model_forget_sums(struct model *model, u32 start, u32 end);

void model_check_crashed(const struct model *model, const u64 *tokens);
/* Each sector holds some version of its own, however old. */
void model_check_own(const struct model *model, const u64 *tokens);

/* What a salvage says of a sector that it gives. */
enum vouch { AS_ITS_OWN, AS_PROMISED, AS_WRITTEN };

void model_check_saved(const struct model *model, u32 sector, u64 token, enum vouch vouch);
void model_check_current(const struct model *model, const u64 *tokens, const char *where);

/* The machine is gone, with its calls, and @tokens are what its successor reads. */
void model_adopt(struct model *model, const u64 *tokens);

#endif
