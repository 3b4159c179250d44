/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RECA_CLASSES_H
#define RECA_CLASSES_H

#include "reca_control.h"
#include "reca_env.h"

extern const char *const reca_feature_names[RECA_NR_FEATURES];
extern const char *const reca_weight_names[RECA_NR_WEIGHTS];
extern const char *const reca_admit_names[RECA_NR_ADMITS];
extern const char *const reca_around_names[RECA_NR_AROUNDS];

void reca_classes_default(struct reca_class_table *table);

/* Returns what is wrong with @class, or NULL. */
const char *reca_class_check(const struct reca_class *class);

/*
 * Adds each class of @update to @table, in place of any with the same name.
 * On error @table is untouched and @update->message names the cause.
 */
int reca_classes_merge(struct reca_class_table *table, struct reca_class_table *update);

/* The square of the Euclidean distance from the class's centroid. */
u32 reca_class_distance(const struct reca_class *class, const u16 *features);

#endif
