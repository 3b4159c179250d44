// SPDX-License-Identifier: GPL-2.0
#include <sys/stat.h>
#include <unistd.h>

#include "live.h"
#include "sysfs.h"

#define LINK_DIR	"/dev/reca"

bool live_find(const char *name, struct live *live)
{
	char type[RECA_WORD_SIZE];

	FORMAT(live->name, "%s", name);
	FORMAT(live->dir, LIVE_CLASS "/%s", name);
	sysfs_read(live->dir, "block_device", live->device, sizeof(live->device));
	sysfs_read(live->dir, "disk", live->disk, sizeof(live->disk));
	sysfs_read(live->dir, "ssd", live->ssd, sizeof(live->ssd));
	sysfs_read(live->dir, "read_ssd", live->read_ssd, sizeof(live->read_ssd));
	sysfs_read(live->dir, "type", type, sizeof(type));
	live->tiered = !strcmp(type, "tier");
	return sysfs_read(live->dir, "state", live->state, sizeof(live->state));
}

void live_list(struct names *names)
{
	names_add_dir(names, LIVE_CLASS, "");
}

bool live_ssd_is(const struct live *live, enum reca_dev dev, enum reca_ssd_state state)
{
	char word[RECA_WORD_SIZE];

	sysfs_read(live->dir, dev == RECA_SSD ? "ssd_state" : "read_ssd_state", word, sizeof(word));
	return !strcmp(word, reca_ssd_state_names[state]);
}

uint64_t live_dirty_bytes(const struct live *live)
{
	return sysfs_number(live->dir, "stats/dirty_bytes");
}

void live_choice(const struct live *live, const char *file, char value[RECA_WORD_SIZE])
{
	const char *chosen;
	char text[512];

	sysfs_read(live->dir, file, text, sizeof(text));
	chosen = strchr(text, '[');
	chosen = chosen ? chosen + 1 : text;
	format_text(value, RECA_WORD_SIZE, "%.*s", (int)strcspn(chosen, "]"), chosen);
}

void live_knobs(const struct live *live, struct knobs *knobs)
{
	for (int knob = 0; knob < NR_KNOBS; knob++)
		live_choice(live, knob_names[knob], knobs->value[knob]);
}

enum status live_set_knobs(const struct live *live, const struct knobs *knobs)
{
	for (int knob = 0; knob < NR_KNOBS; knob++) {
		const char *value = knobs->value[knob];
		int err = *value ? sysfs_write(live->dir, knob_names[knob], value) : 0;

		if (err)
			return fail_errno(err, "cannot set the %s of '%s' to %s", knob_names[knob],
					  live->name, value);
	}
	return STATUS_DONE;
}

enum status live_link(const char *name)
{
	char link[PATH_MAX], draft[PATH_MAX], target[PATH_MAX], present[PATH_MAX] = "";
	struct live live;

	if (!live_find(name, &live))
		return fail("cache '%s' was started, but is not in " LIVE_CLASS, name);
	FORMAT(link, LINK_DIR "/%s", name);
	FORMAT(draft, LINK_DIR "/.%s.new", name);
	FORMAT(target, "../%s", live.device);
	if (readlink(link, present, sizeof(present) - 1) > 0 && !strcmp(present, target))
		return STATUS_DONE;
	unlink(draft);
	/* By renaming, since udev may be making the same link at this moment. */
	if ((mkdir(LINK_DIR, 0755) && errno != EEXIST) || symlink(target, draft) ||
	    rename(draft, link))
		return fail_errno(-errno, "cache '%s' runs as /dev/%s, but %s cannot be made", name,
				  live.device, link);
	return STATUS_DONE;
}

void live_unlink(const char *name)
{
	char link[PATH_MAX];

	FORMAT(link, LINK_DIR "/%s", name);
	unlink(link);
}
