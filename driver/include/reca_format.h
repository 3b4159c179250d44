/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is stored on the SSD. Documentation/format.md explains it.
 *
 *	| superblock | label | ... | superblock | label | ... | metadata area | slots |
 *	  block 0                    block 8                    block 16
 *
 * The area is a circle. From its origin on, it has the journal's ring or rings,
 * two copies of the summaries, and a tiered volume's checksums or a pool's descriptors.
 * On an SSD that has grown, it comes after the slots.
 *
 * A block is 4 KiB. Integers are little-endian. Reserved bytes are written as
 * zero. A cache stores nothing on its disk.
 */
#ifndef RECA_FORMAT_H
#define RECA_FORMAT_H

#include <linux/types.h>

#include "reca_control.h"

#define RECA_BLOCK_SIZE		4096
#define RECA_FORMAT_VERSION	2
#define RECA_LABEL_VERSION	1

#define RECA_MAGIC_SIZE		8
#define RECA_SUPER_MAGIC	"RECA-SSD"
#define RECA_JOURNAL_MAGIC	"RECA-LOG"
#define RECA_SUMMARY_MAGIC	"RECA-SEG"
#define RECA_SUMS_MAGIC		"RECA-SUM"
#define RECA_HEAT_MAGIC		"RECA-HOT"
#define RECA_DESCRIPTOR_MAGIC	"RECA-DSK"
#define RECA_BACKUP_MAGIC	"RECA-BAK"
#define RECA_BACKUP_SEGMENT_MAGIC "RECA-MAP"
#define RECA_INTENT_MAGIC	"RECA-WIB"
#define RECA_LABEL_MAGIC	"RECA-DEV"

/* A second SSD has the same layout, and each of the two has a label. */
#define RECA_INCOMPAT_PAIR	(1U << 0)
/* It is a tiered volume: the disk has a label, and the journal has a second ring. */
#define RECA_INCOMPAT_TIER	(1U << 1)
/* Several disks share it, and each has a descriptor. */
#define RECA_INCOMPAT_POOL	(1U << 2)
#define RECA_INCOMPAT_KNOWN	(RECA_INCOMPAT_PAIR | RECA_INCOMPAT_TIER | RECA_INCOMPAT_POOL)

/* Only in a closed superblock: its samples cover all that the disk holds. */
#define RECA_COMPAT_WATCHED	(1U << 0)

#define RECA_SUPER_COPIES	2
#define RECA_SUPER_STRIDE	8	/* blocks from one copy to the next */
#define RECA_SUPER_START	0
#define RECA_LABEL_START	1
#define RECA_AREA_START		16
#define RECA_SUMMARY_COPIES	2
#define RECA_DESCRIPTOR_COPIES	2

#define RECA_MIN_SSD_BYTES	(4ULL << 20)
#define RECA_MIN_SLOTS		16
#define RECA_MAX_SLOTS		0xfffff000U	/* 16 TiB */
#define RECA_MAX_DISK_PAGES	(1ULL << 40)	/* 4 PiB */

/* A pool deals those pages out to its disks in so many ranges. */
#define RECA_RANGES		256
#define RECA_RANGE_PAGES	(RECA_MAX_DISK_PAGES / RECA_RANGES)

/* Of a tiered volume. */
#define RECA_TIER_DISK_START	256		/* its homes start at this block of the disk, or at a multiple */
#define RECA_BACKUP_SIDES	2		/* of the copy of its map that lies before them */
#define RECA_BACKUP_HEADER_START 2
#define RECA_INTENT_START	3
#define RECA_BACKUP_START	16
#define RECA_TIER_MAX_ORDER	10		/* 4 MiB */
/* A block has so many granules, or one for each page if that is fewer. */
#define RECA_GRANULE_BITS	5
/* A place is the number of a block of the disk, or this and the number of a slot. */
#define RECA_PLACE_SSD		(1ULL << 39)

/* Opens every metadata block, in this and every later version. */
struct reca_disk_header {
	__u8 magic[RECA_MAGIC_SIZE];
	__le32 checksum;	/* of the block, with this field zero */
	__le32 version;
	__le32 compat;		/* features that a reader may ignore */
	__le32 incompat;	/* features that a reader must know */
};

#define RECA_ROLE_WRITE_SSD	1
#define RECA_ROLE_READ_SSD	2
#define RECA_ROLE_DISK		3

#define RECA_LABEL_WHOLE	1	/* it has every write that was flushed */
#define RECA_LABEL_BEHIND	2	/* it is as the other SSD was a little earlier */
#define RECA_LABEL_PARTIAL	3	/* it is of no use alone */

/* What one device is to its cache. The superblock is the same on both SSDs; this is not. */
struct reca_disk_label {
	struct reca_disk_header header;
	__le64 generation;	/* as in the superblock */
	__u8 uuid[RECA_UUID_SIZE];
	__le32 role;
	__le32 state;
	__le64 term;		/* goes up each time an SSD leaves or joins */
	__le32 paired;		/* 0: it has gone on alone in this term */
	__le32 differs;		/* since a crash, in sectors that had not been flushed */
	__u8 reserved[4024];
};

/* Part of the disk's fingerprint: a stretch of it as it was at the last stop. */
struct reca_disk_sample {
	__le64 sector;
	__le32 sectors;
	__le32 checksum;
};

#define RECA_MAX_SAMPLES	64
#define RECA_SAMPLE_SECTORS	256	/* at most */

#define RECA_SUPER_OPEN		1	/* running, or crashed */
#define RECA_SUPER_CLOSED	2	/* stopped in order */

/* The records of clean pages hold after a crash too. */
#define RECA_OPTION_KEEPS_CLEAN	(1U << 0)

#define RECA_SUM_ZONES		64

/*
 * A tiered volume's blocks come in bands: some homes, and then some extras. These count from its
 * start.
 */
struct reca_disk_band_end {
	__le64 homes;
	__le64 extras;
};

#define RECA_MAX_BAND_ENDS	64

/* A descriptor has the same layout. It uses what is said of the disk, and a state of 0 frees it. */
struct reca_disk_super {
	struct reca_disk_header header;
	__le64 generation;	/* odd in the second copy; the higher one counts */
	__u8 uuid[RECA_UUID_SIZE];
	char name[RECA_NAME_SIZE];
	char disk_id[RECA_DISK_ID_SIZE];
	__le64 disk_sectors;
	__le32 disk_sector_size;
	__le32 state;

	__le32 journal_blocks;
	__le32 nr_slots;
	__le64 first_slot_block;
	__le64 epoch;		/* random; from the head on, only blocks that bear it count */
	__le64 journal_tail;	/* sequence number at which replay starts */
	__le64 journal_head;	/* all blocks before this one are durable */

	__u8 ignored[136];	/* may hold anything */

	__le32 nr_samples;
	__le32 reserved0;
	struct reca_disk_sample samples[RECA_MAX_SAMPLES];

	/* With INCOMPAT_TIER. These count the volume's blocks, as slots and records then do. */
	__le32 block_order;	/* a block has 2^order pages */
	__le32 ssd_blocks;
	__le64 disk_blocks;

	/* From version 2 on. */
	__le32 area_blocks;
	__le32 area_origin;
	__le32 sum_blocks;	/* with INCOMPAT_TIER; 0: it has no room for checksums */
	__le32 nr_summaries;	/* the segments after these are empty, and have none yet */
	__le32 salt;		/* random; it seeds the checksum of every block in the area */
	__le32 options;
	/* A block of an earlier generation says nothing of clean pages, or of checksums. */
	__le64 clean_from;
	__le64 sums_from;
	/* with INCOMPAT_TIER: a bit for each whose checksums may be stale */
	__le64 open_zones;
	__le32 area_start;	/* 0: RECA_AREA_START */
	__le32 nr_descriptors;

	/* Only in a descriptor. */
	__le64 born;		/* a block of an earlier generation says nothing of its ranges */
	__le16 first_range;
	__le16 nr_ranges;

	/*
	 * Only in the superblock: to the write SSD and to the read SSD, since each was formatted.
	 */
	__le32 reserved1;
	__le64 written_bytes[2];

	__le64 data_start;	/* the sector of the disk from which all its others here count */
	__u8 reserved2[88];

	/* With INCOMPAT_TIER. */
	__le32 homes_start;	/* 0: RECA_TIER_DISK_START */
	__le32 reserved3;
	__le64 backup_time;	/* only in the header of a backup: seconds since 1970 */
	__u8 reserved4[112];

	/* the disk's label has the same; random after a replacement; 0 stands for 1 */
	__le64 term;
	__le32 nr_band_ends;	/* the last band is not listed */
	__le32 reserved5;
	struct reca_disk_band_end band_ends[RECA_MAX_BAND_ENDS];

	__u8 reserved[1136];
};

#define RECA_SUPER_OLD_BYTES	offsetof(struct reca_disk_super, area_blocks)

/* What a slot holds. An entry is a page's number with these. Zero: the slot is free. */
#define RECA_STORED_PAGE	(RECA_MAX_DISK_PAGES - 1)
#define RECA_STORED_VALID_SHIFT	40		/* a bit for each sector that the slot has */
#define RECA_STORED_DIRTY	(1ULL << 48)	/* the disk may lack those sectors */
#define RECA_STORED_LOST	(1ULL << 49)	/* and so does the slot: they cannot be read */
#define RECA_STORED_BAD		(1ULL << 50)	/* alone: the slot is never to be used */

/*
 * Of a tiered volume: the granules that the slot lacks are zeroes, and are not in the block's home.
 */
#define RECA_STORED_HOLLOW	RECA_STORED_LOST

/*
 * @sum is a CRC-32C of the page, seeded with its number. 0: it has none.
 * In a tiered volume it has a bit for each granule that the slot lacks.
 */
struct reca_disk_record {
	__le64 entry;
	__le32 slot;
	__le32 sum;
};

/* In version 1: @count slots from @slot hold as many pages from @page. */
struct reca_disk_run {
	__le64 page;
	__le32 slot;
	__le16 count;
	__u8 valid;
	__u8 dirty;
};

#define RECA_BLOCK_RECORDS	252

/* Lies in the ring at @sequence modulo the ring's size. */
struct reca_disk_journal {
	struct reca_disk_header header;
	__le64 epoch;
	__le64 sequence;
	__le64 durable;		/* blocks before this one were, at the time */
	__le32 nr_records;
	__le32 reserved;
	__le64 generation;	/* the superblock's, at the time */
	union {
		struct reca_disk_record records[RECA_BLOCK_RECORDS];
		struct reca_disk_run runs[RECA_BLOCK_RECORDS];
	};
};

#define RECA_SEGMENT_SLOTS	336

/* What the slots of one segment held when the journal was at its tail, or later. */
struct reca_disk_summary {
	struct reca_disk_header header;
	__le64 generation;	/* the copy with the higher one counts */
	__le32 segment;
	__u8 reserved[28];
	__le64 entries[RECA_SEGMENT_SLOTS];
	__le32 sums[RECA_SEGMENT_SLOTS];
};

#define RECA_BLOCK_SUMS		1008

/* The checksums of so many pages of a tiered volume's SSD. */
struct reca_disk_sums {
	struct reca_disk_header header;
	__le64 generation;
	__le32 index;
	__u8 reserved[28];
	__le32 sums[RECA_BLOCK_SUMS];
};

#define RECA_BLOCK_PRIORITIES	504

/*
 * An orderly stop leaves a tiered volume's priorities in the first ring, from the journal's head
 * on.
 */
struct reca_disk_heat {
	struct reca_disk_header header;
	__le64 epoch;
	__le64 sequence;
	__u8 reserved[24];
	__le64 entries[RECA_BLOCK_PRIORITIES];	/* a block's number, above 24 bits of priority */
};

#define RECA_BACKUP_RECORDS	168

/* What a volume's disk is told of the slot, and of the extra, that have this record's number. */
struct reca_disk_backup_record {
	__le64 block;	/* plus one: the block with a home that lies in the slot */
	__le32 lost;	/* its granules that only the slot has */
	__le32 zeroes;	/* and those that read as zeroes, whatever the home has */
	__le64 place;	/* plus one: where the extra lies */
};

/*
 * A segment of a backup. The header is a copy of the superblock, and a state of 0 makes its side
 * void.
 */
struct reca_disk_backup {
	struct reca_disk_header header;
	__le32 segment;
	__u8 reserved[36];
	struct reca_disk_backup_record records[RECA_BACKUP_RECORDS];
};

#define RECA_INTENT_CHUNKS	2048

/* The chunks of a volume in which its backup may lack flushed writes. */
struct reca_disk_intent {
	struct reca_disk_header header;
	__le32 shift;	/* from a chunk to sectors */
	__u8 reserved[36];
	__le64 chunks[RECA_INTENT_CHUNKS / 64];
	__u8 zeroes[3776];
};

_Static_assert(sizeof(struct reca_disk_intent) == RECA_BLOCK_SIZE, "one block");
_Static_assert(sizeof(struct reca_disk_backup) == RECA_BLOCK_SIZE, "one block");
_Static_assert(sizeof(struct reca_disk_heat) == RECA_BLOCK_SIZE, "one block");
_Static_assert(sizeof(struct reca_disk_summary) == RECA_BLOCK_SIZE, "one block");
_Static_assert(sizeof(struct reca_disk_sums) == RECA_BLOCK_SIZE, "one block");
_Static_assert(sizeof(struct reca_disk_super) == RECA_BLOCK_SIZE, "one block");
_Static_assert(sizeof(struct reca_disk_label) == RECA_BLOCK_SIZE, "one block");
_Static_assert(sizeof(struct reca_disk_journal) == RECA_BLOCK_SIZE, "one block");

#endif
