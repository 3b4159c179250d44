/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Class files: a section for each class.
 *
 *	[random-consumer]
 *	line_size = 4K			# these three are required
 *	write_policy = wt
 *	eviction_policy = lfu
 *	centroid.random_read = 87.5	# percent; 0 if missing
 *	weight.read = 8			# 0 to 32; 0 if missing
 */
#ifndef RECACTL_CLASSFILE_H
#define RECACTL_CLASSFILE_H

#include "keyfile.h"

int classfile_parse(struct keyfile *file, struct reca_class_table *table);
/* Loads and parses, and says what is wrong. */
enum status classfile_read(const char *path, struct reca_class_table *table);
void classfile_print(FILE *stream, const struct reca_class_table *table);

/* A share of a centroid, as a class file spells it. */
struct short_text classfile_percent(unsigned int thousandths);
/* Lists the three largest shares, which tell workloads apart at a glance. */
void classfile_mostly(const __u16 *features, char *list, size_t size);

#endif
