// SPDX-License-Identifier: GPL-2.0
#include "area.h"
#include "bands.h"

int reca_super_make(struct reca_disk_super *sb, u64 ssd_sectors, u32 disk_sector_size, char *why)
{
	u64 blocks = sectors_to_pages(ssd_sectors), first_slot;

	if (blocks > RECA_MAX_SLOTS)
		return reca_fail(why, -EFBIG,
				 "the SSD is over the limit of 16 TiB: use a partition");
	first_slot = RECA_AREA_START + reca_area_share(blocks);
	if (blocks < first_slot + RECA_MIN_SLOTS)
		return reca_fail(why, -ENOSPC, "the SSD is too small");

	memset(sb, 0, sizeof(*sb));
	sb->disk_sector_size = cpu_to_le32(disk_sector_size);
	sb->nr_slots = cpu_to_le32(blocks - first_slot);
	sb->first_slot_block = cpu_to_le64(first_slot);
	reca_area_lay_out(sb, first_slot - RECA_AREA_START);
	return 0;
}

int reca_super_grow(struct reca_disk_super *sb, u64 ssd_sectors, char *why)
{
	u64 blocks = min_t(u64, sectors_to_pages(ssd_sectors), RECA_MAX_SLOTS);
	u64 used = reca_super_ssd_bytes(sb) / RECA_BLOCK_SIZE;
	u32 area = reca_area_share(blocks);

	/* Until the superblocks have changed, the new area must lie on nothing that is in use. */
	if (blocks < used + area + RECA_MIN_SLOTS)
		return reca_fail(why, -ENOSPC, "to be taken up, the SSD must grow by %llu MiB more",
				 ((used + 2ULL * area - min(blocks, used + area)) *
					  RECA_BLOCK_SIZE >>
				  20) + 1);
	sb->area_start = cpu_to_le32(blocks - area);
	sb->area_origin = 0;
	sb->nr_slots = cpu_to_le32(blocks - area - le64_to_cpu(sb->first_slot_block));
	reca_area_lay_out(sb, area);
	return 0;
}

static bool samples_valid(const struct reca_disk_super *sb)
{
	u32 count = le32_to_cpu(sb->nr_samples);

	for (u32 i = 0; i < count && i < RECA_MAX_SAMPLES; i++) {
		u64 sector = le64_to_cpu(sb->samples[i].sector);
		u32 sectors = le32_to_cpu(sb->samples[i].sectors);

		if (!sectors || sectors > RECA_SAMPLE_SECTORS ||
		    (sector | sectors) % RECA_PAGE_SECTORS ||
		    sectors_to_pages(sector) >= RECA_MAX_DISK_PAGES)
			return false;
	}
	return count <= RECA_MAX_SAMPLES;
}

static bool tier_valid(const struct reca_disk_super *sb)
{
	u32 order = le32_to_cpu(sb->block_order), ssd_blocks = le32_to_cpu(sb->ssd_blocks);
	u64 disk_blocks = le64_to_cpu(sb->disk_blocks), spare = 2ULL * ssd_blocks -
								le32_to_cpu(sb->nr_slots);

	return !reca_super_has(sb, RECA_INCOMPAT_PAIR) && order <= RECA_TIER_MAX_ORDER && spare &&
	       spare < ssd_blocks && disk_blocks &&
	       le32_to_cpu(sb->homes_start) % RECA_TIER_DISK_START == 0 &&
	       disk_blocks < RECA_PLACE_SSD &&
	       (disk_blocks + ssd_blocks) << order < RECA_PLACE_SSD && reca_bands_valid(sb);
}

u32 reca_super_rings(const struct reca_disk_super *sb)
{
	return reca_super_has(sb, RECA_INCOMPAT_TIER) ? 2 : 1;
}

const char *reca_super_bad_disk(const struct reca_disk_super *sb)
{
	u32 sector_size = le32_to_cpu(sb->disk_sector_size), state = le32_to_cpu(sb->state);

	if (!reca_name_valid(sb->name) || !memchr(sb->disk_id, 0, sizeof(sb->disk_id)))
		return "name";
	if (sector_size < 512 || sector_size > RECA_PAGE_BYTES ||
	    (sector_size & (sector_size - 1)) ||
	    sectors_to_pages(le64_to_cpu(sb->disk_sectors)) > RECA_MAX_DISK_PAGES)
		return "disk size";
	if (sectors_to_pages(reca_super_data_start(sb)) > RECA_MAX_DISK_PAGES ||
	    (reca_super_data_start(sb) & ((sector_size >> SECTOR_SHIFT) - 1)))
		return "data offset";
	if (state != RECA_SUPER_OPEN && state != RECA_SUPER_CLOSED)
		return "state";
	return samples_valid(sb) ? NULL : "fingerprint";
}

static const char *bad_layout(const struct reca_disk_super *sb)
{
	u64 tail = le64_to_cpu(sb->journal_tail), head = le64_to_cpu(sb->journal_head);
	u64 first_slot = le64_to_cpu(sb->first_slot_block);
	u32 nr_slots = le32_to_cpu(sb->nr_slots), ring = le32_to_cpu(sb->journal_blocks);

	if (reca_super_has(sb, RECA_INCOMPAT_POOL) &&
	    (reca_super_is_old(sb) || !sb->nr_descriptors))
		return "layout";
	if (nr_slots < RECA_MIN_SLOTS || nr_slots > RECA_MAX_SLOTS || first_slot > U32_MAX ||
	    (reca_super_has(sb, RECA_INCOMPAT_TIER) && !tier_valid(sb)) || !reca_area_valid(sb))
		return "layout";
	if (tail > head || head - tail > ring || head > U64_MAX / 2 ||
	    le64_to_cpu(sb->generation) > U64_MAX / 2)
		return "journal position";
	return NULL;
}

u64 reca_super_data_bytes(const struct reca_disk_super *sb)
{
	if (reca_super_has(sb, RECA_INCOMPAT_TIER))
		return (u64)le32_to_cpu(sb->ssd_blocks) * RECA_BLOCK_SIZE <<
		       le32_to_cpu(sb->block_order);
	return (u64)le32_to_cpu(sb->nr_slots) * RECA_BLOCK_SIZE;
}

u64 reca_super_ssd_bytes(const struct reca_disk_super *sb)
{
	return max(le64_to_cpu(sb->first_slot_block) * RECA_BLOCK_SIZE + reca_super_data_bytes(sb),
		   reca_area_end(sb) * RECA_BLOCK_SIZE);
}

bool reca_super_fits(const struct reca_disk_super *sb, u64 ssd_sectors)
{
	return reca_super_ssd_bytes(sb) >> SECTOR_SHIFT <= ssd_sectors;
}

const char *reca_super_bad_field(const struct reca_disk_super *sb)
{
	return reca_super_bad_disk(sb) ?: bad_layout(sb);
}

static int validate(const struct reca_disk_super *sb, u64 ssd_sectors, char *why)
{
	const char *field = reca_super_bad_field(sb);

	if (field)
		return reca_fail(why, -EUCLEAN, "the superblock is damaged: bad %s", field);
	if (!reca_super_fits(sb, ssd_sectors))
		return reca_fail(why, -EUCLEAN,
				 "the SSD is truncated: the cache takes %llu bytes, and it has %llu",
				 reca_super_ssd_bytes(sb), ssd_sectors << SECTOR_SHIFT);
	return 0;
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
				 "a newer release of reca made this cache; this one reads format versions up to %d",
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
			struct reca_transfer t = reca_copy_transfer(dev, RECA_WRITE, start, copy,
								    buf);

			error = reca_io_sync(env, NULL, &t);
		}
	}
	reca_buf_free(env, buf);
	return error;
}

int reca_super_init(struct reca_super *super, struct reca_env *env,
		    const struct reca_disk_super *sb)
{
	super->buf = reca_buf_alloc(env, 1);
	super->block = reca_env_alloc(env, sizeof(*sb));
	if (!super->buf || !super->block)
		return -ENOMEM;
	*super->block = *sb;
	super->generation = le64_to_cpu(sb->generation);
	return 0;
}

void reca_super_exit(struct reca_super *super, struct reca_env *env)
{
	reca_env_free(env, super->block, sizeof(*super->block));
	reca_buf_free(env, super->buf);
}

/* Generations alternate between the copies, so the newest is never the one overwritten. */
static struct reca_transfer next_copy(const struct reca_super *super, enum reca_dev dev,
				      enum reca_op op, struct reca_buf *buf)
{
	return reca_copy_transfer(dev, op, RECA_SUPER_START,
				  (super->generation + 1) % RECA_SUPER_COPIES, buf);
}

void reca_super_make_way(const struct reca_super *super, struct reca_env *env, enum reca_dev dev,
			 struct reca_buf *buf)
{
	struct reca_disk_super *own = reca_buf_block(buf, 0);
	struct reca_transfer t;
	u64 generation;

	/* An SSD without a superblock of this cache has none to lose. */
	if (reca_copies_read(own, env, dev, RECA_SUPER_START, U64_MAX) ||
	    memcmp(own->uuid, super->block->uuid, RECA_UUID_SIZE) != 0)
		return;
	generation = le64_to_cpu(own->generation) + 1;
	if (generation > super->generation || (super->generation - generation) % RECA_SUPER_COPIES)
		return;
	/*
	 * Its own contents, since it may lack the journal that ours point at. But a migration has
	 * given it all that ours need, and is about to write over the journal of version 1.
	 */
	if (reca_super_is_old(own) && !reca_super_is_old(super->block) &&
	    RECA_RULE(both_ssds_migrate))
		*own = *super->block;
	own->generation = cpu_to_le64(generation);
	reca_block_seal(own, RECA_SUPER_MAGIC, le32_to_cpu(own->header.version),
			le32_to_cpu(own->header.compat));
	t = reca_copy_transfer(dev, RECA_WRITE, RECA_SUPER_START, generation % RECA_SUPER_COPIES,
			       buf);
	/* An SSD that takes no writes is dropped by those that follow. */
	reca_io_sync(env, NULL, &t);
}

bool reca_super_unfinished(const struct reca_super *super, struct reca_env *env, enum reca_dev dev,
			   struct reca_buf *buf)
{
	struct reca_transfer t = next_copy(super, dev, RECA_READ, buf);
	void *block = reca_buf_block(buf, 0);
	int error;

	if (reca_io_sync(env, NULL, &t))
		return true;
	error = reca_block_check(block, RECA_SUPER_MAGIC);
	return error ? error != -ENODATA : reca_block_generation(block) > super->generation;
}

struct reca_transfer reca_super_next_erase(const struct reca_super *super, struct reca_buf *buf)
{
	memset(reca_buf_block(buf, 0), 0, RECA_BLOCK_SIZE);
	return next_copy(super, RECA_SSD, RECA_WRITE, buf);
}

void reca_super_note_wear(struct reca_super *super, const struct reca_odometer *odometer)
{
	reca_for_each_ssd(dev)
		super->block->written_bytes[dev - RECA_SSD] = cpu_to_le64(
			reca_odometer_total(odometer, dev));
}

struct reca_transfer reca_super_next_write(struct reca_super *super)
{
	super->block->generation = cpu_to_le64(super->generation + 1);
	reca_block_seal(super->block, RECA_SUPER_MAGIC, RECA_FORMAT_VERSION,
			reca_super_closed(super->block) ? super->closing_compat : 0);
	memcpy(reca_buf_block(super->buf, 0), super->block, RECA_BLOCK_SIZE);
	return next_copy(super, RECA_SSD, RECA_WRITE, super->buf);
}

void reca_super_written(struct reca_super *super)
{
	WRITE_ONCE(super->generation, super->generation + 1);
}
