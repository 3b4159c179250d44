/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of the mirror share. */
#ifndef RECA_INTERNAL_H
#define RECA_INTERNAL_H

#include "mirror.h"

/* For reca_io.ssd_flags. */
#define STEP_READS	BIT(0)
#define STEP_WRITES	BIT(1)	/* it has room, and a list of copies */
#define STEP_BARRIER	BIT(2)

#define for_each_block(block, start, end) \
	for (u64 block = sectors_to_pages(start); pages_to_sectors(block) < (end); block++)
#define block_mask(block, start, end)	reca_page_mask(to_page(block), start, end)

extern const struct reca_ssd_ops reca_mirror_ops;

static inline void reca_step_writes(struct reca_io *io)
{
	if (io->ssd_flags & STEP_WRITES)
		return;
	io->ssd_flags |= STEP_WRITES;
	io->room = 0;
	INIT_LIST_HEAD(&io->copies);
}

/* The slot that a block of the SSD is, or RECA_NO_SLOT for metadata. */
static inline reca_slot_t reca_slot_at(const struct reca_mirror *mirror, u64 block)
{
	u64 first = sectors_to_pages(mirror->client->first_sector);

	return block - first < mirror->client->nr_slots ? to_slot(block - first) : RECA_NO_SLOT;
}

/* member.c. All but the first need the lock. */
void reca_mirror_write_labels(struct reca_mirror *mirror);
void reca_mirror_publish_members(struct reca_mirror *mirror);
void reca_mirror_follow_knobs(struct reca_mirror *mirror);
bool reca_mirror_labels_current(const struct reca_mirror *mirror);
bool reca_mirror_barriers_wait(const struct reca_mirror *mirror);

/* backlog.c */
int reca_backlog_init(struct reca_mirror *mirror);
void reca_backlog_exit(struct reca_mirror *mirror);
/* False: @resume runs once there is room. May sleep. */
bool reca_backlog_reserve(struct reca_io *io, u32 pages, reca_step_fn resume);
/* Copies a write's data. False: there is no room. */
bool reca_backlog_stage(struct reca_io *io, const struct reca_transfer *t);
/* Serves the first sectors of a read, within one block, or says how many of them it lacks. */
bool reca_backlog_read(struct reca_mirror *mirror, struct reca_transfer *t);
bool reca_backlog_has(struct reca_mirror *mirror, u32 block);
sector_t reca_backlog_sector(const struct reca_mirror *mirror, const struct reca_copy *copy);
/* These need the lock. Interrupts are off, so a release takes one batch at most. */
void reca_backlog_publish(struct reca_mirror *mirror, struct reca_io *io);
void reca_backlog_take_batch(struct reca_mirror *mirror, struct list_head *batch);
void reca_backlog_release(struct reca_mirror *mirror, struct list_head *copies);
void reca_backlog_reject_waiters(struct reca_mirror *mirror);

/* relay.c. All but the first need the lock. */
void reca_relay_init(struct reca_mirror *mirror);
/* There is more to do. Unless it is @urgent, it may wait for a batch to gather. */
void reca_relay_nudge(struct reca_mirror *mirror, bool urgent);
/* The last SSD has failed a write: whoever waits is told. */
void reca_relay_stall(struct reca_mirror *mirror, int error);

#endif
