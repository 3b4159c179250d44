// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "pinfile.h"
#include "record.h"

#define PINFILE_VERSION		1
#define PINFILE_MAX_BYTES	(64 << 20)
/* The sum of two still fits, in bytes. */
#define MAX_SECTOR		(INT64_MAX >> SECTOR_SHIFT)

struct pin *pin_list_get(struct pin_list *pins, const char *path, struct byte_range range)
{
	for (struct pin *pin = pins->pin; pin < pins->pin + pins->count; pin++)
		if (!strcmp(pin->path, path) && pin->range.offset == range.offset &&
		    pin->range.bytes == range.bytes)
			return pin;
	pins->pin = need_memory(reallocarray(pins->pin, pins->count + 1, sizeof(*pins->pin)));
	pins->pin[pins->count] = (struct pin){ .path = need_memory(strdup(path)), .range = range };
	return &pins->pin[pins->count++];
}

void pin_list_remove(struct pin_list *pins, size_t index)
{
	struct pin *pin = &pins->pin[index];

	free(pin->path);
	free(pin->sectors.extents);
	memmove(pin, pin + 1, (--pins->count - index) * sizeof(*pin));
}

void pin_list_sectors(const struct pin_list *pins, struct sector_list *list)
{
	for (size_t i = 0; i < pins->count; i++)
		sectors_add(list, pins->pin[i].sectors.extents, pins->pin[i].sectors.count);
	sectors_merge(list);
}

void pin_list_free(struct pin_list *pins)
{
	while (pins->count)
		pin_list_remove(pins, pins->count - 1);
	free(pins->pin);
	pins->pin = NULL;
}

static json_object *member(json_object *object, const char *key, json_type type)
{
	json_object *value = json_object_object_get(object, key);

	return json_object_is_type(value, type) ? value : NULL;
}

static bool take_number(json_object *object, const char *key, uint64_t limit, uint64_t *number)
{
	json_object *value = member(object, key, json_type_int);

	*number = json_object_get_uint64(value);
	return value && json_object_get_int64(value) >= 0 && *number <= limit;
}

static bool take_extents(json_object *extents, struct sector_list *list)
{
	for (size_t i = 0; i < json_object_array_length(extents); i++) {
		json_object *extent = json_object_array_get_idx(extents, i);
		uint64_t sector, sectors;

		if (!take_number(extent, "sector", MAX_SECTOR, &sector) ||
		    !take_number(extent, "sectors", MAX_SECTOR, &sectors) || !sectors)
			return false;
		sectors_add(list, &(struct reca_extent){ sector, sectors }, 1);
	}
	sectors_merge(list);
	return true;
}

/* Returns what is wrong with it, or NULL. */
static const char *take_pin(json_object *object, struct pin_list *pins)
{
	const char *path = json_object_get_string(member(object, "path", json_type_string));
	json_object *extents = member(object, "extents", json_type_array);
	struct byte_range range = {};

	if (!path || *path != '/')
		return "path";
	if (json_object_object_get(object, "offset") || json_object_object_get(object, "length"))
		if (!take_number(object, "offset", INT64_MAX, &range.offset) ||
		    !take_number(object, "length", INT64_MAX - range.offset, &range.bytes) ||
		    !range.bytes)
			return "range";
	return extents && take_extents(extents, &pin_list_get(pins, path, range)->sectors) ?
		       NULL :
		       "list of extents";
}

static int take_pins(json_object *root, struct pin_list *pins, char *cause)
{
	json_object *array = member(root, "pins", json_type_array);

	if (!array ||
	    json_object_get_int(member(root, "version", json_type_int)) != PINFILE_VERSION) {
		format_text(cause, REASON_SIZE, "this is not a list of pins of version %d",
			    PINFILE_VERSION);
		return -EINVAL;
	}
	for (size_t i = 0; i < json_object_array_length(array); i++) {
		const char *fault = take_pin(json_object_array_get_idx(array, i), pins);

		if (fault) {
			format_text(cause, REASON_SIZE, "pin %zu has no valid %s", i + 1, fault);
			return -EINVAL;
		}
	}
	return 0;
}

static int parse(const char *text, size_t size, struct pin_list *pins, char *cause)
{
	json_tokener *tokener = need_memory(json_tokener_new());
	json_object *root;
	int err = -EINVAL;

	json_tokener_set_flags(tokener, JSON_TOKENER_STRICT);
	root = json_tokener_parse_ex(tokener, text, size + 1);
	if (json_tokener_get_error(tokener) == json_tokener_success)
		err = take_pins(root, pins, cause);
	else
		format_text(cause, REASON_SIZE, "this is not JSON in plain UTF-8: %s, at byte %zu",
			    json_tokener_error_desc(json_tokener_get_error(tokener)),
			    json_tokener_get_parse_end(tokener));
	json_object_put(root);
	json_tokener_free(tokener);
	return err;
}

static int read_open(int fd, struct pin_list *pins, char *cause)
{
	struct stat st;
	ssize_t size;
	char *text;
	int err;

	if (fstat(fd, &st))
		return -errno;
	if (!S_ISREG(st.st_mode) || st.st_size > PINFILE_MAX_BYTES) {
		format_text(cause, REASON_SIZE, "this is not a regular file of up to %s",
			    human_size(PINFILE_MAX_BYTES).text);
		return -EINVAL;
	}
	text = need_memory(calloc(1, st.st_size + 1));
	size = read(fd, text, st.st_size);
	err = size < 0 ? -errno : parse(text, size, pins, cause);
	free(text);
	return err;
}

int pinfile_read(const char *name, struct pin_list *pins, char why[REASON_SIZE])
{
	char path[PATH_MAX], cause[REASON_SIZE] = "";
	int fd, err;

	*pins = (struct pin_list){};
	record_path_beside(name, RECORD_PINS, path);
	fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	err = fd < 0 ? -errno : read_open(fd, pins, cause);
	if (fd >= 0)
		close(fd);
	if (!err || err == -ENOENT)
		return 0;
	pin_list_free(pins);
	format_text(why, REASON_SIZE, "%s: %s", path, *cause ? cause : strerror(-err));
	return err;
}

enum status pinfile_load(const char *name, struct pin_list *pins)
{
	char why[REASON_SIZE];
	int err = pinfile_read(name, pins, why);

	if (err == -EINVAL)
		return fail("%s; mend that file, or remove it and pin again", why);
	return err ? fail("%s", why) : STATUS_DONE;
}

void pin_add_json(json_object *object, const struct pin *pin, const char *path)
{
	json_add_text(object, "path", path);
	if (pin->range.bytes) {
		json_add_number(object, "offset", pin->range.offset);
		json_add_number(object, "length", pin->range.bytes);
	}
}

static json_object *to_json(const struct pin_list *pins)
{
	json_object *root = need_memory(json_object_new_object()), *array;

	json_add_number(root, "version", PINFILE_VERSION);
	array = json_add_array(root, "pins");
	for (const struct pin *pin = pins->pin; pin < pins->pin + pins->count; pin++) {
		json_object *object = json_append_object(array);

		pin_add_json(object, pin, pin->path);
		sectors_add_json(json_add_array(object, "extents"), pin->sectors.extents,
				 pin->sectors.count);
	}
	return root;
}

enum status pinfile_save(const char *name, const struct pin_list *pins)
{
	json_object *root;
	enum status status;
	const char *text;

	if (!pins->count)
		return record_remove_beside(name, RECORD_PINS);
	root = to_json(pins);
	text = need_memory(
		(char *)json_object_to_json_string_ext(root, JSON_C_TO_STRING_NOSLASHESCAPE));
	/* It is private, as it may name files in private folders. */
	status =
		strlen(text) <= PINFILE_MAX_BYTES ?
			record_save_beside(name, RECORD_PINS, text, 0600) :
			fail("the pins of '%s' would take more than %s to record; pin folders in place of their files",
			     name, human_size(PINFILE_MAX_BYTES).text);
	json_object_put(root);
	return status;
}
