/* SPDX-License-Identifier: GPL-2.0 */
/* The knobs that are recorded, as text, in the spelling that sysfs reads back. */
#ifndef RECACTL_SETTINGS_H
#define RECACTL_SETTINGS_H

#include "engine.h"
#include "util.h"

/* Places in the engine's table of knobs. */
enum knob {
	KNOB_WRITE_POLICY,
	KNOB_EVICTION_POLICY,
	KNOB_LINE_SIZE,
	/* A class has those above, and they can be left to it. */
	NR_CLASS_KNOBS,
	KNOB_RAM_POLICY = NR_CLASS_KNOBS,
	KNOB_FLUSH,
	/* Those above have options of their own. --set takes any. */
	NR_OPTION_KNOBS,
	KNOB_TRIM = NR_OPTION_KNOBS,
	KNOB_CHECKSUMS,
	NR_KNOBS = RECA_NR_KNOBS
};

/* An empty value is one that was not given. */
struct knobs {
	char value[NR_KNOBS][RECA_WORD_SIZE];
};

/* Also the name of its sysfs file, of its key in files, and of its JSON field. */
#define knob_name(knob)	(reca_knob_table[knob].name)

/* @name is that of a knob. */
enum knob knob_named(const char *name);

/* Is it a knob of a tiered volume, or else of a cache? */
bool knob_suits(enum knob knob, bool tiered);

/* Returns false, and says what it would take in @why, if @text is no value of @knob. */
bool knobs_set(struct knobs *knobs, enum knob knob, const char *text, char why[REASON_SIZE]);
/* The same for a list of KNOB=VALUE, separated by commas. */
bool knobs_set_list(struct knobs *knobs, const char *list, char why[REASON_SIZE]);
/* Fails if a knob from @first on has a value, and is for the other kind of volume. */
bool knobs_suit(const struct knobs *knobs, enum knob first, bool tiered, char why[REASON_SIZE]);
/* Gives the engine a value that has been checked. An empty one changes nothing. */
void knob_apply(enum knob knob, const char *value, struct reca_knobs *knobs);
void knobs_set_auto(struct knobs *knobs);
/* Takes over the values that @changes gives. */
void knobs_update(struct knobs *knobs, const struct knobs *changes);
/* What @knob is, given or not. */
const char *knobs_value(const struct knobs *knobs, enum knob knob, char buffer[RECA_WORD_SIZE]);
bool knobs_write_back(const struct knobs *knobs);

#define RAM_RULE	"0, or 2M to 1T"
bool parse_ram(const char *text, uint64_t *bytes);

#define BLOCK_RULE	"a power of two from 4K to 4M"
bool parse_block_size(const char *text, uint32_t *bytes);

/* Lists the values that pin @knob. */
void knob_choices(enum knob knob, char *list, size_t size);

#endif
