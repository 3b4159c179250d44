// SPDX-License-Identifier: GPL-2.0
#include "analyzer/settings.h"
#include "journal.h"
#include "super.h"
#include "units.h"

int reca_fail(char *why, int error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(why, RECA_MESSAGE_SIZE, format, args);
	va_end(args);
	return error;
}

static __le32 checksum(struct reca_disk_header *header)
{
	__le32 stored = header->checksum, sum;

	header->checksum = 0;
	sum = cpu_to_le32(reca_env_crc32(0, header, RECA_BLOCK_SIZE));
	header->checksum = stored;
	return sum;
}

static void seal(void *block, const char *magic, u32 compat)
{
	struct reca_disk_header *header = block;

	memcpy(header->magic, magic, RECA_MAGIC_SIZE);
	header->version = cpu_to_le32(RECA_FORMAT_VERSION);
	/* What we do not know we have not kept up, so it must not be announced. */
	header->compat = cpu_to_le32(compat);
	header->checksum = checksum(header);
}

void reca_block_seal(void *block, const char *magic)
{
	seal(block, magic, 0);
}

int reca_block_check(void *block, const char *magic)
{
	struct reca_disk_header *header = block;

	if (memcmp(header->magic, magic, RECA_MAGIC_SIZE) != 0)
		return -ENODATA;
	if (header->checksum != checksum(header) || !header->version)
		return -EUCLEAN;
	if (le32_to_cpu(header->version) > RECA_FORMAT_VERSION ||
	    (le32_to_cpu(header->incompat) & ~RECA_INCOMPAT_KNOWN))
		return -EPROTONOSUPPORT;
	return 0;
}

int reca_super_make(struct reca_disk_super *sb, u64 ssd_sectors, u32 disk_sector_size, char *why)
{
	u64 blocks = reca_page_of(ssd_sectors), first_slot;

	if (blocks > RECA_MAX_SLOTS)
		return reca_fail(why, -EFBIG, "the SSD is over the limit of 16 TiB: use a partition");
	first_slot = RECA_JOURNAL_START + reca_journal_min_blocks(blocks);
	if (blocks < first_slot + RECA_MIN_SLOTS)
		return reca_fail(why, -ENOSPC, "the SSD is too small");

	memset(sb, 0, sizeof(*sb));
	sb->disk_sector_size = cpu_to_le32(disk_sector_size);
	sb->journal_blocks = cpu_to_le32(first_slot - RECA_JOURNAL_START);
	sb->nr_slots = cpu_to_le32(blocks - first_slot);
	sb->first_slot_block = cpu_to_le64(first_slot);
	return 0;
}

static bool witnesses_valid(const struct reca_disk_super *sb)
{
	u32 count = le32_to_cpu(sb->nr_witnesses);

	for (u32 i = 0; i < count && i < RECA_MAX_WITNESSES; i++) {
		u64 sector = le64_to_cpu(sb->witnesses[i].sector);
		u32 sectors = le32_to_cpu(sb->witnesses[i].sectors);

		if (!sectors || sectors > RECA_WITNESS_SECTORS ||
		    (sector | sectors) % RECA_PAGE_SECTORS ||
		    reca_page_of(sector) >= RECA_MAX_DISK_PAGES)
			return false;
	}
	return count <= RECA_MAX_WITNESSES;
}

static bool tier_valid(const struct reca_disk_super *sb)
{
	u32 order = le32_to_cpu(sb->block_order), ssd_blocks = le32_to_cpu(sb->ssd_blocks);
	u64 disk_blocks = le64_to_cpu(sb->disk_blocks), spare = 2ULL * ssd_blocks -
								le32_to_cpu(sb->nr_slots);

	return !reca_super_has(sb, RECA_INCOMPAT_PAIR) && order <= RECA_TIER_MAX_ORDER &&
	       spare && spare < ssd_blocks && spare <= RECA_TIER_MAX_SPARE && disk_blocks &&
	       disk_blocks < RECA_PLACE_SSD && (disk_blocks + ssd_blocks) << order < RECA_PLACE_SSD;
}

u32 reca_super_rings(const struct reca_disk_super *sb)
{
	return reca_super_has(sb, RECA_INCOMPAT_TIER) ? 2 : 1;
}

/* Returns the field that makes no sense, if any. */
static const char *bad_field(const struct reca_disk_super *sb)
{
	u64 tail = le64_to_cpu(sb->journal_tail), head = le64_to_cpu(sb->journal_head);
	u64 first_slot = le64_to_cpu(sb->first_slot_block);
	u32 nr_slots = le32_to_cpu(sb->nr_slots), ring = le32_to_cpu(sb->journal_blocks);
	u32 sector_size = le32_to_cpu(sb->disk_sector_size), state = le32_to_cpu(sb->state);

	if (!reca_name_valid(sb->name) || !memchr(sb->disk_id, 0, sizeof(sb->disk_id)))
		return "name";
	if (sector_size < 512 || sector_size > RECA_PAGE_BYTES || (sector_size & (sector_size - 1)) ||
	    reca_page_of(le64_to_cpu(sb->disk_sectors)) > RECA_MAX_DISK_PAGES)
		return "disk size";
	if (state != RECA_SUPER_OPEN && state != RECA_SUPER_CLOSED)
		return "state";
	if (nr_slots < RECA_MIN_SLOTS || nr_slots > RECA_MAX_SLOTS ||
	    ring < reca_journal_min_blocks(nr_slots) ||
	    first_slot < RECA_JOURNAL_START + (u64)ring * reca_super_rings(sb) ||
	    first_slot > U32_MAX || (reca_super_has(sb, RECA_INCOMPAT_TIER) && !tier_valid(sb)))
		return "layout";
	if (tail > head || head - tail > ring || head > U64_MAX / 2)
		return "journal position";
	return witnesses_valid(sb) ? NULL : "witness list";
}

u64 reca_super_data_bytes(const struct reca_disk_super *sb)
{
	if (reca_super_has(sb, RECA_INCOMPAT_TIER))
		return (u64)le32_to_cpu(sb->ssd_blocks) * RECA_BLOCK_SIZE << le32_to_cpu(sb->block_order);
	return (u64)le32_to_cpu(sb->nr_slots) * RECA_BLOCK_SIZE;
}

u64 reca_super_ssd_bytes(const struct reca_disk_super *sb)
{
	return le64_to_cpu(sb->first_slot_block) * RECA_BLOCK_SIZE + reca_super_data_bytes(sb);
}

bool reca_super_fits(const struct reca_disk_super *sb, u64 ssd_sectors)
{
	return reca_super_ssd_bytes(sb) >> SECTOR_SHIFT <= ssd_sectors;
}

static int validate(const struct reca_disk_super *sb, u64 ssd_sectors, char *why)
{
	const char *field = bad_field(sb);

	if (field)
		return reca_fail(why, -EUCLEAN, "the superblock is damaged: bad %s", field);
	if (!reca_super_fits(sb, ssd_sectors))
		return reca_fail(why, -EUCLEAN,
				 "the SSD is truncated: the cache takes %llu bytes, and it has %llu",
				 reca_super_ssd_bytes(sb), ssd_sectors << SECTOR_SHIFT);
	return 0;
}

struct reca_transfer reca_copy_transfer(enum reca_dev dev, enum reca_op op, u32 start, u32 copy,
					struct reca_buf *buf)
{
	return (struct reca_transfer){
		.dev = dev,
		.op = op,
		/* Or a crash could tear both copies. */
		.flags = op == RECA_WRITE ? RECA_FUA : 0,
		.sector = reca_sector_of(start + (u64)copy * RECA_SUPER_STRIDE),
		.sectors = RECA_PAGE_SECTORS,
		.buf = buf,
	};
}

static u64 generation_of(const void *block)
{
	return le64_to_cpu(((const struct reca_disk_label *)block)->generation);
}

int reca_copies_read(void *block, struct reca_env *env, enum reca_dev dev, u32 start, u64 sectors)
{
	const char *magic = start == RECA_LABEL_START ? RECA_LABEL_MAGIC : RECA_SUPER_MAGIC;
	struct reca_buf *buf = reca_buf_alloc(env, 1);
	int worst = -ENODATA;
	bool found = false;

	if (!buf)
		return -ENOMEM;
	for (u32 copy = 0; copy < RECA_SUPER_COPIES; copy++) {
		struct reca_transfer t = reca_copy_transfer(dev, RECA_READ, start, copy, buf);
		void *read = reca_buf_block(buf, 0);
		int error = t.sector + t.sectors > sectors ? -ENODATA :
			    reca_io_sync(env, &t) ?: reca_block_check(read, magic);

		/* The other copy may be whole, yet out of date. */
		if (error == -EPROTONOSUPPORT || error == -ENOMEM) {
			worst = error;
			found = false;
			break;
		}
		if (error) {
			worst = error == -ENODATA ? worst : error;
		} else if (generation_of(read) % RECA_SUPER_COPIES != copy) {
			worst = -EUCLEAN;
		} else if (!found || generation_of(read) > generation_of(block)) {
			memcpy(block, read, RECA_BLOCK_SIZE);
			found = true;
		}
	}
	reca_buf_free(env, buf);
	return found ? 0 : worst;
}

static int explain(int error, char *why)
{
	switch (error) {
	case -ENODATA:
		return reca_fail(why, error, "the SSD holds no reca cache");
	case -EUCLEAN:
		return reca_fail(why, error, "both copies of the superblock are damaged");
	case -EPROTONOSUPPORT:
		return reca_fail(why, error,
				 "a newer release of reca made this cache; this one reads format version %d",
				 RECA_FORMAT_VERSION);
	case -ENOMEM:
		return reca_fail(why, error, "out of memory");
	default:
		return reca_fail(why, -EIO, "cannot read the SSD's superblock");
	}
}

int reca_super_read(struct reca_disk_super *sb, struct reca_env *env, enum reca_dev dev,
		    u64 ssd_sectors, char *why)
{
	int error = reca_copies_read(sb, env, dev, RECA_SUPER_START, ssd_sectors);

	return error ? explain(error, why) : validate(sb, ssd_sectors, why);
}

int reca_super_erase(struct reca_env *env, enum reca_dev dev)
{
	struct reca_buf *buf = reca_buf_alloc(env, 1);
	int error = 0;

	if (!buf)
		return -ENOMEM;
	memset(reca_buf_block(buf, 0), 0, RECA_BLOCK_SIZE);
	for (u32 start = RECA_SUPER_START; start <= RECA_LABEL_START; start++) {
		for (u32 copy = 0; copy < RECA_SUPER_COPIES && !error; copy++) {
			struct reca_transfer t = reca_copy_transfer(dev, RECA_WRITE, start, copy, buf);

			error = reca_io_sync(env, &t);
		}
	}
	reca_buf_free(env, buf);
	return error;
}

int reca_super_init(struct reca_super *super, struct reca_env *env,
		    const struct reca_disk_super *sb)
{
	super->buf = reca_buf_alloc(env, 1);
	if (!super->buf)
		return -ENOMEM;
	super->block = reca_buf_block(super->buf, 0);
	*super->block = *sb;
	super->generation = le64_to_cpu(sb->generation);
	return 0;
}

/* Generations alternate between the copies, so the newest is never the one overwritten. */
static struct reca_transfer next_copy(const struct reca_super *super, enum reca_dev dev,
				      enum reca_op op, struct reca_buf *buf)
{
	return reca_copy_transfer(dev, op, RECA_SUPER_START,
				  (super->generation + 1) % RECA_SUPER_COPIES, buf);
}

bool reca_super_unfinished(const struct reca_super *super, struct reca_env *env, enum reca_dev dev,
			   struct reca_buf *buf)
{
	struct reca_transfer t = next_copy(super, dev, RECA_READ, buf);
	void *block = reca_buf_block(buf, 0);
	int error;

	if (reca_io_sync(env, &t))
		return true;
	error = reca_block_check(block, RECA_SUPER_MAGIC);
	return error ? error != -ENODATA : generation_of(block) > super->generation;
}

struct reca_transfer reca_super_next_erase(const struct reca_super *super, struct reca_buf *buf)
{
	memset(reca_buf_block(buf, 0), 0, RECA_BLOCK_SIZE);
	return next_copy(super, RECA_SSD, RECA_WRITE, buf);
}

struct reca_transfer reca_super_next_write(struct reca_super *super)
{
	bool closed = le32_to_cpu(super->block->state) == RECA_SUPER_CLOSED;

	super->block->generation = cpu_to_le64(super->generation + 1);
	seal(super->block, RECA_SUPER_MAGIC, closed ? super->closing_compat : 0);
	return next_copy(super, RECA_SSD, RECA_WRITE, super->buf);
}

void reca_super_written(struct reca_super *super)
{
	super->generation++;
}
