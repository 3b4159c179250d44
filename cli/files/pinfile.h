/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is pinned in one cache: NAME.pins beside its record. It is JSON, since a path may have any
 * byte.
 */
#ifndef RECACTL_PINFILE_H
#define RECACTL_PINFILE_H

#include "cache/walk.h"
#include "device/fiemap.h"

struct pin {
	char *path;
	struct byte_range range;
	/* Where it lay when it was pinned: at a start, its filesystem is not mounted yet. */
	struct sector_list sectors;
};

/* It starts as zeroes. */
struct pin_list {
	struct pin *pin;
	size_t count;
};

/* Returns the pin of that path and range, which is new and empty unless there was one. */
struct pin *pin_list_get(struct pin_list *pins, const char *path, struct byte_range range);
void pin_list_remove(struct pin_list *pins, size_t index);
/* Adds the sectors of all to @list, and leaves that merged. */
void pin_list_sectors(const struct pin_list *pins, struct sector_list *list);
void pin_list_free(struct pin_list *pins);

/* Adds the pin's path and range to @object. */
void pin_add_json(json_object *object, const struct pin *pin, const char *path);

/*
 * A missing file has no pins. The first is quiet: it returns 0, or a negative errno and the cause
 * in @why.
 */
int pinfile_read(const char *name, struct pin_list *pins, char why[REASON_SIZE]);
enum status pinfile_load(const char *name, struct pin_list *pins);
/* It needs the record's lock. With no pins it removes the file. */
enum status pinfile_save(const char *name, const struct pin_list *pins);

#endif
