/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A pin keeps some slots of one region mapped, as a read's claim would. It lies
 * in memory of the reader's own CPU, so CPUs that hit need not trade cache lines.
 * The cost falls on whoever unmaps a page, who has to look at every CPU's pins.
 */
#ifndef RECA_PINS_H
#define RECA_PINS_H

#include "reca_types.h"

#define RECA_PINS_PER_LANE	128
#define RECA_PIN_COUNT_BITS	16

/* One lane's. Each is the first slot and the number of slots, or 0. A region has one place. */
struct reca_pins {
	atomic64_t places[RECA_PINS_PER_LANE];
};

static inline size_t reca_pins_bytes(void)
{
	return reca_nr_lanes() * sizeof(struct reca_pins);
}

/* NULL if the place is taken. Otherwise this was a full barrier. */
static inline atomic64_t *reca_pin(struct reca_pins *pins, u32 region_hash, reca_slot_t first, u32 count)
{
	atomic64_t *pin = &pins[reca_lane()].places[region_hash % RECA_PINS_PER_LANE];

	return atomic64_cmpxchg(pin, 0, (u64)from_slot(first) << RECA_PIN_COUNT_BITS | count) ? NULL : pin;
}

static inline bool reca_pinned(const struct reca_pins *pins, u32 region_hash, reca_slot_t slot)
{
	for (u32 lane = 0; lane < reca_nr_lanes(); lane++) {
		u64 pin = atomic64_read_acquire(&pins[lane].places[region_hash % RECA_PINS_PER_LANE]);

		if (from_slot(slot) - (pin >> RECA_PIN_COUNT_BITS) < pin % BIT(RECA_PIN_COUNT_BITS))
			return true;
	}
	return false;
}

#endif
