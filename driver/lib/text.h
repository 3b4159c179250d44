/* SPDX-License-Identifier: GPL-2.0 */
/* Messages, and the words and numbers that people type. */
#ifndef RECA_TEXT_H
#define RECA_TEXT_H

#include "reca_control.h"
#include "reca_env.h"

/* Puts the message in @why, which has room for RECA_MESSAGE_SIZE bytes, and returns @error. */
__printf(3, 4) int reca_fail(char *why, int error, const char *format, ...);

/* These two take any letter case, and white space around the text. */
bool reca_is_word(const char *text, const char *word);
int reca_parse_size(const char *text, u64 *bytes);	/* 4096, 128k, 2 GiB */

/*
 * An amount is a size, or from 0% to 100%: see RECA_PERCENT. @text has RECA_WORD_SIZE bytes, and is
 * returned.
 */
int reca_parse_amount(const char *text, u64 *amount);
char *reca_format_amount(u64 amount, char *text);

static inline bool reca_amount_valid(u64 amount)
{
	return amount <= RECA_ALL;
}

/* Letters, digits, '_', '-' and '.', starting with a letter or digit. */
bool reca_name_valid(const char *name);

#endif
