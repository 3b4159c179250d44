/* SPDX-License-Identifier: GPL-2.0 */
/* What a caching network says of a request, and so what the oracle's labels are. */
#ifndef RNN_OUTPUTS_H
#define RNN_OUTPUTS_H

#include "reca_types.h"
#include "reca_tap.h"

/* The pages beside a request lie in rings, each as wide as all those inside it. */
#define NR_RINGS	8
#define FIRST_RING	4
#define RING_REACH	(FIRST_RING << (NR_RINGS - 1))

/* For how long a fetched page lasts: in the prefetch buffer, or on the SSD. */
enum stay { STAY_BUFFER, STAY_SSD, NR_STAYS };

/* Each is a chance or a share. Reads that would hit anyway do not count, except in the last. */
struct outlook {
	float needed[NR_STAYS][NR_RINGS];	/* a read ends in this ring after it */
	float used[NR_STAYS][NR_RINGS];		/* of the ring's pages */
	/* of its own pages, once the buffer has let them go */
	float again;
};

#define NR_OUTLOOKS	(sizeof(struct outlook) / sizeof(float))
/* The verdicts come first, and are all that a model of version 1 has. */
#define NR_OUTPUTS	(RECA_NR_HINTS + NR_OUTLOOKS)

/* In the time that the disk takes to transfer a page. */
struct prices {
	float seek;
	float wear;	/* of a page written to the SSD */
};

static inline enum reca_hint_keep keep_of(bool own, bool unused)
{
	if (unused)
		return own ? RECA_HINT_KEEP_ALL : RECA_HINT_KEEP_UNUSED;
	return own ? RECA_HINT_KEEP_OWN : RECA_HINT_KEEP_NONE;
}

/* The ring of the page that lies so many beside the request, from 1. */
static inline u32 ring_of(u32 distance)
{
	return fls((distance - 1) / FIRST_RING);
}

/* How far from the request it ends. */
static inline u32 ring_end(u32 ring)
{
	return FIRST_RING << ring;
}

static inline u32 ring_width(u32 ring)
{
	return ring ? ring_end(ring) / 2 : FIRST_RING;
}

#endif
