// SPDX-License-Identifier: GPL-2.0
#include "block.h"

static __le32 checksum(struct reca_disk_header *header, const u32 *salt)
{
	__le32 stored = header->checksum;
	u32 sum;

	header->checksum = 0;
	sum = salt ? reca_env_crc32c(*salt, header, RECA_BLOCK_SIZE) :
		     reca_env_crc32(0, header, RECA_BLOCK_SIZE);
	header->checksum = stored;
	return cpu_to_le32(sum);
}

static void seal(struct reca_disk_header *header, const char *magic, u32 version, const u32 *salt)
{
	memcpy(header->magic, magic, RECA_MAGIC_SIZE);
	/*
	 * A pool's descriptors are found by the superblock's version, even while a commit seals
	 * that.
	 */
	if (header->version != cpu_to_le32(version))
		header->version = cpu_to_le32(version);
	header->checksum = checksum(header, salt);
}

static int check(struct reca_disk_header *header, const char *magic, const u32 *salt)
{
	if (memcmp(header->magic, magic, RECA_MAGIC_SIZE) != 0)
		return -ENODATA;
	if (header->checksum != checksum(header, salt) || !header->version)
		return -EUCLEAN;
	if (le32_to_cpu(header->version) > RECA_FORMAT_VERSION ||
	    (le32_to_cpu(header->incompat) & ~RECA_INCOMPAT_KNOWN))
		return -EPROTONOSUPPORT;
	return 0;
}

void reca_block_seal(void *block, const char *magic, u32 version, u32 compat)
{
	/* A feature that this release does not know has not been kept up, so it is dropped. */
	((struct reca_disk_header *)block)->compat = cpu_to_le32(compat);
	seal(block, magic, version, NULL);
}

int reca_block_check(void *block, const char *magic)
{
	return check(block, magic, NULL);
}

void reca_block_seal_salted(void *block, const char *magic, u32 salt)
{
	seal(block, magic, RECA_FORMAT_VERSION, &salt);
}

int reca_block_check_salted(void *block, const char *magic, u32 salt)
{
	return check(block, magic, &salt);
}

struct reca_transfer reca_copy_transfer(enum reca_dev dev, enum reca_op op, u32 start, u32 copy,
					struct reca_buf *buf)
{
	return (struct reca_transfer){
		.dev = dev,
		.op = op,
		/* One copy is durable before the other is written, so a crash tears only one. */
		.flags = op == RECA_WRITE && RECA_RULE(copies_written_in_turn) ? RECA_FUA : 0,
		.sector = pages_to_sectors(start + (u64)copy * RECA_SUPER_STRIDE),
		.sectors = RECA_PAGE_SECTORS,
		.buf = buf,
	};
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
		int error = t.sector + t.sectors > sectors ? -ENODATA : reca_io_sync(env, NULL, &t);
		void *read = reca_buf_block(buf, 0);

		error = error ?: reca_block_check(read, magic);
		/* The other copy may be whole, yet out of date. */
		if (error == -EPROTONOSUPPORT || error == -ENOMEM) {
			worst = error;
			found = false;
			break;
		}
		if (error) {
			worst = error == -ENODATA ? worst : error;
		} else if (reca_block_generation(read) % RECA_SUPER_COPIES != copy) {
			worst = -EUCLEAN;
		} else if (!found || reca_block_generation(read) > reca_block_generation(block)) {
			memcpy(block, read, RECA_BLOCK_SIZE);
			found = true;
		}
	}
	reca_buf_free(env, buf);
	return found ? 0 : worst;
}

int reca_label_read(struct reca_disk_label *label, struct reca_env *env, enum reca_dev dev,
		    u64 sectors, const u8 *uuid)
{
	int error = reca_copies_read(label, env, dev, RECA_LABEL_START, sectors);
	u32 state = le32_to_cpu(label->state);

	if (error)
		return error;
	if (uuid && memcmp(label->uuid, uuid, RECA_UUID_SIZE) != 0)
		return -ENODATA;
	if (state < RECA_LABEL_WHOLE || state > RECA_LABEL_PARTIAL || !label->term ||
	    le64_to_cpu(label->term) > U64_MAX / 2 || le64_to_cpu(label->generation) > U64_MAX / 2)
		return -EUCLEAN;
	return 0;
}

void reca_label_make(struct reca_disk_label *label, const u8 *uuid, u32 role,
		     const struct reca_member_state *state, u64 generation)
{
	memset(label, 0, sizeof(*label));
	label->generation = cpu_to_le64(generation);
	memcpy(label->uuid, uuid, sizeof(label->uuid));
	label->role = cpu_to_le32(role);
	label->state = cpu_to_le32(state->state);
	label->term = cpu_to_le64(state->term);
	label->paired = cpu_to_le32(state->paired);
	label->differs = cpu_to_le32(state->differs);
	reca_block_seal(label, RECA_LABEL_MAGIC, RECA_LABEL_VERSION, 0);
}
