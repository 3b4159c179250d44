// SPDX-License-Identifier: GPL-2.0
/* The commands pin and unpin. */
#include <sys/stat.h>

#include "cache/locate.h"
#include "cache/pins.h"
#include "cache/running.h"
#include "cache/snapshot.h"
#include "files/record.h"

/* Resolves as much of @path as exists, and with @keep_last not its last name. */
static bool resolve(const char *path, bool keep_last, char resolved[PATH_MAX])
{
	char copy[PATH_MAX], parent[PATH_MAX], *slash;

	if (!keep_last && realpath(path, resolved))
		return true;
	if (!FORMAT(copy, "%s", path) || !*copy || !strcmp(copy, "."))
		return false;
	while ((slash = strrchr(copy, '/')) && slash > copy && !slash[1])
		*slash = '\0';
	if (slash)
		*slash = '\0';
	return resolve(!slash ? "." :
		       *copy  ? copy :
				"/",
		       false, parent) &&
	       format_text(resolved, PATH_MAX, "%s/%s", strcmp(parent, "/") ? parent : "",
			   slash ? slash + 1 : copy);
}

/* A device keeps the name that it was given, since the kernel's may change at the next boot. */
static enum status name_pin(const char *path, char name[PATH_MAX])
{
	struct stat st;

	if (!resolve(path, !stat(path, &st) && S_ISBLK(st.st_mode), name))
		return fail("'%.200s' is not a usable path", path);
	return STATUS_DONE;
}

/* A failure leaves the pin as it was. */
static enum status relocate(const struct live *live, struct pin *pin)
{
	struct sector_list found = {};
	enum status status = locate(live, pin->path, pin->range, LOCATE_WITH_UNWRITTEN, &found);

	if (!status)
		swap(pin->sectors, found);
	free(found.extents);
	return status;
}

/* The record comes before the driver, as for every other change. */
static enum status commit(const struct live *live, const struct pin_list *pins)
{
	return pins_send(live->name, pins, RECA_F_DRY_RUN) ?: pinfile_save(live->name, pins) ?:
	       pins_send(live->name, pins, 0);
}

/* Other commands need not wait for this. */
static enum status load(const struct live *live, struct sector_list *sectors)
{
	record_unlock();
	sectors_merge(sectors);
	if (!live_has_ssds(live)) {
		notice("'%s' has no SSD; the pins will hold once it has one", live->name);
		return STATUS_DONE;
	}
	if (pins_warm(live, sectors, "Pinned"))
		return fail("the pins hold all the same; 'recactl warm -c %s' loads them",
			    live->name);
	return STATUS_DONE;
}

static enum status add_pin(const struct live *live, const char *path, struct byte_range range,
			   struct pin_list *pins, struct sector_list *added)
{
	char name[PATH_MAX];
	struct pin *pin;

	if (name_pin(path, name))
		return STATUS_FAILED;
	pin = pin_list_get(pins, name, range);
	if (relocate(live, pin))
		return STATUS_FAILED;
	sectors_add(added, pin->sectors.extents, pin->sectors.count);
	return STATUS_DONE;
}

static enum status add_pins(const struct arguments *args, const struct live *live,
			    struct byte_range range, struct pin_list *pins)
{
	struct sector_list added = {};
	enum status status = STATUS_DONE;

	for (int i = 0; !status && i < args->nr_operands; i++)
		status = add_pin(live, args->operands[i], range, pins, &added);
	status = status ?: commit(live, pins) ?: load(live, &added);
	free(added.extents);
	return status;
}

/* A path that cannot be found may only be unmounted, so its pin stays. */
static enum status refresh_pins(const struct live *live, struct pin_list *pins)
{
	struct sector_list all = {};
	enum status status;
	size_t missed = 0;

	for (size_t i = 0; i < pins->count; i++)
		missed += relocate(live, &pins->pin[i]) != STATUS_DONE;
	pin_list_sectors(pins, &all);
	status = commit(live, pins) ?: load(live, &all);
	free(all.extents);
	if (missed)
		return fail(
			"what was not found stays pinned where it was; 'recactl unpin -c %s PATH' frees that",
			live->name);
	return status;
}

static const char *state_of(const struct live *live, const struct pin *pin)
{
	struct sector_list now = {};
	const char *state = "current";

	if (locate(live, pin->path, pin->range, LOCATE_WITH_UNWRITTEN | LOCATE_QUIET, &now))
		state = "missing";
	else if (now.count != pin->sectors.count ||
		 (now.count &&
		  memcmp(now.extents, pin->sectors.extents, now.count * sizeof(*now.extents)) != 0))
		state = "moved";
	free(now.extents);
	return state;
}

static void print_pins(json_object *array)
{
	static const char *const titles[] = { "SIZE", "EXTENTS", "STATE", "PATH" };
	struct table table = { .columns = ARRAY_SIZE(titles), .right = BIT(0) | BIT(1) };
	char label[PATH_MAX];

	table_add_row(&table, titles);
	for (size_t i = 0; i < json_object_array_length(array); i++) {
		json_object *pin = json_object_array_get_idx(array, i);

		table_add(&table, "%s", human_size(snapshot_number(pin, NULL, "bytes")).text);
		table_add(&table, "%s", snapshot_text(pin, NULL, "extents"));
		table_add(&table, "%s", snapshot_text(pin, NULL, "state"));
		table_add(&table, "%s", pins_label(pin, label));
	}
	table_print(&table);
}

static void report_pins(const struct arguments *args, const struct pin_list *pins)
{
	json_object *root = need_memory(json_object_new_object()),
		    *array = json_add_array(root, "pins");
	struct live live;
	bool running = live_find(args->cache, &live);

	pins_add_json(array, pins);
	for (size_t i = 0; i < pins->count; i++)
		json_add_text(json_object_array_get_idx(array, i), "state",
			      running ? state_of(&live, &pins->pin[i]) : NULL);
	if (args->given & OPT(JSON))
		json_print(root);
	else if (pins->count)
		print_pins(array);
	else
		printf("'%s' has no pins.\n", args->cache);
	json_object_put(root);
}

static enum status change_pins(const struct arguments *args, struct byte_range range,
			       struct pin_list *pins)
{
	struct live live;

	if (record_lock(args->cache) || running_require_cache(args->cache, "pin in") ||
	    running_require(args->cache, &live) || pinfile_load(args->cache, pins))
		return STATUS_FAILED;
	return args->nr_operands ? add_pins(args, &live, range, pins) : refresh_pins(&live, pins);
}

static enum status pin(const struct arguments *args)
{
	struct pin_list pins = {};
	struct byte_range range;
	enum status status;

	if (locate_take_range(args, &range))
		return STATUS_USAGE;
	if (args->nr_operands && args->given & (OPT(REFRESH) | OPT(JSON)))
		return bad_usage(args->command,
				 "--refresh and --json are for all pins, and take no path");
	if (args->nr_operands || args->given & OPT(REFRESH)) {
		status = change_pins(args, range, &pins);
	} else {
		status = running_require_cache(args->cache, "pin in") ?:
				 pinfile_load(args->cache, &pins);
		if (!status)
			report_pins(args, &pins);
	}
	pin_list_free(&pins);
	return status;
}

static bool is_below(const char *path, const char *folder)
{
	size_t length = strlen(folder);

	return !strcmp(folder, "/") || (!strncmp(path, folder, length) && path[length] == '/');
}

static bool is_same_file(const char *a, const char *b)
{
	char first[PATH_MAX], second[PATH_MAX];

	return !strcmp(a, b) ||
	       (realpath(a, first) && realpath(b, second) && !strcmp(first, second));
}

static bool is_meant(const struct pin *pin, const char *path, struct byte_range range)
{
	if (!range.bytes)
		return is_below(pin->path, path) || is_same_file(pin->path, path);
	return pin->range.offset == range.offset && pin->range.bytes == range.bytes &&
	       is_same_file(pin->path, path);
}

static enum status explain_no_pin(const char *cache, const struct pin_list *pins, const char *path)
{
	for (size_t i = 0; i < pins->count; i++)
		if (is_below(path, pins->pin[i].path))
			return fail("%s is pinned only as part of %s, which is unpinned as a whole",
				    path, make_printable(pins->pin[i].path));
	return fail("%s matches no pin; 'recactl pin -c %s' lists them", path, cache);
}

/* All are checked before any goes, as one may cover another. */
static enum status remove_pins(const struct arguments *args, struct byte_range range,
			       struct pin_list *pins)
{
	bool *meant = need_memory(calloc(pins->count + 1, sizeof(*meant)));
	enum status status = STATUS_DONE;
	char path[PATH_MAX];

	for (int operand = 0; !status && operand < args->nr_operands; operand++) {
		bool found = false;

		status = name_pin(args->operands[operand], path);
		for (size_t i = 0; !status && i < pins->count; i++)
			if (is_meant(&pins->pin[i], path, range))
				found = meant[i] = true;
		if (!status && !found)
			status = explain_no_pin(args->cache, pins, path);
	}
	for (size_t i = pins->count; !status && i--;)
		if (meant[i])
			pin_list_remove(pins, i);
	free(meant);
	return status;
}

static enum status unpin(const struct arguments *args)
{
	struct pin_list pins = {};
	struct byte_range range;
	enum status status;
	struct live live;

	if (!args->nr_operands)
		return bad_usage(args->command, "unpin needs a path; / stands for every pin");
	status = locate_take_range(args, &range) ?:
			 record_lock(args->cache) ?:
			 running_require_cache(args->cache, "unpin in") ?:
			 pinfile_load(args->cache, &pins) ?:
			 remove_pins(args, range, &pins) ?:
			 pinfile_save(args->cache, &pins);
	if (!status && live_find(args->cache, &live))
		status = pins_send(live.name, &pins, 0);
	pin_list_free(&pins);
	return status;
}

const struct command cmd_pin = {
	.name = "pin",
	.summary = "keep files, folders or ranges on the SSD",
	.synopsis = "-c NAME [PATH... [--range OFFSET+LENGTH] | --refresh | --json]",
	.description =
		"Loads files, folders or block devices as 'warm' does, and keeps them cached under any\n"
		"load, also after a restart. Pins may take half of the SSD. With no PATH it lists them.\n\n"
		"A pin holds the sectors that PATH has now. If a file moves or grows, or a folder gets\n"
		"new files, the list says 'moved': pin it again, or all with --refresh.\n",
	.examples =
		"  recactl pin -c data /srv/db/index /srv/db/wal\n"
		"  recactl pin -c data /srv/guest.img --range 0+2G\n"
		"  recactl pin -c data --refresh\n",
	.required = OPT(CACHE),
	.optional = OPT(RANGE) | OPT(REFRESH) | OPT(JSON),
	.exclusive = OPT(RANGE) | OPT(REFRESH) | OPT(JSON),
	.max_operands = INT_MAX,
	.run = pin,
};

const struct command cmd_unpin = {
	.name = "unpin",
	.summary = "let what is pinned be evicted again",
	.synopsis = "-c NAME PATH... [--range OFFSET+LENGTH]",
	.description =
		"Removes the pins of each PATH and of all below it, or with --range only that one.\n"
		"The data stays cached until it is evicted. PATH need not exist any more, and the\n"
		"cache may be stopped.\n",
	.examples =
		"  recactl unpin -c data /srv/db/wal\n"
		"  recactl unpin -c data /\n",
	.required = OPT(CACHE),
	.optional = OPT(RANGE),
	.max_operands = INT_MAX,
	.run = unpin,
};
