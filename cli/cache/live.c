// SPDX-License-Identifier: GPL-2.0
#include <uuid/uuid.h>

#include "live.h"
#include "sysfs.h"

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

static bool read_uuid(const struct live *live, const char *file, uint8_t *uuid)
{
	char text[64];

	return sysfs_read(live->dir, file, text, sizeof(text)) && !uuid_parse(text, uuid);
}

bool live_uuid(const struct live *live, uint8_t *uuid)
{
	return read_uuid(live, "uuid", uuid);
}

bool live_volume_uuid(const struct live *live, uint8_t *uuid)
{
	return read_uuid(live, "pool/volume_uuid", uuid);
}

bool live_find_pool(const uint8_t *uuid, struct live *live)
{
	struct names names = {};
	bool found = false;
	uuid_t its;

	live_list(&names);
	for (size_t i = 0; i < names.count && !found; i++)
		found = live_find(names.name[i], live) && live_volume_uuid(live, its) &&
			live_uuid(live, its) && !uuid_compare(its, uuid);
	names_free(&names);
	return found;
}

bool live_ssd_is(const struct live *live, enum reca_dev dev, enum reca_ssd_state state)
{
	char word[RECA_WORD_SIZE];

	sysfs_read(live->dir, dev == RECA_SSD ? "ssd_state" : "read_ssd_state", word, sizeof(word));
	return !strcmp(word, reca_ssd_state_names[state]);
}

uint64_t live_data_offset(const struct live *live)
{
	return sysfs_number(live->dir, "data_offset");
}

uint64_t live_dirty_bytes(const struct live *live)
{
	return sysfs_number(live->dir, "stats/dirty_bytes");
}

bool live_write_back_held(const struct live *live)
{
	return sysfs_number(live->dir, "write_back_held");
}

bool live_used_write_back(const struct live *live)
{
	uint64_t used;

	/* A module of an earlier release does not say. */
	return !sysfs_read_number(live->dir, "write_back_used", &used) || used;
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

static const char *file_of(const struct live *live, enum knob knob, char file[RECA_NAME_SIZE])
{
	format_text(file, RECA_NAME_SIZE, "%s%s", live->tiered ? "tier/" : "", knob_name(knob));
	return file;
}

void live_knobs(const struct live *live, struct knobs *knobs)
{
	char file[RECA_NAME_SIZE];

	*knobs = (struct knobs){};
	for (int knob = 0; knob < NR_KNOBS; knob++)
		if (knob_suits(knob, live->tiered))
			live_choice(live, file_of(live, knob, file), knobs->value[knob]);
}

enum status live_set_knobs(const struct live *live, const struct knobs *knobs)
{
	char file[RECA_NAME_SIZE];

	for (int knob = 0; knob < NR_KNOBS; knob++) {
		const char *value = knobs->value[knob];
		int err = *value && knob_suits(knob, live->tiered) ?
			  sysfs_write(live->dir, file_of(live, knob, file), value) : 0;

		if (err)
			return fail_errno(err, "cannot set the %s of '%s' to %s", knob_name(knob),
					  live->name, value);
	}
	return STATUS_DONE;
}

enum status live_finish_start(const char *name, const struct knobs *knobs)
{
	struct knobs rest = *knobs;
	struct live live;

	memset(rest.value, 0, NR_OPTION_KNOBS * sizeof(rest.value[0]));
	return live_find(name, &live) ? live_set_knobs(&live, &rest) : STATUS_DONE;
}
