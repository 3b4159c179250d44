/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A machine: the engine on devices that do things in any order, and may fail.
 *
 * A pool takes several. Its host has the set, the SSDs and all transfers, and each guest has an
 * engine and a disk.
 */
#ifndef MACHINE_H
#define MACHINE_H

#include "engine.h"
#include "medium.h"

#define MAX_GUESTS	3

struct call {
	union {
		struct reca_request req;
		union reca_any_request room;
	};
	struct reca_request asked;	/* the engine changes the other as it goes */
	u64 *tokens;
	bool done;
	int error;
};

struct in_flight {
	struct machine *from;		/* whose environment has sent it */
	struct machine *to;		/* whose device it is for */
	struct reca_io *io;
	struct reca_transfer t;
	u32 issued;
	u32 slowness;
	bool in_gap;
	bool executed;
	int error;
};

struct machine {
	struct reca_engine engine;
	struct reca_set set;
	struct reca_env env;
	struct medium media[RECA_NR_DEVS];	/* one with no sectors is not there */
	struct machine *host;			/* itself, unless it is a guest */
	struct machine *reaches;		/* whose disk its environment does, if anyone's */
	struct machine *guests[MAX_GUESTS];
	/* sectors at the end of the disk's medium that are not part of it yet */
	u32 hidden;
	/* sectors of the disk after its first region that the medium leaves out */
	sector_t gap;
	bool joins;		/* its next start makes it a new disk of the pool */
	bool hung;		/* its disk's transfers wait in its own flights */
	u32 ram_pages;
	u32 tier_block_bytes;	/* or 0 for a cache */
	bool has_backup;	/* a side of the volume's backup has been finished */
	bool disk_has_failed;	/* ever */
	/* or NULL: such transfers fail */
	bool (*doomed)(const struct machine *m, const struct reca_transfer *t);
	enum reca_dev replaced;	/* the device of a volume that its spare is, or was, for */
	bool accept_loss;
	bool cold;		/* its record says that the next start is to be */
	struct in_flight *flights;
	size_t nr_flights, room;

	/* One in so many; 0 is never. */
	u32 fault_odds[RECA_NR_DEVS], no_memory_odds, slow_odds, preempt_odds;
	u32 bad_write_odds;	/* of a disk whose reads and flushes go on working */
	u32 bad_sector;		/* of the disk, which cannot read it; or 0 */
	u32 lie_odds;
	enum reca_dev liar;
	bool forgetful;		/* its SSDs lose what they have cached when a flush fails */
	bool forgetful_disk;	/* and so does its disk */
	bool disk_discards;
	bool read_ssd_lags;	/* so far that its journal is whole sweeps behind */
	bool in_order;
	u32 depth;		/* of preemption */
	u64 faults[RECA_NR_DEVS];

	void (*on_write)(struct machine *m, const struct reca_transfer *t);
	void (*on_copy)(struct machine *m);
	void (*on_done)(struct machine *m, struct call *call);
	/* An SSD has not kept this token. With @told, it has failed a flush over that. */
	void (*on_wound)(struct machine *m, u64 token, bool told);
	void *owner;
};

/* Its media are for the caller to set up. */
struct machine *machine_new(const struct reca_settings *knobs);
struct machine *machine_new_guest(struct machine *host, u32 index,
				  const struct reca_settings *knobs);
/* With its guests. */
void machine_free(struct machine *m);

/* What would be found after @m crashed. */
struct machine *machine_crash(const struct machine *m, const struct reca_settings *knobs);
/* The power stays on in one of so many crashes, or with 0 in none. */
struct machine *machine_crash_as(const struct machine *m, const struct reca_settings *knobs,
				 u32 power_on_odds);

int machine_format(struct machine *m, char *why);
int machine_start(struct machine *m, char *why);
/* The parts of those. In a pool that is running, @sb is the disk's identity. */
struct reca_members machine_members(const struct machine *m);
int machine_bring_up(struct machine *m, struct reca_disk_super *sb,
		     const struct reca_members *members, char *why);

static inline sector_t machine_disk_sectors(const struct machine *m)
{
	return m->media[RECA_DISK].sectors - m->hidden + m->gap;
}

/* Where a sector of the medium lies on the disk. */
static inline sector_t machine_sector(const struct machine *m, u32 sector)
{
	return sector + (sector < RECA_REGION_SECTORS ? 0 : m->gap);
}

/* A guest's disk that has hung answers again. */
void machine_revive(struct machine *m);

/* Gives it an SSD, or another, that holds garbage. */
void machine_plug(struct machine *m, enum reca_dev dev, u32 sectors);
void machine_unplug(struct machine *m, enum reca_dev dev);
void machine_swap_spare(struct machine *m);

/* Hands a request to the engine. */
void machine_call(struct machine *m, struct call *call);

/* Runs some work or moves some transfer on. False if there is neither. */
bool machine_step(struct machine *m);

/*
 * Reads the whole disk through the cache. The caller frees the tokens, which may be
 * TOKEN_UNREADABLE.
 */
u64 *machine_read_all(struct machine *m);

/* Destages what it can, and returns whether that was everything. */
bool machine_try_clean(struct machine *m);
/* Or fails the run. */
void machine_clean(struct machine *m);

/* lies.c. The first may change the @tokens, and returns whether none are to be written. */
bool lie_about_write(struct machine *m, const struct in_flight *f, u64 *tokens);
void lose_cached_writes(struct machine *m, enum reca_dev dev);

/* salvage.c: a transfer has succeeded. */
void note_backup(struct machine *m, const struct reca_transfer *t);

/* old.c: between a close and the unload. True: it is left as by a crash. */
bool machine_make_old(struct machine *m);

#endif
