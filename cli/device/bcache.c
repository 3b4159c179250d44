// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "bcache.h"

#define SUPER_SECTOR		8
#define SUPER_MAGIC		"\xc6\x85\x73\xf6\x4e\x1a\x45\xca\x82\x65\xf5\x7f\x48\xba\x6d\x81"
#define DEFAULT_DATA_SECTOR	16
#define STATE_SHIFT		61
#define STATE_MASK		(3ULL << STATE_SHIFT)
/* These two are about the size of a cache's buckets, and say nothing of a disk's data. */
#define KNOWN_FEATURES		3ULL
#define MAX_KEYS		256
#define CRC64_ECMA		0x42f0e1eba9ea3693ULL

struct bcache_super {
	__le64 checksum, sector, version;
	__u8 magic[16], uuid[16], set_uuid[16], label[32];
	__le64 flags, sequence, compat, incompat, unused1[6];
	__le64 data_sector;
	__le16 block_sectors, unused2[6], nr_keys;
	__le64 keys[MAX_KEYS];
};

_Static_assert(offsetof(struct bcache_super, keys) == 208, "bcache's layout");

static __le64 checksum(const struct bcache_super *sb)
{
	const uint8_t *end = (const uint8_t *)(sb->keys +
					       min_t(size_t, le16_to_cpu(sb->nr_keys), MAX_KEYS));
	uint64_t crc = ~0ULL;

	for (const uint8_t *byte = (const uint8_t *)sb + sizeof(sb->checksum); byte < end; byte++) {
		crc ^= (uint64_t)*byte << 56;
		for (int bit = 0; bit < 8; bit++)
			crc = crc << 1 ^ (crc >> 63 ? CRC64_ECMA : 0);
	}
	return cpu_to_le64(~crc);
}

/* Early bcachefs has the same magic number, but not the sector's number before it. */
static bool read_super(const struct region *region, struct bcache_super *sb)
{
	return region_read(region, SUPER_SECTOR * SECTOR_BYTES, sb, sizeof(*sb)) &&
	       !memcmp(sb->magic, SUPER_MAGIC, sizeof(sb->magic)) &&
	       le64_to_cpu(sb->sector) == SUPER_SECTOR;
}

static enum bcache_kind kind_of(uint64_t version)
{
	if (version == 1 || version == 4 || version == 6)
		return BCACHE_BACKING;
	return version == 0 || version == 3 || version == 5 ? BCACHE_CACHE : BCACHE_UNKNOWN;
}

enum bcache_kind bcache_read(const struct region *region, struct bcache *found)
{
	struct bcache_super sb;

	*found = (struct bcache){};
	if (!read_super(region, &sb))
		return BCACHE_ABSENT;
	found->version = le64_to_cpu(sb.version);
	found->kind = kind_of(found->version);
	found->damaged = sb.checksum != checksum(&sb);
	found->state = (le64_to_cpu(sb.flags) & STATE_MASK) >> STATE_SHIFT;
	found->unknown_features = found->version == 6 &&
				  (le64_to_cpu(sb.incompat) & ~KNOWN_FEATURES);
	found->data_sector = found->version == 1 ? DEFAULT_DATA_SECTOR :
						   le64_to_cpu(sb.data_sector);
	found->sector_bytes = le16_to_cpu(sb.block_sectors) * SECTOR_BYTES;
	found->damaged |= found->kind == BCACHE_BACKING && found->data_sector < DEFAULT_DATA_SECTOR;
	return found->kind;
}

/* Only one sector changes, so a power cut leaves the old superblock or the new one. */
int bcache_detach(const struct region *disk)
{
	struct bcache_super sb;

	if (!read_super(disk, &sb))
		return -EIO;
	memset(sb.set_uuid, 0, sizeof(sb.set_uuid));
	sb.flags &= ~cpu_to_le64(STATE_MASK);
	sb.checksum = checksum(&sb);
	if (pwrite(disk->fd, &sb, SECTOR_BYTES, SUPER_SECTOR * SECTOR_BYTES) < 0 || fsync(disk->fd))
		return -errno;
	return 0;
}
