// SPDX-License-Identifier: GPL-2.0
#include "control.h"
#include "pins.h"
#include "snapshot.h"
#include "sysfs.h"
#include "warm.h"

enum status pins_send(const char *name, const struct pin_list *pins, unsigned int flags)
{
	struct reca_pinning pinning = { .flags = flags };
	struct sector_list all = {};
	enum status status;

	pin_list_sectors(pins, &all);
	FORMAT(pinning.name, "%s", name);
	pinning.count = all.count;
	pinning.extents = (uintptr_t)all.extents;
	if (all.count > RECA_MAX_PINS)
		status = fail(
			"cannot pin in '%s': that is %zu separate extents, and the limit is %d",
			name, all.count, RECA_MAX_PINS);
	else
		status = control_call(RECA_IOC_PIN, "pin in", name, &pinning, pinning.message);
	free(all.extents);
	return status;
}

enum status pins_follow_record(const struct live *live)
{
	struct pin_list pins;
	enum status status = pinfile_load(live->name, &pins);

	if (!status && (pins.count || sysfs_number(live->dir, "stats/pinned_bytes")))
		status = pins_send(live->name, &pins, 0);
	pin_list_free(&pins);
	return status;
}

enum status pins_warm(const struct live *live, const struct sector_list *sectors, const char *verb)
{
	uint64_t bytes = sectors_bytes(sectors), cached;

	if (warm_extents(live->name, sectors, &cached))
		return STATUS_FAILED;
	if (cached < bytes)
		return fail("'%s' took only %s of %s; the rest found no room, or could not be read",
			    live->name, human_size(cached).text, human_size(bytes).text);
	printf("%s %s in '%s'.\n", verb, human_size(bytes).text, live->name);
	return STATUS_DONE;
}

void pins_add_json(json_object *array, const struct pin_list *pins)
{
	for (const struct pin *pin = pins->pin; pin < pins->pin + pins->count; pin++) {
		json_object *object = json_append_object(array);
		char path[PATH_MAX];

		FORMAT(path, "%s", pin->path);
		pin_add_json(object, pin, make_printable(path));
		json_add_number(object, "bytes", sectors_bytes(&pin->sectors));
		json_add_number(object, "extents", pin->sectors.count);
	}
}

const char *pins_label(json_object *pin, char label[PATH_MAX])
{
	if (!snapshot_field(pin, NULL, "length"))
		return snapshot_text(pin, NULL, "path");
	format_text(label, PATH_MAX, "%s --range %s+%s", snapshot_text(pin, NULL, "path"),
		    snapshot_text(pin, NULL, "offset"), snapshot_text(pin, NULL, "length"));
	return label;
}
