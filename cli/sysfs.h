/* SPDX-License-Identifier: GPL-2.0 */
/* One value a file. */
#ifndef RECACTL_SYSFS_H
#define RECACTL_SYSFS_H

#include "util.h"

#define CONTROL_DIR	"/sys/class/misc/" RECA_CONTROL_NAME

/* Returns false, and an empty @value, if the file is missing or blank. */
bool sysfs_read(const char *dir, const char *file, char *value, size_t size);
bool sysfs_read_number(const char *dir, const char *file, uint64_t *number);
/* A missing file counts as zero. */
uint64_t sysfs_number(const char *dir, const char *file);
/* Returns 0 or a negative errno. */
int sysfs_write(const char *dir, const char *file, const char *value);

#endif
