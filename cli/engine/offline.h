/* SPDX-License-Identifier: GPL-2.0 */
/* A stopped cache, opened by the driver's own engine with no module loaded, in bounded memory. */
#ifndef RECA_OFFLINE_H
#define RECA_OFFLINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "reca_format.h"

struct offline_report {
	/* From the superblock. */
	char name[RECA_NAME_SIZE];
	char disk_id[RECA_DISK_ID_SIZE];
	uint8_t uuid[RECA_UUID_SIZE];
	bool pool;			/* what is said of a disk holds only if one was asked for */
	uint8_t volume_uuid[RECA_UUID_SIZE];	/* of a lone cache, its uuid */
	/* in bytes; all else that is said of the disk counts from there */
	uint64_t data_offset;
	uint64_t disk_bytes;
	uint64_t cache_bytes;
	uint64_t ssd_bytes;		/* metadata included */
	uint32_t stamp;			/* changes each time the superblock is written */
	bool closed;			/* stopped in order: neither running nor crashed */
	uint32_t block_bytes;		/* of a tiered volume, or 0 */
	uint64_t tier_term;		/* its disk and its SSD have the same */
	uint32_t nr_watched;		/* headers on the disk whose checksums the stop has noted */
	uint64_t watched[RECA_MAX_SAMPLES];
	/* From the label, of one of a pair. */
	uint32_t role;			/* or 0 */
	uint64_t term;
	bool paired;			/* it has not gone on alone, as far as it knows */
	/* From the journal. */
	bool behind;			/* it is that of a read SSD which may lack flushed writes */
	uint64_t cached_bytes;
	uint64_t dirty_bytes;
	char message[RECA_MESSAGE_SIZE];	/* why the call failed */
};

/* Sectors of the disk, or of a tiered volume, in no order. The caller frees @extents. */
struct offline_list {
	struct reca_extent *extents;
	size_t count;
	uint64_t pages;
	uint64_t unlisted_bytes;	/* the list has a limit */
};

/* Where a bad page has a good copy. */
enum offline_copy {
	OFFLINE_NOWHERE,
	OFFLINE_ON_DISK,
	OFFLINE_ON_WRITE_SSD,
	OFFLINE_ON_READ_SSD,
	OFFLINE_NR_COPIES
};

struct offline_findings {
	uint64_t verified_bytes;	/* good or bad */
	uint64_t unverified_bytes;	/* they have no checksum, or their SSD is not there */
	struct offline_list bad[OFFLINE_NR_COPIES];
};

/*
 * Each takes open block devices or image files and returns 0 or a negative
 * errno. -ENODATA: this is no reca cache. -EUCLEAN: it is damaged or truncated.
 * -EPROTONOSUPPORT: a newer release wrote it.
 */

/* Reads only the superblock and the label. Safe on the SSD of a running cache. */
int offline_identify(int ssd_fd, struct offline_report *report);

/*
 * The same, and reads a pool's descriptors. @visit gets a report for each disk, or for a lone
 * cache's one.
 */
int offline_list_disks(int ssd_fd, void (*visit)(const struct offline_report *disk, void *context),
		       void *context);

/* Is this the disk of a tiered volume? Gives only its uuid and its term. */
bool offline_is_tier_disk(int fd, struct offline_report *report);

struct remains;

/*
 * Reads the backup of the map from such a disk. It fails as remains_load(), and the caller frees
 * the remains.
 */
int offline_read_backup(int disk_fd, struct remains *remains, struct offline_report *report);

/* A single page is read so that its neighbours cannot fail it. */
int offline_read(int fd, uint64_t sector, uint32_t sectors, void *data);

/* A cache's one SSD and -1, or its two in either order. */
struct offline_ssds {
	int fds[2];
	/*
	 * One disk of a pool, or NULL. A lone cache answers to its uuid. -ENOENT: the SSD has no
	 * such disk.
	 */
	const uint8_t *volume_uuid;
};

/*
 * Validates all metadata, and writes nothing. Of a pool with no disk named, it counts all the data.
 */
int offline_check(struct offline_ssds ssds, struct offline_report *report);

struct offline_disk {
	struct offline_report report;
	struct offline_findings found;
};

/* It starts as zeroes, and stays empty for a lone cache or a volume. */
struct offline_pool {
	struct offline_disk *disks;	/* in the order of their names */
	size_t count;
};

/*
 * As offline_check() and offline_verify(), with each disk of a pool apart. @found is for what is no
 * pool.
 */
int offline_check_pool(struct offline_ssds ssds, struct offline_report *report,
		       struct offline_pool *pool);
int offline_verify_pool(struct offline_ssds ssds, struct offline_report *report,
			struct offline_findings *found, struct offline_pool *pool);
void offline_findings_free(struct offline_findings *found);
void offline_pool_free(struct offline_pool *pool);

/*
 * The calls from here to offline_leave() refuse a pool with -EMEDIUMTYPE, unless a disk is named.
 */

/* These two validate too, and add to what starts as zeroes. A bad page is no error. */
int offline_verify(struct offline_ssds ssds, struct offline_report *report,
		   struct offline_findings *found);
int offline_list_dirty(struct offline_ssds ssds, struct offline_report *report,
		       struct offline_list *dirty);

/*
 * Writes the dirty data to the disk and records that on the SSD. The report is
 * of the cache as it was found. -ESTALE: the disk is not as the cache left it;
 * @keep_dirty goes ahead even so. Only with @behind does it use a read SSD that is.
 * -EIO: what could not be read, failed its checksum or could not be written stays dirty.
 */
int offline_flush(struct offline_ssds ssds, int disk_fd, bool keep_dirty, bool behind,
		  struct offline_report *report);

/* Takes the disk out of its pool. -ENOTEMPTY: it has dirty data, which only @force gives up. */
int offline_leave(struct offline_ssds ssds, bool force, struct offline_report *report);

/* Erases the superblocks and labels. */
int offline_erase(int ssd_fd);

#endif
