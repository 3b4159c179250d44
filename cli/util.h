/* SPDX-License-Identifier: GPL-2.0 */
/* Messages, text and exit statuses. */
#ifndef RECACTL_UTIL_H
#define RECACTL_UTIL_H

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "reca_control.h"
#include "reca_env.h"

/* A function that returns a status has already told the user why it failed. */
enum status {
	STATUS_DONE,
	STATUS_FAILED,
	STATUS_USAGE,
};

#define PRINTF_LIKE(n)	__attribute__((format(printf, (n), (n) + 1)))
#define REASON_SIZE	1024
#define NAME_RULE	"use up to 63 letters, digits, '_', '-' and '.', " \
			"starting with a letter or digit"

/* Each writes a line to standard error. */
PRINTF_LIKE(1) void notice(const char *format, ...);
PRINTF_LIKE(1) enum status fail(const char *format, ...);
/* Adds the text of @err, which is a negative errno. */
PRINTF_LIKE(2) enum status fail_errno(int err, const char *format, ...);

/* Returns false if the text had to be cut short. */
PRINTF_LIKE(3) bool format_text(char *buffer, size_t size, const char *format, ...);
#define FORMAT(array, ...)	format_text(array, sizeof(array), __VA_ARGS__)

/* Returned by value, so that several fit in one call of printf(). */
struct short_text {
	char text[40];
};

struct short_text human_size(uint64_t bytes);
struct short_text uuid_text(const uint8_t *uuid);
/* As 1:02:03. */
struct short_text clock_text(uint64_t seconds);

/* For names from outside: puts '?' in place of control characters and of what is not UTF-8. */
char *make_printable(char *text);

/* Works in place, and returns the first character that is kept. */
char *trim(char *text);
/* Takes decimal digits and nothing else. */
bool parse_number(const char *text, uint64_t *number);
/* Returns the index of @word in any letter case, or -1. */
int find_word(const char *const *words, int count, const char *word);
/* Adds @word to a list that is separated by commas. */
void append_word(char *list, size_t size, const char *word);

/* Exits if @memory is NULL. Not for the parsers, which return every error. */
void *need_memory(void *memory);

/* The value of an environment variable, unless it is unset or empty. */
const char *getenv_or(const char *variable, const char *fallback);

#endif
