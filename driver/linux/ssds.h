/* SPDX-License-Identifier: GPL-2.0 */
/* A set of SSDs as Linux sees it: the devices that it holds, and the caches that use them. */
#ifndef RECA_SSDS_H
#define RECA_SSDS_H

#include <linux/bio.h>

#include "compat.h"
#include "engine.h"

struct reca_bio;
struct reca_bounce;
struct reca_device;
struct reca_flight_lane;
struct reca_watchdog;

struct reca_ssds {
	struct reca_set set;
	struct reca_env env;
	struct reca_lower lower[RECA_NR_DEVS];
	/* for an SSD that is fussy about alignment */
	struct reca_bounce *bounce[RECA_NR_DEVS];
	struct reca_watchdog *watchdogs[RECA_NR_DEVS];
	struct workqueue_struct *looks;			/* the watchdogs' */
	atomic_t hung;
	bool tiered;
	char name[RECA_NAME_SIZE];			/* for the log */

	/* for the set's turns; it nests inside the lock of one device */
	struct mutex lock;
	/* changes under both this lock and that of the list of sets */
	struct list_head devices;

	/* Under the lock of the list of sets. */
	struct list_head link;
	unsigned int users;
	dev_t devts[RECA_NR_DEVS];	/* that it holds, or is about to */
	bool is_pool;
	u8 uuid[RECA_UUID_SIZE];	/* of a pool */
	struct reca_counters offsets;	/* make the sum of its devices' counters its own */
};

#define reca_for_each_device(rd, ssds)	list_for_each_entry(rd, &(ssds)->devices, in_ssds)

/*
 * sets.c: the list of all sets. The first finds the one that has the command's SSDs, or makes it.
 */
struct reca_ssds *reca_sets_get(const struct reca_command *cmd);
void reca_sets_put(struct reca_ssds *ssds);
/* These three need the set's lock. The last has the list follow what it holds. */
void reca_sets_add_device(struct reca_ssds *ssds, struct reca_device *rd);
void reca_sets_remove_device(struct reca_ssds *ssds, struct reca_device *rd);
void reca_sets_update(struct reca_ssds *ssds);
/* Of the set, and of all devices while they were in it. */
u64 reca_sets_total(struct reca_ssds *ssds, enum reca_stat stat);

/* ssds.c. These need the device's lock, and explain their failures. */

/*
 * Leaves the engine suspended, except in a dry run. The caller undoes a failure, with the next two.
 */
int reca_ssds_load(struct reca_device *rd, struct reca_command *cmd);
void reca_ssds_unload(struct reca_device *rd, enum reca_phase to);
void reca_ssds_release(struct reca_device *rd);
/* Has sysfs name the SSDs that the device has now. */
void reca_ssds_show(struct reca_device *rd);

/* These need the set's lock too. */
int reca_ssds_claim(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev);
/* The part of that which follows the claim itself. */
int reca_ssds_equip(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev);
void reca_ssds_release_one(struct reca_ssds *ssds, enum reca_dev dev);
int reca_ssds_check_memory(const struct reca_disk_super *sb, u64 needed, bool is_new, char *why);
/* A tool must not go on reading the superblock that was there before. */
void reca_ssds_invalidate(struct reca_ssds *ssds);

static inline u64 reca_ssds_sectors(const struct reca_ssds *ssds, enum reca_dev dev)
{
	return ssds->lower[dev].bdev ? bdev_nr_sectors(ssds->lower[dev].bdev) : 0;
}

/* A pair cannot do without. */
static inline u32 reca_ram_pages(const struct reca_command *cmd, bool pair)
{
	return (cmd->ram_bytes ?: pair ? RECA_MIN_RAM_BYTES : 0) / RECA_PAGE_BYTES;
}

/* watchdog.c. A flight is a bio to an SSD, with no memory of a caller's. */
struct reca_flight {
	void (*end)(struct reca_flight *flight, int error);	/* called once, from any context */
	void *owner;
	struct reca_bio *repeats;	/* or NULL: the request whose bio is told not to wait */
	struct reca_buf *buf;		/* or NULL; the bio has these of its blocks: */
	unsigned int first_block, nr_blocks;
	enum reca_dev dev;

	/* The watchdog's. */
	struct reca_watchdog *watchdog;
	struct reca_flight_lane *lane;
	struct list_head link;
	unsigned long sent;
	bool may_be_throttled, abandoned;
	struct bio bio;
};

struct reca_watchdog *reca_watchdog_new(struct reca_ssds *ssds, enum reca_dev dev);
/* If the SSD still has bios, this takes over the hold on it, until they end. */
void reca_watchdog_free(struct reca_watchdog *wd);
/* With no bio in flight, the SSD and the spare change places. */
void reca_watchdogs_swap(struct reca_ssds *ssds);
int reca_watchdogs_init(void);
void reca_watchdogs_exit(void);
/* The SSDs that have yet to answer, whether or not a cache still has them. */
ssize_t reca_watchdogs_show_hung(char *page);
/* Its bio has no device yet. The second may sleep. */
struct reca_flight *reca_flight_new(struct reca_watchdog *wd, blk_opf_t opf, unsigned int nr_vecs);
void reca_flight_submit(struct reca_flight *flight);
bool reca_watchdog_hung(const struct reca_watchdog *wd);
/* A bio with a caller's memory goes to the SSD, or has ended. */
void reca_watchdog_note_sent(struct reca_watchdog *wd);
void reca_watchdog_note_ended(struct reca_watchdog *wd);
/* Has it hung with any of those? Waits until it has answered one, or until that is known. */
bool reca_watchdog_holds_requests(struct reca_watchdog *wd);

/* To the engine ETIME means that an SSD has hung, so a device's own must not look like it. */
static inline int reca_ssd_errno(blk_status_t status)
{
	int error = status ? blk_status_to_errno(status) : 0;

	return error == -RECA_EHUNG ? -ETIMEDOUT : error;
}

/* bounce.c */
struct reca_bounce *reca_bounce_new(struct reca_ssds *ssds, enum reca_dev dev);
void reca_bounce_free(struct reca_bounce *bounce);
bool reca_bounce_needed(const struct reca_bounce *bounce, const struct reca_transfer *t);
void reca_bounce_submit(struct reca_bounce *bounce, struct reca_io *io,
			const struct reca_transfer *t);

#endif
