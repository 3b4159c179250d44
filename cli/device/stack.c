// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/dm-ioctl.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "names.h"
#include "stack.h"
#include "sysfs.h"

#define DM_CONTROL	"/dev/" DM_DIR "/" DM_CONTROL_NODE
#define FOLLOWED	"only partitions and linear volumes can be followed"

struct descent {
	const char *base;
	struct stack *stack;
	char *why;
};

static bool descend(const struct descent *descent, const struct blockdev *dev,
		    struct stack_piece piece);

static bool lies_on(const char *name, const char *base)
{
	struct names below = {};
	struct blockdev dev;
	char dir[PATH_MAX];
	bool found;

	if (!blockdev_from_name(name, &dev))
		return false;
	found = !strcmp(basename(dev.whole_dir), base);
	FORMAT(dir, "%s/slaves", dev.whole_dir);
	names_add_dir(&below, dir, "");
	for (size_t i = 0; !found && i < below.count; i++)
		found = lies_on(below.name[i], base);
	names_free(&below);
	return found;
}

/*
 * This is the only call that recactl makes of device-mapper, and the initramfs would need its
 * library.
 */
static int ask_for_table(int fd, dev_t number, struct dm_ioctl **table)
{
	for (size_t size = 16 << 10;; size *= 2) {
		*table = need_memory(calloc(1, size));
		**table = (struct dm_ioctl){
			.version = { DM_VERSION_MAJOR },
			.data_size = size,
			.data_start = sizeof(**table),
			.flags = DM_STATUS_TABLE_FLAG | DM_SECURE_DATA_FLAG,
			.dev = number,
		};
		if (ioctl(fd, DM_TABLE_STATUS, *table))
			return -errno;
		if (!((*table)->flags & DM_BUFFER_FULL_FLAG))
			return 0;
		free(*table);
	}
}

static int read_table(dev_t number, struct dm_ioctl **table)
{
	int fd = open(DM_CONTROL, O_RDWR | O_CLOEXEC), err;

	if (fd < 0)
		return -errno;
	err = ask_for_table(fd, number, table);
	close(fd);
	return err;
}

/* Goes on with the part of @piece that @target maps. */
static bool descend_target(const struct descent *descent, const char *name,
			   const struct dm_target_spec *target, struct stack_piece piece)
{
	uint64_t start = target->sector_start << SECTOR_SHIFT,
		 end = start + (target->length << SECTOR_SHIFT);
	uint64_t from = max(start, piece.base_offset),
		 to = min(end, piece.base_offset + piece.bytes);
	unsigned int major, minor;
	struct blockdev below;
	u64 sector;

	if (from >= to)
		return true;
	if (strcmp(target->target_type, "linear") != 0) {
		format_text(descent->why, REASON_SIZE,
			    "/dev/mapper/%s is of the type '%s'; " FOLLOWED, name,
			    target->target_type);
		return false;
	}
	if (sscanf((const char *)(target + 1), "%u:%u %llu", &major, &minor, &sector) != 3 ||
	    !blockdev_from_number(makedev(major, minor), &below)) {
		format_text(descent->why, REASON_SIZE, "a device under /dev/mapper/%s has gone",
			    name);
		return false;
	}
	piece.start += from - piece.base_offset;
	piece.bytes = to - from;
	piece.base_offset = (sector << SECTOR_SHIFT) + from - start;
	return descend(descent, &below, piece);
}

static bool descend_table(const struct descent *descent, const struct blockdev *dev,
			  struct stack_piece piece)
{
	struct dm_ioctl *table = NULL;
	int err = read_table(dev->number, &table);
	bool followed = !err;

	if (err)
		format_text(descent->why, REASON_SIZE, "cannot read the table of %s: %s", dev->node,
			    strerror(-err));
	for (uint32_t i = 0, at = 0; followed && i < table->target_count; i++) {
		const struct dm_target_spec *target = (void *)table + table->data_start + at;

		followed = descend_target(descent, table->name, target, piece);
		at = target->next;
	}
	/* The table of an encrypted volume may have its key. */
	if (table)
		explicit_bzero(table, table->data_size);
	free(table);
	return followed;
}

/* On the way down, the base_offset of @piece is on @dev. */
static bool descend(const struct descent *descent, const struct blockdev *dev,
		    struct stack_piece piece)
{
	struct stack *stack = descent->stack;
	char word[RECA_WORD_SIZE];
	struct blockdev whole;

	if (!strcmp(dev->name, descent->base)) {
		stack->pieces = need_memory(
			reallocarray(stack->pieces, stack->count + 1, sizeof(piece)));
		stack->pieces[stack->count++] = piece;
		return true;
	}
	if (!lies_on(dev->name, descent->base))
		return true;
	if (dev->partition && blockdev_from_name(basename(dev->whole_dir), &whole)) {
		piece.base_offset += sysfs_number(dev->dir, "start") << SECTOR_SHIFT;
		return descend(descent, &whole, piece);
	}
	if (sysfs_read(dev->dir, "dm/name", word, sizeof(word)))
		return descend_table(descent, dev, piece);
	format_text(descent->why, REASON_SIZE, "%s%s lies in between; " FOLLOWED,
		    sysfs_read(dev->dir, "md/level", word, sizeof(word)) ? "the array " : "",
		    dev->node);
	return false;
}

bool stack_follow(const struct blockdev *top, const char *base, struct stack *stack,
		  char why[REASON_SIZE])
{
	struct descent descent = { .base = base, .stack = stack, .why = why };

	*stack = (struct stack){};
	return descend(&descent, top, (struct stack_piece){ .bytes = top->bytes });
}
