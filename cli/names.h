/* SPDX-License-Identifier: GPL-2.0 */
/* Sorted sets of names, read from folders. */
#ifndef RECACTL_NAMES_H
#define RECACTL_NAMES_H

#include <stdbool.h>
#include <stddef.h>

struct names {
	char **name;
	size_t count;
};

void names_add(struct names *names, const char *name);
bool names_have(const struct names *names, const char *name);

/*
 * Adds each entry of @dir that ends in @suffix, less the suffix. Hidden entries
 * are left out, and a missing folder is empty. Returns 0 or a negative errno.
 */
int names_add_dir(struct names *names, const char *dir, const char *suffix);
void names_free(struct names *names);

#endif
