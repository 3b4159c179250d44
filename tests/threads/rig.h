/* SPDX-License-Identifier: GPL-2.0 */
/* What the parts of the thread test share. */
#ifndef RIG_H
#define RIG_H

#include <err.h>

#include "engine.h"

#define NR_CALLERS	4
#define NR_DISKS	3	/* of a pool */
#define NR_TENANTS	2
#define STRIPE_SECTORS	44
#define DISK_SECTORS	(6 * RECA_REGION_SECTORS)
#define SSD_SECTORS	(300 * RECA_PAGE_SECTORS)
#define RAM_PAGES	160

struct call {
	union {
		struct reca_request req;
		union reca_any_request room;
	};
	u8 data[STRIPE_SECTORS << SECTOR_SHIFT];
	bool done;
};

struct disk {
	struct reca_engine engine;
	struct reca_env env;
	pthread_mutex_t command;
	pthread_rwlock_t gate;		/* each request holds it for reading */
	u32 uuid;
	u8 expected[2 * DISK_SECTORS];	/* the byte that each sector is filled with */
};

extern struct reca_set set;
extern struct reca_env set_env;
extern unsigned int seed, ssd_sectors;

static inline u32 below(u32 limit)
{
	return rand_r(&this_seed) % limit;
}

/* devices.c */
void start_devices(u32 nr_disks);
void stop_devices(void);
struct device *disk_device(u32 index);
/* With no transfer in flight. */
void put_spare_in_place(enum reca_dev dev);

/* commands.c. The first disk is running before the founding. */
void found_pool(struct disk *disks);
void start_pool(struct disk *disks, const struct reca_disk_super *sb, u32 ram_pages,
		const struct reca_members *members);
void stop_disk(struct disk *d);
/* Now and then gives a command for @d, as its operator. */
void command_pool(struct disk *disks, struct disk *d);
void print_commands(void);

/*
 * spare.c: takes the replacement of one of a tiered volume's devices a step further. It counts
 * those that end.
 */
extern unsigned int replacements;
void replace_device(struct disk *d);

#endif
