// SPDX-License-Identifier: GPL-2.0
#include <uuid/uuid.h>

#include "lineage.h"

#define FAMILY_BYTES	6
#define VERSION_BYTE	6
#define OUR_VERSION	8

static uint32_t generation_of(const uint8_t *uuid)
{
	return uuid[VERSION_BYTE] >> 4 == OUR_VERSION ? uuid[9] << 16 | uuid[10] << 8 | uuid[11] :
							0;
}

static void set_generation(uint8_t *uuid, uint32_t generation)
{
	uuid_t fresh;

	/* The rest is random, as two SSDs may come to be of one generation. */
	uuid_generate_random(fresh);
	memcpy(uuid + FAMILY_BYTES, fresh + FAMILY_BYTES, sizeof(fresh) - FAMILY_BYTES);
	uuid[VERSION_BYTE] = OUR_VERSION << 4 | (fresh[VERSION_BYTE] & 0xf);
	uuid[9] = generation >> 16;
	uuid[10] = generation >> 8;
	uuid[11] = generation;
}

void lineage_advance(uint8_t *uuid)
{
	set_generation(uuid, generation_of(uuid) + 1);
}

void lineage_begin_bare(uint8_t *uuid)
{
	uuid_generate_random(uuid);
	set_generation(uuid, 0);
}

bool lineage_is_bare(const uint8_t *uuid)
{
	return uuid[VERSION_BYTE] >> 4 == OUR_VERSION && !generation_of(uuid);
}

bool lineage_related(const uint8_t *a, const uint8_t *b)
{
	return !memcmp(a, b, FAMILY_BYTES);
}

bool lineage_newer(const uint8_t *uuid, const uint8_t *than)
{
	return lineage_related(uuid, than) && generation_of(uuid) > generation_of(than);
}
