/* SPDX-License-Identifier: GPL-2.0 */
/* The driver's table of classes. */
#ifndef RECACTL_CLASSES_H
#define RECACTL_CLASSES_H

#include "util.h"

/* The built-in table, if the module is not loaded. */
enum status classes_get(struct reca_class_table *table);
enum status classes_load(const char *path);

#endif
