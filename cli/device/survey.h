/* SPDX-License-Identifier: GPL-2.0 */
/* The headers on a disk that another system is sure to change if it writes to the disk. */
#ifndef RECACTL_SURVEY_H
#define RECACTL_SURVEY_H

#include "util.h"

#define SURVEY_MAX_HEADERS	256

struct header {
	uint64_t offset;
	uint32_t bytes;
	bool optional;		/* worth watching, though the survey is complete without it */
};

struct survey {
	struct header headers[SURVEY_MAX_HEADERS];
	size_t count;
	/* Why a write could miss all of them, as in "it holds ...". Empty if none could. */
	char gap[REASON_SIZE];
};

/* It begins at the byte @offset, and the headers count from there, as the sectors of a cache do. */
void survey_take(const char *path, uint64_t offset, struct survey *survey);

/*
 * Adds to @watch the places that cover the survey's optional headers, or its others.
 * Returns whether they all fit. The driver watches sector 0 anyway.
 */
bool survey_add_places(const struct survey *survey, bool optional, struct reca_watch *watch);
/* Whether the places at @sectors cover every header that is not optional. */
bool survey_is_watched(const struct survey *survey, const uint64_t *sectors, size_t count);

#endif
