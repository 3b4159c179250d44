/* SPDX-License-Identifier: GPL-2.0 */
/* What goes to standard output: aligned tables for people, JSON for programs. */
#ifndef RECACTL_OUTPUT_H
#define RECACTL_OUTPUT_H

#include <json-c/json.h>

#include "util.h"

/* Set @columns and zero the rest. Cells are added from left to right, row by row. */
struct table {
	int columns;
	unsigned int right;	/* a bit for each column that is set flush right */
	size_t count;
	struct libscols_table *scols;
	struct libscols_line *line;
};

PRINTF_LIKE(2) void table_add(struct table *table, const char *format, ...);
void table_add_row(struct table *table, const char *const *cells);
/* Also frees the cells. */
void table_print(struct table *table);

/* NULL or empty @text gives null. */
void json_add_text(json_object *object, const char *key, const char *text);
void json_add_number(json_object *object, const char *key, uint64_t number);
void json_add_flag(json_object *object, const char *key, bool flag);
/* @text is the number as it is to be written. */
void json_add_decimal(json_object *object, const char *key, const char *text);
/* To five decimals. NAN gives null. */
void json_add_real(json_object *object, const char *key, double number);
/* These return the new, empty member. */
json_object *json_add_object(json_object *object, const char *key);
json_object *json_add_array(json_object *object, const char *key);
json_object *json_append_object(json_object *array);
void json_print(json_object *object);

#endif
