/* SPDX-License-Identifier: GPL-2.0 */
/* Every knob, in one table that serves sysfs, the records and the simulator. */
#ifndef RECA_KNOBS_H
#define RECA_KNOBS_H

#include "cache/volume.h"
#include "tier/tier.h"

struct reca_knobs {
	struct reca_settings settings;
	u32 window;
	u32 flush_both;		/* a flush waits for the read SSD too */
	u32 checksums;		/* from the next time that an SSD is loaded */
	u32 ssd_timeout;	/* seconds; 0: none */
	u64 ssd_write_limit;	/* bytes a day; 0: none */
	/* the bytes that it can be written in its life, for recactl; 0: unknown */
	u64 ssd_rating;
	struct reca_volume_knobs volume;
	struct reca_overflow_knobs overflow;
	struct reca_tier_knobs tier;
};

enum reca_knob_type {
	RECA_KNOB_NUMBER,
	RECA_KNOB_SIZE,		/* a number, which may have a unit */
	RECA_KNOB_AMOUNT,	/* a size, or a percentage: see RECA_PERCENT */
	RECA_KNOB_WORD,
	RECA_KNOB_MODE,
	RECA_KNOB_POLICY,
	RECA_KNOB_LINE,
};

struct reca_knob {
	const char *name;
	u16 offset, size;
	enum reca_knob_type type;
	u64 initial, least, most;
	const char *const *words;	/* for each value up to @most */
	/* Optional: the value in force, where another knob can override this one. */
	u64 (*in_force)(const struct reca_knobs *knobs);
	bool pool_wide;			/* it is of the SSD, and so the same for all its disks */
};

#define RECA_NR_KNOBS	41

/* It starts with the seven that a start command carries, in that command's order. */
extern const struct reca_knob reca_knob_table[RECA_NR_KNOBS];

/* Is it a knob of a tiered volume, or else of a cache? */
static inline bool reca_knob_suits(const struct reca_knob *knob, bool tiered)
{
	return knob->offset == offsetof(struct reca_knobs, checksums) ||
	       tiered == (knob->offset >= offsetof(struct reca_knobs, tier));
}

struct reca_knobs reca_default_knobs(void);

/* Takes any letter case and white space around. Returns 0 or -EINVAL. */
int reca_knob_parse(const struct reca_knob *knob, const char *text, u64 *value);

/* The word for @value. NULL if the value is spelled as a number, or is past the last word. */
const char *reca_knob_word(const struct reca_knob *knob, u64 value);

/* Spells any value, in at most RECA_WORD_SIZE bytes. Returns @text. */
char *reca_knob_format(const struct reca_knob *knob, u64 value, char *text);

/* These may run while others read the knobs. */
u64 reca_knob_get(const struct reca_knob *knob, const struct reca_knobs *knobs);
void reca_knob_set(const struct reca_knob *knob, struct reca_knobs *knobs, u64 value);

#endif
