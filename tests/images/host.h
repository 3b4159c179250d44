/* SPDX-License-Identifier: GPL-2.0 */
/* The engine on devices in memory that never fail, and lose nothing. */
#ifndef TESTS_HOST_H
#define TESTS_HOST_H

#include "engine.h"

/* Of a pair. Enough for the samples' short requests; more would only slow the fuzzers. */
#define HOST_RAM_PAGES	128

/* Past its first @stored sectors, a device reads as zeroes and forgets what is written. */
struct ram_device {
	u8 *data;
	u64 stored;
	u64 sectors;
};

struct host {
	struct reca_engine engine;
	struct reca_set set;
	struct reca_env env;
	struct reca_class_table classes;
	struct ram_device devices[RECA_NR_DEVS];	/* one with no sectors is not there */
	struct reca_members members;
	struct reca_disk_super super;	/* as it was read, or made */
	bool no_checksums;		/* from the next boot on */
	u64 writes;			/* since the boot, to any device */
	char why[RECA_MESSAGE_SIZE];
};

/* Aborts, so that a fuzzer keeps the input. */
#define must(condition)	((condition) ? (void)0 : host_abort(__FILE__, __LINE__, #condition))
_Noreturn void host_abort(const char *file, int line, const char *condition);

/* Forgets all but the devices, as after a power cut. The cache is in write-back. */
void host_boot(struct host *host);
/* For another disk of the pool that @first has. */
void host_boot_beside(struct host *host, struct host *first);

/* Makes a tiered volume if @tier_block_bytes is not 0, and a pair if there is a read SSD. */
void host_format(struct host *host, u32 tier_block_bytes);

/* Reads the superblock, the labels and the journal; and then compares the disk. */
int host_read_super(struct host *host);
int host_load(struct host *host);
int host_check(struct host *host, bool keep_dirty);

/* Opens what was formatted or loaded, and puts it to work. */
void host_start(struct host *host);

/* These return once the engine has answered. */
void host_request(struct host *host, enum reca_op op, u64 sector, u32 sectors, void *data);
void host_clean(struct host *host);
void host_migrate(struct host *host);
void host_stop(struct host *host);

/* Reads all of a running cache. */
void host_expect(struct host *host, const u8 *contents);

/*
 * Takes up SSDs of so many @sectors, for which their memory has room. All @count hosts are running.
 */
void host_grow(struct host *hosts, u32 count, u64 sectors);

#endif
