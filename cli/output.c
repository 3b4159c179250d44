// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>

#include "output.h"

void table_add(struct table *table, const char *format, ...)
{
	va_list args;
	char *cell;

	va_start(args, format);
	if (vasprintf(&cell, format, args) < 0)
		cell = NULL;
	va_end(args);
	table->cells = need_memory(reallocarray(table->cells, table->count + 1, sizeof(cell)));
	table->cells[table->count++] = need_memory(cell);
}

void table_add_row(struct table *table, const char *const *cells)
{
	for (int i = 0; i < table->columns; i++)
		table_add(table, "%s", cells[i]);
}

void table_print(struct table *table)
{
	int widths[TABLE_MAX_COLUMNS] = {};

	for (size_t i = 0; i < table->count; i++) {
		int width = strlen(table->cells[i]);

		if (width > widths[i % table->columns])
			widths[i % table->columns] = width;
	}
	for (size_t i = 0; i < table->count; i++) {
		int column = i % table->columns;
		bool last = column + 1 == table->columns;

		if (table->right & BIT(column))
			printf("%*s", widths[column], table->cells[i]);
		else
			printf("%-*s", last ? 0 : widths[column], table->cells[i]);
		fputs(last ? "\n" : "  ", stdout);
		free(table->cells[i]);
	}
	free(table->cells);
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
