// SPDX-License-Identifier: GPL-2.0
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

#include "fiemap.h"

#define BATCH			256
#define UNPLACED		(FIEMAP_EXTENT_UNKNOWN | FIEMAP_EXTENT_NOT_ALIGNED)
/* FIEMAP does not give the length of compressed data, which is at most this on btrfs. */
#define BTRFS_MAX_COMPRESSED	(128 << 10)

struct mapped_file {
	struct fiemap_reader *reader;
	int fd;
	struct stat st;
	bool btrfs;
	uint64_t from, to;
};

static bool refuse(const struct mapped_file *file, const char *cause)
{
	format_text(file->reader->why, REASON_SIZE, "%s", cause);
	return false;
}

/*
 * Takes what lies in one chunk off the front of @range. Every copy counts, since a read may go to
 * any.
 */
static bool take_chunk(const struct mapped_file *file, struct byte_range *range)
{
	struct fiemap_reader *reader = file->reader;
	const struct btrfs_place *place;
	int err = btrfs_find_place(&reader->chunks, file->fd, range->offset, &place);
	uint64_t skip, bytes;

	if (err) {
		format_text(reader->why, REASON_SIZE, "cannot find its chunk of btrfs: %s",
			    strerror(-err));
		return false;
	}
	if (place->striped)
		return refuse(file,
			      "btrfs stripes it over several devices, which cannot be followed");
	skip = range->offset - place->start;
	bytes = min(range->bytes, place->bytes - skip);
	for (int i = 0; i < place->nr_copies; i++)
		if (!reader->found(reader->context, place->copies[i].device,
				   (struct byte_range){ place->copies[i].offset + skip, bytes }))
			return false;
	range->offset += bytes;
	range->bytes -= bytes;
	return true;
}

static bool take_extent(const struct mapped_file *file, const struct fiemap_extent *extent)
{
	uint64_t from = max_t(u64, file->from, extent->fe_logical);
	uint64_t to = min_t(u64, file->to, extent->fe_logical + extent->fe_length);
	struct byte_range range = { extent->fe_physical + from - extent->fe_logical, to - from };
	bool compressed = (extent->fe_flags &
			   (FIEMAP_EXTENT_ENCODED | FIEMAP_EXTENT_DATA_ENCRYPTED)) ==
			  FIEMAP_EXTENT_ENCODED;
	struct fiemap_reader *reader = file->reader;

	if (from >= to || (extent->fe_flags & FIEMAP_EXTENT_UNWRITTEN && !reader->with_unwritten))
		return true;
	if (extent->fe_flags & UNPLACED || (compressed && !file->btrfs)) {
		reader->unplaced_bytes += S_ISREG(file->st.st_mode) ? range.bytes : 0;
		return true;
	}
	if (!file->btrfs)
		return reader->found(reader->context, file->st.st_dev, range);
	if (compressed)
		return take_chunk(file, &(struct byte_range){ extent->fe_physical,
							      BTRFS_MAX_COMPRESSED });
	while (range.bytes)
		if (!take_chunk(file, &range))
			return false;
	return true;
}

static bool take_extents(const struct mapped_file *file, struct fiemap *map)
{
	for (uint64_t at = file->from; at < file->to;) {
		const struct fiemap_extent *last;

		*map = (struct fiemap){
			.fm_start = at,
			.fm_length = file->to - at,
			.fm_flags = FIEMAP_FLAG_SYNC,
			.fm_extent_count = BATCH,
		};
		/* Not every filesystem tells of its folders' own blocks. */
		if (ioctl(file->fd, FS_IOC_FIEMAP, map))
			return errno != EOPNOTSUPP ?
				       refuse(file, strerror(errno)) :
				       S_ISDIR(file->st.st_mode) ||
					       refuse(file,
						      "its filesystem does not say where files lie (FIEMAP)");
		for (uint32_t i = 0; i < map->fm_mapped_extents; i++)
			if (!take_extent(file, &map->fm_extents[i]))
				return false;
		if (map->fm_mapped_extents < BATCH)
			break;
		last = &map->fm_extents[BATCH - 1];
		at = last->fe_logical + last->fe_length;
	}
	return true;
}

/* Its addresses are then those of another device than the filesystem's. */
static bool is_realtime(int fd)
{
	struct fsxattr attributes;

	return !ioctl(fd, FS_IOC_FSGETXATTR, &attributes) &&
	       attributes.fsx_xflags & FS_XFLAG_REALTIME;
}

bool fiemap_read(struct fiemap_reader *reader, int fd, struct byte_range range)
{
	struct mapped_file file = {
		.reader = reader,
		.fd = fd,
		.from = range.offset,
		.to = range.bytes ? range.offset + range.bytes : INT64_MAX,
	};
	struct fiemap *map;
	struct statfs fs;
	bool done;

	if (fstat(fd, &file.st) || fstatfs(fd, &fs))
		return refuse(&file, strerror(errno));
	file.btrfs = fs.f_type == BTRFS_SUPER_MAGIC;
	if (fs.f_type == OVERLAYFS_SUPER_MAGIC)
		return refuse(&file, "it is on an overlay; name the file in the layer that has it");
	if (!file.btrfs && !major(file.st.st_dev))
		return refuse(&file, "its filesystem does not lie on one block device");
	if (fs.f_type == XFS_SUPER_MAGIC && is_realtime(fd))
		return refuse(&file,
			      "it is on the realtime device of XFS, which cannot be followed");
	map = need_memory(malloc(sizeof(*map) + BATCH * sizeof(map->fm_extents[0])));
	done = take_extents(&file, map);
	free(map);
	return done;
}
