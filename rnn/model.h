/* SPDX-License-Identifier: GPL-2.0 */
/* A model file, as Documentation/rnn.md lays it out and reca-train writes it. */
#ifndef RNN_MODEL_H
#define RNN_MODEL_H

#include "lstm.h"
#include "outputs.h"
#include "util.h"

#define MODEL_MAGIC		"RECA-RNN"
#define MODEL_VERSION		2
#define MODEL_MAX_TYPES		32
/* That any network gives. */
#define MODEL_MAX_SCORES	(MODEL_MAX_TYPES + NR_OUTPUTS)
#define MODEL_MAX_BYTES		(256U << 20)
/* Far beyond what training gives, and small enough that no sum overflows. */
#define MODEL_MAX_WEIGHT	1e4f
#define MODEL_MAX_PRICE		1e4f

struct model_header {
	char magic[8];
	__le32 version;
	__le32 checksum;	/* CRC-32 of all that follows it */
	__le32 bytes;		/* of the file */
	__le32 nr_types;
};

struct workload_type {
	char name[RECA_NAME_SIZE];
	/* How likely it must be that a request deserves at least soon, mean and late. */
	float thresholds[RECA_NR_HINTS - 1];
	struct prices prices;	/* from version 2 on */
	struct network network;
};

struct model {
	struct network classifier;
	u32 nr_types;
	struct workload_type types[MODEL_MAX_TYPES];
	float *numbers;		/* into which the networks point */
};

u32 model_checksum(const void *data, size_t size);

/* Returns false, with nothing to free, once it has put the reason in @why[REASON_SIZE]. */
bool model_parse(struct model *model, const void *data, size_t size, char *why);
enum status model_load(struct model *model, const char *path);
void model_free(struct model *model);

#endif
