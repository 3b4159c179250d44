/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The control interface: ioctls on /dev/reca-control, all of which need
 * CAP_SYS_ADMIN. Whatever can change on a running cache is in sysfs instead.
 *
 * This is ABI. Every struct has the same layout on every architecture. Strings
 * end in a NUL. Unknown flags and non-zero reserved fields are refused, so that
 * they can be given a meaning later.
 */
#ifndef RECA_CONTROL_H
#define RECA_CONTROL_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define RECA_VERSION		"0.1.0"
#define RECA_CONTROL_NAME	"reca-control"

#define RECA_NAME_SIZE		64	/* of a cache or a class */
#define RECA_WORD_SIZE		32	/* of a knob's value */
#define RECA_DISK_ID_SIZE	256
#define RECA_UUID_SIZE		16
#define RECA_MESSAGE_SIZE	256
#define RECA_MAX_CLASSES	64
#define RECA_MAX_TENANTS	63	/* of one cache */

/* START, ATTACH: make a new, empty cache on the SSD, and give it @uuid. */
#define RECA_F_FORMAT		(1U << 0)
/* With FORMAT: make every check, then stop short of writing or starting. */
#define RECA_F_DRY_RUN		(1U << 1)
/* START: keep the dirty data even though the disk changed while stopped. */
#define RECA_F_KEEP_DIRTY	(1U << 2)
/* START: serve the disk with no SSD, in the state "detached". */
#define RECA_F_NO_SSD		(1U << 3)
/* STOP: write dirty data to the disk first, and leave the SSD as DETACH does. */
#define RECA_F_DRAIN		(1U << 4)
/*
 * STOP, DETACH, FORGET: give up dirty data that cannot be saved. RESIZE: give up a volume's backup
 * of its map.
 */
#define RECA_F_FORCE		(1U << 5)
/* START: go on with the read SSD alone, though it may lack flushed writes. */
#define RECA_F_ACCEPT_LOSS	(1U << 6)
/* DETACH: of two SSDs, let go only of the one that has failed. */
#define RECA_F_FAILED_SSD	(1U << 7)
/* START: a flush waits for both SSDs. */
#define RECA_F_FLUSH_BOTH	(1U << 8)
/* TAP: it takes hints as well. */
#define RECA_F_ADVISE		(1U << 9)
/* START, HOLD: write through, whatever the write policy says. */
#define RECA_F_HOLD		(1U << 10)
/* START with NO_SSD: the cache should have had one, so its state is "degraded". */
#define RECA_F_SSD_LOST		(1U << 11)
/* START: a write to the disk could have gone unseen. See RECA_WATCH_COMPLETE. */
#define RECA_F_COLD		(1U << 12)
/* START: look for partitions only if the kernel does so on the disk. */
#define RECA_F_SCAN_AS_DISK	(1U << 13)
/* START: the knob trim starts at 0, so FORMAT discards nothing either. */
#define RECA_F_NO_TRIM		(1U << 14)
/* START: the knob checksums starts at 0. */
#define RECA_F_NO_CHECKSUMS	(1U << 15)
/* START, KEEP: nothing else writes the disk, so clean pages are to outlast a crash. */
#define RECA_F_SOLE_WRITER	(1U << 16)
/* START, ATTACH: the SSD has a pool, which is to take this disk as a new one, with @volume_uuid. */
#define RECA_F_JOIN		(1U << 17)
/* RESIZE: take up the SSDs' present size too. Requests wait while the metadata is loaded again. */
#define RECA_F_GROW_SSD		(1U << 18)
/* REPLACE: give up data that the old device cannot read. */
#define RECA_F_SKIP_UNREADABLE	(1U << 19)

#define RECA_MIN_RAM_BYTES	(2ULL << 20)
#define RECA_MAX_RAM_BYTES	(1ULL << 40)

/* The argument of every command on one cache. Most need only the name. */
struct reca_command {
	char name[RECA_NAME_SIZE];
	__u32 flags;
	__u32 index;				/* out, START: the N of recaN */
	__u32 disk_major, disk_minor;		/* START */
	__u32 ssd_major, ssd_minor;		/* START, ATTACH; 0:0 is none */
	__u8 uuid[RECA_UUID_SIZE];		/* START, ATTACH */
	char disk_id[RECA_DISK_ID_SIZE];	/* FORMAT: kept for user space */
	char write_policy[RECA_WORD_SIZE];	/* START: as in sysfs; "" is auto */
	char eviction_policy[RECA_WORD_SIZE];
	char line_size[RECA_WORD_SIZE];
	__u64 ram_bytes;			/* START, ATTACH */
	__u32 read_ssd_major, read_ssd_minor;	/* START, ATTACH; 0:0 is none */
	char ram_policy[RECA_WORD_SIZE];	/* START: as in sysfs; "" is adaptive */
	__u32 tier_block_bytes;			/* START with FORMAT: make a tiered volume */
	__u8 reserved[92];
	/* START: the sector of the disk at which the cache's device begins */
	__u64 data_start;
	/* START, ATTACH, FORGET: of a pool's disk; zeroes stand for @uuid */
	__u8 volume_uuid[RECA_UUID_SIZE];
	char message[RECA_MESSAGE_SIZE];	/* out: why it failed, or a notice */
};

#define RECA_MAX_WATCHED	55

/*
 * These places cover all that the disk holds. If the device is not written again
 * before it stops, the next start keeps its clean pages despite RECA_F_COLD.
 */
#define RECA_WATCH_COMPLETE	(1U << 0)

/* Where another user of the disk would write first: 128 KiB from each of these sectors. */
struct reca_watch {
	char name[RECA_NAME_SIZE];
	__u32 flags;
	__u32 count;
	__u64 sectors[RECA_MAX_WATCHED];
};

#define RECA_MAX_EXTENTS	256

/* Only what has no good copy, and not all that is dirty. */
#define RECA_LIST_LOST		(1U << 0)
/* All that is cached and has been used, whether dirty or not. */
#define RECA_LIST_CACHED	(1U << 1)

struct reca_extent {
	__u64 sector;
	__u64 sectors;
};

/* A walk over the SSD, a part for each call. @cursor starts at 0, and it is over at @end. */
struct reca_walk {
	char name[RECA_NAME_SIZE];
	__u32 flags;
	__u32 count;				/* out, LIST; in, WARM */
	__u64 cursor;
	__u64 end;				/* out */
	__u64 checked_bytes;			/* SCRUB adds to these three, WARM to the first */
	__u64 repaired_bytes;
	__u64 lost_bytes;
	struct reca_extent extents[RECA_MAX_EXTENTS];	/* out, LIST: in no order */
};

/* One disk of a pool, whether or not it is started. */
struct reca_pool_disk {
	/* in: of any running cache of the pool; out: the disk's own */
	char name[RECA_NAME_SIZE];
	__u32 flags;				/* none yet */
	__u32 index;				/* in: the first to look at; out: this one's */
	__u8 volume_uuid[RECA_UUID_SIZE];	/* out, as are the rest */
	char disk_id[RECA_DISK_ID_SIZE];
	__u64 cached_bytes;
	__u64 dirty_bytes;
	__u32 running;
	__u32 reserved;
};

#define RECA_MAX_PINS		65536	/* extents */
#define RECA_PINNED_PERCENT	50	/* of the SSD, at most, for all its disks together */

/* All that a cache is to keep. The extents may come in any order, and overlap. */
struct reca_pinning {
	char name[RECA_NAME_SIZE];
	__u32 flags;				/* RECA_F_DRY_RUN */
	__u32 count;
	__u64 extents;				/* the address of so many struct reca_extent */
	char message[RECA_MESSAGE_SIZE];	/* out: why it failed */
};

/* An amount of a cache is in bytes or, with this bit, in percent. */
#define RECA_PERCENT		(1ULL << 63)
#define RECA_ALL		(RECA_PERCENT | 100)

#define RECA_CGROUP_SIZE	256

#define RECA_TENANT_BYPASS	(1U << 0)	/* none of its I/O is admitted */
#define RECA_TENANT_REMOVE	(1U << 1)

/*
 * A cgroup, with all below it that are not tenants themselves. It need not exist yet.
 * In its path, '#' stands for a number and '*' for any part of one name.
 */
struct reca_tenancy {
	char name[RECA_NAME_SIZE];
	__u32 flags;
	__u32 reserved;
	__u64 reserve;				/* amounts */
	__u64 limit;
	/* as in /proc/PID/cgroup, such as "/system.slice/db.service" */
	char cgroup[RECA_CGROUP_SIZE];
	char message[RECA_MESSAGE_SIZE];	/* out: why it failed */
};

/* A workload's features: each is a share of its requests, in thousandths. */
enum reca_feature {
	RECA_SEQUENTIAL_READ,
	RECA_SEQUENTIAL_WRITE,
	RECA_STRIDED_READ,
	RECA_STRIDED_WRITE,
	RECA_RANDOM_READ,
	RECA_RANDOM_WRITE,
	RECA_OVERLAPPED,
	RECA_METADATA,
	RECA_NR_FEATURES
};

#define RECA_FEATURE_SCALE	1000

/* A request's priority is the sum of the weights that apply to it. */
enum reca_weight {
	RECA_WEIGHT_SEQUENTIAL,
	RECA_WEIGHT_STRIDED,
	RECA_WEIGHT_RANDOM,
	RECA_WEIGHT_OVERLAPPED,
	RECA_WEIGHT_READ,
	RECA_WEIGHT_WRITE,
	RECA_WEIGHT_METADATA,
	RECA_NR_WEIGHTS
};

#define RECA_MAX_WEIGHT		32

/* When a page that has been read goes to the SSD: at its first use or its second, or never. */
enum reca_admit {
	RECA_ADMIT_AUTO,
	RECA_ADMIT_FIRST,
	RECA_ADMIT_SECOND,
	RECA_ADMIT_RAM,
	RECA_NR_ADMITS
};

/* Whether ro takes the place of wb or wt while writes earn less than they cost. */
enum reca_around { RECA_AROUND_NEVER, RECA_AROUND_AUTO, RECA_NR_AROUNDS };

struct reca_class {
	char name[RECA_NAME_SIZE];
	char write_policy[RECA_WORD_SIZE];	/* wb, wt, ro or none */
	char eviction_policy[RECA_WORD_SIZE];
	__u32 line_size;			/* bytes */
	__u16 centroid[RECA_NR_FEATURES];
	__u16 weights[RECA_NR_WEIGHTS];
	__u8 read_admission;			/* enum reca_admit */
	__u8 write_around;			/* enum reca_around */
	__u8 reserved[28];
};

struct reca_class_table {
	__u32 count;
	__u32 flags;				/* none yet */
	struct reca_class classes[RECA_MAX_CLASSES];
	char message[RECA_MESSAGE_SIZE];	/* out: why it failed */
};

#define RECA_IOC_TYPE		0xEC

/* EEXIST: that name runs. ESTALE: see RECA_F_KEEP_DIRTY. ENOLINK: see RECA_F_ACCEPT_LOSS. */
#define RECA_IOC_START		_IOWR(RECA_IOC_TYPE, 0x40, struct reca_command)
/* ENXIO, here and below: no cache of that name runs. EBUSY: it is open. */
#define RECA_IOC_STOP		_IOWR(RECA_IOC_TYPE, 0x41, struct reca_command)
/* Returns once nothing is dirty. A signal ends it with EINTR, harmlessly. */
#define RECA_IOC_CLEAN		_IOWR(RECA_IOC_TYPE, 0x42, struct reca_command)
/*
 * Cleans, and lets go of the SSD. That is left an empty cache, for the caller to erase.
 * A pool only loses this disk, and may be erased once it has no other.
 */
#define RECA_IOC_DETACH		_IOWR(RECA_IOC_TYPE, 0x43, struct reca_command)
/*
 * Gives a detached cache one SSD or two, or a cache with one SSD its second.
 * Needs RECA_F_FORMAT or RECA_F_JOIN: an SSD that missed some writes is never trusted.
 */
#define RECA_IOC_ATTACH		_IOWR(RECA_IOC_TYPE, 0x44, struct reca_command)
/* Takes up the disk's present size. EOVERFLOW: see RECA_F_FORCE. */
#define RECA_IOC_RESIZE		_IOWR(RECA_IOC_TYPE, 0x45, struct reca_command)
/* Has a tiered volume plan and make its moves now. A signal ends the wait with EINTR. */
#define RECA_IOC_MIGRATE	_IOWR(RECA_IOC_TYPE, 0x48, struct reca_command)
/* Makes this open file a tap: see reca_tap.h. EBUSY: it is one, or there can be no more. */
#define RECA_IOC_TAP		_IOWR(RECA_IOC_TYPE, 0x49, struct reca_command)
/*
 * Holds write-back off, with RECA_F_HOLD, or allows it again. Once a hold has
 * returned, no write makes new dirty data. It outlasts DETACH and ATTACH.
 */
#define RECA_IOC_HOLD		_IOWR(RECA_IOC_TYPE, 0x4a, struct reca_command)
/* Replaces the places whose checksums the next stop notes, for the start after it to compare. */
#define RECA_IOC_WATCH		_IOW(RECA_IOC_TYPE, 0x4b, struct reca_watch)
/*
 * With RECA_F_SOLE_WRITER, has clean pages outlast a crash from now on. With RECA_F_COLD,
 * says that the next start will have that flag, for which writes may be waiting.
 */
#define RECA_IOC_KEEP		_IOWR(RECA_IOC_TYPE, 0x4c, struct reca_command)
/* Verifies what the SSDs hold, and repairs what has another copy. ENODEV: there is no SSD. */
#define RECA_IOC_SCRUB		_IOWR(RECA_IOC_TYPE, 0x4d, struct reca_walk)
/* Lists the sectors that the disk lacks. */
#define RECA_IOC_LIST		_IOWR(RECA_IOC_TYPE, 0x4e, struct reca_walk)
/*
 * Makes a pool of the cache's SSDs, if they are none yet. Its own volume_uuid is then their uuid.
 */
#define RECA_IOC_SHARE		_IOWR(RECA_IOC_TYPE, 0x4f, struct reca_command)
/*
 * Takes a stopped disk out of this cache's pool. ENOENT: it has none such. ENOTEMPTY: see
 * RECA_F_FORCE.
 */
#define RECA_IOC_FORGET		_IOWR(RECA_IOC_TYPE, 0x50, struct reca_command)
/* ENOENT: there are no more. ENODEV: the cache is in no pool. */
#define RECA_IOC_POOL_DISK	_IOWR(RECA_IOC_TYPE, 0x51, struct reca_pool_disk)
/*
 * Caches the extents, in their order. @cursor and @end count their sectors. ENODEV: there is no
 * SSD.
 */
#define RECA_IOC_WARM		_IOWR(RECA_IOC_TYPE, 0x52, struct reca_walk)
/*
 * Replaces the pins. It loads nothing. They and the tenants outlast DETACH, but not STOP. EDQUOT:
 * too much.
 */
#define RECA_IOC_PIN		_IOWR(RECA_IOC_TYPE, 0x53, struct reca_pinning)
/* Adds, replaces or removes the tenant of that cgroup. */
#define RECA_IOC_TENANT		_IOWR(RECA_IOC_TYPE, 0x54, struct reca_tenancy)
/*
 * Copies a tiered volume's disk or SSD to the one that is named, and goes on with that. A new disk
 * needs @disk_id. It takes RECA_F_DRY_RUN. A signal ends it with EINTR, on the old device. ENODATA:
 * see RECA_F_SKIP_UNREADABLE.
 */
#define RECA_IOC_REPLACE	_IOWR(RECA_IOC_TYPE, 0x55, struct reca_command)
/* One table serves all caches. LOAD adds or replaces by name, all or nothing. */
#define RECA_IOC_GET_CLASSES	_IOR(RECA_IOC_TYPE, 0x46, struct reca_class_table)
#define RECA_IOC_LOAD_CLASSES	_IOWR(RECA_IOC_TYPE, 0x47, struct reca_class_table)

#endif
