// SPDX-License-Identifier: GPL-2.0
/* Where the two sides of the backup, and the write-intent bitmap, lie on the disk. */
#include "backup.h"

/* A new volume leaves room for an SSD so many times as large, if that takes little of the disk. */
#define GROWTH		4
#define DISK_FRACTION	256

u32 reca_backup_reserve(u32 ssd_blocks, u64 disk_pages)
{
	u32 needed = RECA_BACKUP_SIDES * reca_backup_segments(ssd_blocks);
	u32 room = max_t(u64, needed, min_t(u64, GROWTH * needed, disk_pages / DISK_FRACTION));

	return round_up(RECA_BACKUP_START + room, RECA_TIER_DISK_START);
}

static u32 side_blocks(const struct reca_disk_super *sb)
{
	return (reca_homes_start(sb) - RECA_BACKUP_START) / RECA_BACKUP_SIDES;
}

u64 reca_backup_most_blocks(const struct reca_disk_super *sb)
{
	return (u64)side_blocks(sb) * RECA_BACKUP_RECORDS;
}

bool reca_backup_fits(const struct reca_disk_super *sb)
{
	return le32_to_cpu(sb->ssd_blocks) <= reca_backup_most_blocks(sb);
}

/* These bytes of the uuid outlast a change of SSD. */
u32 reca_backup_salt(const struct reca_disk_super *sb)
{
	return reca_env_crc32c(0, sb->uuid, 6);
}

struct reca_transfer reca_side_transfer(const struct reca_disk_super *sb, enum reca_op op, u32 side,
					u32 first, u32 count, struct reca_buf *buf)
{
	return (struct reca_transfer){
		.dev = RECA_DISK,
		.op = op,
		/* A header must not be durable before the segments that it stands for. */
		.flags = op == RECA_WRITE && RECA_RULE(backup_is_written_through) ? RECA_FUA : 0,
		.sector = pages_to_sectors(RECA_BACKUP_START + (u64)side * side_blocks(sb) + first),
		.sectors = pages_to_sectors(count),
		.buf = buf,
	};
}

struct reca_transfer reca_intent_transfer(enum reca_op op, struct reca_buf *buf)
{
	struct reca_transfer t = reca_copy_transfer(RECA_DISK, op, RECA_INTENT_START, 0, buf);

	/* A flush that waits for it may not flush the disk. */
	t.flags = op == RECA_WRITE && RECA_RULE(intent_is_written_through) ? RECA_FUA : 0;
	return t;
}

int reca_side_read_header(struct reca_env *env, u32 side, const u8 *uuid, struct reca_buf *buf)
{
	struct reca_transfer t = reca_copy_transfer(RECA_DISK, RECA_READ, RECA_BACKUP_HEADER_START,
						    side, buf);
	const struct reca_disk_super *header;
	int error = reca_io_sync(env, NULL, &t) ?:
			    reca_block_check(reca_buf_block(buf, 0), RECA_BACKUP_MAGIC);

	header = reca_buf_block(buf, 0);
	return error ?: memcmp(header->uuid, uuid, RECA_UUID_SIZE) != 0 ? -ENODATA : 0;
}
