// SPDX-License-Identifier: GPL-2.0
#include <float.h>
#include <libsmartcols.h>
#include <math.h>
#include <stdarg.h>

#include "output.h"

static void begin_table(struct table *table)
{
	table->scols = need_memory(scols_new_table());
	scols_table_enable_noheadings(table->scols, true);
	scols_table_enable_noencoding(table->scols, true);
	scols_table_set_column_separator(table->scols, "  ");
	/* Nothing is cut to fit a terminal. */
	scols_table_set_termforce(table->scols, SCOLS_TERMFORCE_NEVER);
	for (int i = 0; i < table->columns; i++)
		need_memory(scols_table_new_column(table->scols, "", 0,
						   table->right & BIT(i) ? SCOLS_FL_RIGHT : 0));
}

void table_add(struct table *table, const char *format, ...)
{
	size_t column = table->count++ % table->columns;
	va_list args;
	char *cell;

	va_start(args, format);
	if (vasprintf(&cell, format, args) < 0)
		cell = NULL;
	va_end(args);
	if (!table->scols)
		begin_table(table);
	if (!column)
		table->line = need_memory(scols_table_new_line(table->scols, NULL));
	scols_line_refer_data(table->line, column, need_memory(cell));
}

void table_add_row(struct table *table, const char *const *cells)
{
	for (int i = 0; i < table->columns; i++)
		table_add(table, "%s", cells[i]);
}

void table_print(struct table *table)
{
	if (!table->scols)
		return;
	scols_table_set_stream(table->scols, stdout);
	scols_print_table(table->scols);
	scols_unref_table(table->scols);
}

static json_object *json_add(json_object *object, const char *key, json_object *member)
{
	json_object_object_add(object, key, need_memory(member));
	return member;
}

void json_add_text(json_object *object, const char *key, const char *text)
{
	if (text && *text)
		json_add(object, key, json_object_new_string(text));
	else
		json_object_object_add(object, key, NULL);
}

void json_add_number(json_object *object, const char *key, uint64_t number)
{
	json_add(object, key, json_object_new_uint64(number));
}

void json_add_flag(json_object *object, const char *key, bool flag)
{
	json_add(object, key, json_object_new_boolean(flag));
}

void json_add_decimal(json_object *object, const char *key, const char *text)
{
	json_add(object, key, json_object_new_double_s(strtod(text, NULL), text));
}

void json_add_real(json_object *object, const char *key, double number)
{
	char text[DBL_MAX_10_EXP + 16];

	FORMAT(text, "%.*f", number == floor(number) ? 0 : 5, number);
	if (isfinite(number))
		json_add_decimal(object, key, text);
	else
		json_add_text(object, key, NULL);
}

json_object *json_add_object(json_object *object, const char *key)
{
	return json_add(object, key, json_object_new_object());
}

json_object *json_add_array(json_object *object, const char *key)
{
	return json_add(object, key, json_object_new_array());
}

json_object *json_append_object(json_object *array)
{
	json_object *object = need_memory(json_object_new_object());

	json_object_array_add(array, object);
	return object;
}

void json_print(json_object *object)
{
	int style = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
		    JSON_C_TO_STRING_NOSLASHESCAPE;

	puts(json_object_to_json_string_ext(object, style));
}
