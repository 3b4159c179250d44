/* SPDX-License-Identifier: GPL-2.0 */
/* The knobs that are recorded, as text, in the spelling that sysfs reads back. */
#ifndef RECACTL_KNOBS_H
#define RECACTL_KNOBS_H

#include "util.h"

enum knob {
	KNOB_WRITE_POLICY,
	KNOB_EVICTION_POLICY,
	KNOB_LINE_SIZE,
	/* A class has those above, and they can be left to it. */
	NR_CLASS_KNOBS,
	KNOB_RAM_POLICY = NR_CLASS_KNOBS,
	KNOB_FLUSH,
	NR_KNOBS
};

/* An empty value is one that was not given. */
struct knobs {
	char value[NR_KNOBS][RECA_WORD_SIZE];
};

/* Also the names of their sysfs files, of their keys in files, and of their JSON fields. */
extern const char *const knob_names[NR_KNOBS];

/* Returns false, and says what it would take in @why, if @text is no value of @knob. */
bool knobs_set(struct knobs *knobs, enum knob knob, const char *text, char why[REASON_SIZE]);
void knobs_set_auto(struct knobs *knobs);
/* Takes over the values that @changes gives. */
void knobs_update(struct knobs *knobs, const struct knobs *changes);
bool knobs_write_back(const struct knobs *knobs);

#define RAM_RULE	"0, or 2M to 1T"
bool parse_ram(const char *text, uint64_t *bytes);

#define BLOCK_RULE	"a power of two from 4K to 4M"
bool parse_block_size(const char *text, uint32_t *bytes);

/* Lists the values that pin @knob. */
void knob_choices(enum knob knob, char *list, size_t size);

#endif
