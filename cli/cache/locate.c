// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <fts.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "device/stack.h"
#include "lib/text.h"
#include "locate.h"

struct known_stack {
	dev_t top;
	uint64_t bytes;
	struct stack stack;
};

struct locator {
	const struct live *live;
	uint64_t device_sectors;
	struct sector_list *list;
	struct known_stack *stacks;
	size_t nr_stacks;
	struct fiemap_reader reader;
	uint64_t found_bytes, elsewhere_bytes;
	char culprit[PATH_MAX];		/* the file that @why is about */
	char why[REASON_SIZE];
};

static bool refuse(struct locator *locator, const char *cause)
{
	FORMAT(locator->why, "%s", cause);
	return false;
}

static const struct known_stack *stack_of(struct locator *locator, dev_t device)
{
	struct known_stack *known;
	struct blockdev top;

	for (size_t i = 0; i < locator->nr_stacks; i++)
		if (locator->stacks[i].top == device)
			return &locator->stacks[i];
	if (!blockdev_from_number(device, &top)) {
		FORMAT(locator->why, "sysfs knows no device %u:%u", major(device), minor(device));
		return NULL;
	}
	locator->stacks = need_memory(
		reallocarray(locator->stacks, locator->nr_stacks + 1, sizeof(*known)));
	known = &locator->stacks[locator->nr_stacks++];
	*known = (struct known_stack){ .top = device, .bytes = top.bytes };
	return stack_follow(&top, locator->live->device, &known->stack, locator->why) ? known :
											NULL;
}

static void add_pages(struct locator *locator, uint64_t offset, uint64_t bytes)
{
	uint64_t first = offset / RECA_PAGE_BYTES * RECA_PAGE_SECTORS;
	uint64_t end = DIV_ROUND_UP(offset + bytes, RECA_PAGE_BYTES) * RECA_PAGE_SECTORS;

	sectors_add(locator->list,
		    &(struct reca_extent){ first, min(end, locator->device_sectors) - first }, 1);
	locator->found_bytes += bytes;
}

static bool add_range(void *context, dev_t device, struct byte_range range)
{
	struct locator *locator = context;
	const struct known_stack *known = stack_of(locator, device);

	if (!known)
		return false;
	if (range.offset + range.bytes > known->bytes) {
		FORMAT(locator->why, "it goes past the end of its device, which has %s",
		       human_size(known->bytes).text);
		return false;
	}
	locator->elsewhere_bytes += range.bytes;
	for (size_t i = 0; i < known->stack.count; i++) {
		const struct stack_piece *piece = &known->stack.pieces[i];
		uint64_t from = max(range.offset, piece->start);
		uint64_t to = min(range.offset + range.bytes, piece->start + piece->bytes);

		if (from >= to)
			continue;
		add_pages(locator, piece->base_offset + from - piece->start, to - from);
		locator->elsewhere_bytes -= to - from;
	}
	return true;
}

static bool add_device(struct locator *locator, dev_t device, struct byte_range range)
{
	const struct known_stack *known = stack_of(locator, device);

	return known && add_range(locator, device,
				  range.bytes ? range : (struct byte_range){ 0, known->bytes });
}

static bool add_file(struct locator *locator, const char *path, struct byte_range range)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	bool done;

	/* A folder may change while it is walked. */
	if (fd < 0)
		return errno == ENOENT || refuse(locator, strerror(errno));
	done = fiemap_read(&locator->reader, fd, range);
	close(fd);
	return done;
}

static bool add_entry(struct locator *locator, const FTSENT *entry, dev_t filesystem)
{
	FORMAT(locator->culprit, "%s", entry->fts_path);
	switch (entry->fts_info) {
	case FTS_D:
	case FTS_F:
		return entry->fts_statp->st_dev != filesystem ||
		       add_file(locator, entry->fts_accpath, (struct byte_range){});
	case FTS_DNR:
	case FTS_ERR:
	case FTS_NS:
		return entry->fts_errno == ENOENT || refuse(locator, strerror(entry->fts_errno));
	default:
		return true;
	}
}

static bool add_folder(struct locator *locator, const char *path, dev_t filesystem)
{
	FTS *walk = fts_open((char *[]){ (char *)path, NULL },
			     FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR | FTS_XDEV, NULL);
	bool done = true;
	FTSENT *entry;

	if (!walk)
		return refuse(locator, strerror(errno));
	while (done && (entry = fts_read(walk)))
		done = add_entry(locator, entry, filesystem);
	if (done && errno)
		done = refuse(locator, strerror(errno));
	fts_close(walk);
	return done;
}

/* An empty file has no extents that would show it to be on the wrong device. */
static bool check_device(struct locator *locator, dev_t device)
{
	const struct known_stack *known = stack_of(locator, device);

	if (known && !known->stack.count)
		FORMAT(locator->why, "it does not lie on /dev/reca/%s", locator->live->name);
	return known && known->stack.count;
}

static bool add_path(struct locator *locator, const char *path, struct byte_range range)
{
	struct stat st;

	if (stat(path, &st))
		return refuse(locator, strerror(errno));
	if (S_ISBLK(st.st_mode))
		return check_device(locator, st.st_rdev) && add_device(locator, st.st_rdev, range);
	if (!S_ISDIR(st.st_mode) && !S_ISREG(st.st_mode))
		return refuse(locator, "it is not a file, a folder or a block device");
	if (major(st.st_dev) && !check_device(locator, st.st_dev))
		return false;
	if (S_ISDIR(st.st_mode))
		return range.bytes ? refuse(locator, "a folder has no range") :
				     add_folder(locator, path, st.st_dev);
	if (range.bytes && range.offset >= st.st_size)
		return refuse(locator, "the range begins past its end");
	return add_file(locator, path, range);
}

static bool check_found(struct locator *locator, const char *path)
{
	if (locator->found_bytes || !locator->elsewhere_bytes)
		return true;
	FORMAT(locator->culprit, "%s", path);
	FORMAT(locator->why, "it does not lie on /dev/reca/%s", locator->live->name);
	return false;
}

static void tell_omissions(struct locator *locator, const char *path)
{
	FORMAT(locator->culprit, "%s", path);
	make_printable(locator->culprit);
	if (locator->elsewhere_bytes)
		notice("%s: %s lies on other devices, and is left out", locator->culprit,
		       human_size(locator->elsewhere_bytes).text);
	if (locator->reader.unplaced_bytes)
		notice("%s: %s has no blocks of its own, and is left out", locator->culprit,
		       human_size(locator->reader.unplaced_bytes).text);
}

static void locator_free(struct locator *locator)
{
	for (size_t i = 0; i < locator->nr_stacks; i++)
		free(locator->stacks[i].stack.pieces);
	free(locator->stacks);
	free(locator->reader.chunks.places);
}

enum status locate(const struct live *live, const char *path, struct byte_range range,
		   unsigned int flags, struct sector_list *list)
{
	struct locator locator = { .live = live, .list = list };
	struct blockdev cache;
	bool done;

	if (!blockdev_from_name(live->device, &cache))
		return fail("'%s' was stopped meanwhile", live->name);
	locator.device_sectors = cache.bytes >> SECTOR_SHIFT;
	locator.reader = (struct fiemap_reader){
		.found = add_range,
		.context = &locator,
		.why = locator.why,
		.with_unwritten = flags & LOCATE_WITH_UNWRITTEN,
	};
	FORMAT(locator.culprit, "%s", path);
	done = add_path(&locator, path, range) && check_found(&locator, path);
	sectors_merge(list);
	locator_free(&locator);
	if (flags & LOCATE_QUIET)
		return done ? STATUS_DONE : STATUS_FAILED;
	if (!done)
		return fail("%s: %s", make_printable(locator.culprit), locator.why);
	tell_omissions(&locator, path);
	return STATUS_DONE;
}

static bool parse_range(const char *text, struct byte_range *range)
{
	const char *plus = strchr(text, '+');
	char first[RECA_WORD_SIZE];
	u64 offset, bytes;

	if (!plus || !FORMAT(first, "%.*s", (int)(plus - text), text) ||
	    reca_parse_size(first, &offset) || reca_parse_size(plus + 1, &bytes))
		return false;
	*range = (struct byte_range){ offset, bytes };
	return bytes && bytes <= INT64_MAX && offset <= INT64_MAX - bytes;
}

enum status locate_take_range(const struct arguments *args, struct byte_range *range)
{
	const char *text = args->value[OPT_RANGE];

	*range = (struct byte_range){};
	if (text && !parse_range(text, range))
		return bad_value(args, OPT_RANGE, text, "OFFSET+LENGTH, such as 0+512M");
	if (text && !args->nr_operands)
		return bad_usage(args->command,
				 "--range needs a file or a device, such as /dev/reca/%s",
				 args->cache);
	return STATUS_DONE;
}
