// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <linux/btrfs.h>
#include <linux/btrfs_tree.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "btrfs.h"

#define STRIPED	(BTRFS_BLOCK_GROUP_RAID0 | BTRFS_BLOCK_GROUP_RAID10 | BTRFS_BLOCK_GROUP_RAID56_MASK)

static int add_copy(struct btrfs_place *place, int fd, const struct btrfs_stripe *stripe)
{
	struct btrfs_ioctl_dev_info_args info = { .devid = le64toh(stripe->devid) };
	struct stat st;

	if (ioctl(fd, BTRFS_IOC_DEV_INFO, &info))
		return -errno;
	/* A mirror that is missing has no path. */
	if (*info.path != '/')
		return 0;
	if (stat((const char *)info.path, &st) || !S_ISBLK(st.st_mode))
		return -ENODEV;
	place->copies[place->nr_copies].device = st.st_rdev;
	place->copies[place->nr_copies++].offset = le64toh(stripe->offset);
	return 0;
}

static int add_chunk(struct btrfs_places *known, int fd, uint64_t start, const void *item)
{
	const struct btrfs_stripe *stripes = item + offsetof(struct btrfs_chunk, stripe);
	const struct btrfs_chunk *chunk = item;
	struct btrfs_place place = { .start = start, .bytes = le64toh(chunk->length) };
	int count = le16toh(chunk->num_stripes), err = 0;

	place.striped = count > BTRFS_MAX_COPIES || (count > 1 && le64toh(chunk->type) & STRIPED);
	for (int i = 0; !err && !place.striped && i < count; i++)
		err = add_copy(&place, fd, &stripes[i]);
	if (err)
		return err;
	known->places = need_memory(reallocarray(known->places, known->count + 1, sizeof(place)));
	known->places[known->count++] = place;
	return 0;
}

static int add_batch(struct btrfs_places *known, int fd, struct btrfs_ioctl_search_args *search)
{
	const char *at = search->buf;
	int err = 0;

	for (uint32_t i = 0; !err && i < search->key.nr_items; i++) {
		struct btrfs_ioctl_search_header header;

		memcpy(&header, at, sizeof(header));
		err = add_chunk(known, fd, header.offset, at + sizeof(header));
		at += sizeof(header) + header.len;
		search->key.min_offset = header.offset + 1;
	}
	return err;
}

/* A new chunk always comes after those that are known. */
static int add_new_chunks(struct btrfs_places *known, int fd)
{
	struct btrfs_ioctl_search_args search = { .key = {
		.tree_id = BTRFS_CHUNK_TREE_OBJECTID,
		.min_objectid = BTRFS_FIRST_CHUNK_TREE_OBJECTID,
		.max_objectid = BTRFS_FIRST_CHUNK_TREE_OBJECTID,
		.min_type = BTRFS_CHUNK_ITEM_KEY,
		.max_type = BTRFS_CHUNK_ITEM_KEY,
		.min_offset = known->count ? known->places[known->count - 1].start + 1 : 0,
		.max_offset = UINT64_MAX,
		.max_transid = UINT64_MAX,
	} };
	int err;

	do {
		search.key.nr_items = UINT32_MAX;
		err = ioctl(fd, BTRFS_IOC_TREE_SEARCH, &search) ? -errno :
								  add_batch(known, fd, &search);
	} while (!err && search.key.nr_items);
	return err;
}

static int by_address(const void *key, const void *member)
{
	const struct btrfs_place *place = member;
	uint64_t address = *(const uint64_t *)key;

	return address < place->start ? -1 : address - place->start >= place->bytes;
}

static const struct btrfs_place *look_up(const struct btrfs_places *known, uint64_t address)
{
	return known->count ? bsearch(&address, known->places, known->count, sizeof(*known->places),
				      by_address) :
			      NULL;
}

int btrfs_find_place(struct btrfs_places *known, int fd, uint64_t address,
		     const struct btrfs_place **place)
{
	int err;

	*place = look_up(known, address);
	if (*place)
		return 0;
	err = add_new_chunks(known, fd);
	*place = look_up(known, address);
	return err ?: *place ? 0 : -ESTALE;
}
