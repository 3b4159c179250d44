// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <sys/stat.h>
#include <zlib.h>

#include "analyzer/settings.h"
#include "inputs.h"
#include "model.h"

struct parser {
	const u8 *at, *end;
	float *numbers;		/* where the next one goes */
	char *why;
	u32 version;
};

#define refuse(parser, ...)	(format_text((parser)->why, REASON_SIZE, __VA_ARGS__), false)

static bool take(struct parser *parser, void *to, size_t size)
{
	if (size > parser->end - parser->at)
		return refuse(parser, "it is too short for the networks that it describes");
	memcpy(to, parser->at, size);
	parser->at += size;
	return true;
}

static bool take_word(struct parser *parser, u32 *word)
{
	if (!take(parser, word, sizeof(*word)))
		return false;
	*word = le32_to_cpu(*word);
	return true;
}

static bool take_count(struct parser *parser, const char *what, u32 least, u32 most, u32 *count)
{
	if (!take_word(parser, count))
		return false;
	if (*count < least || *count > most)
		return refuse(parser, "a network has %u %s, not from %u to %u", *count, what, least,
			      most);
	return true;
}

static bool take_number(struct parser *parser, const char *what, float least, float most,
			float *number)
{
	u32 word;

	if (!take_word(parser, &word))
		return false;
	memcpy(number, &word, sizeof(word));
	if (isnan(*number) || *number < least || *number > most)
		return refuse(parser, "a %s is %g, not from %g to %g", what, *number, least, most);
	return true;
}

static bool take_matrix(struct parser *parser, u32 rows, u32 columns, struct matrix *matrix)
{
	*matrix = (struct matrix){ rows, columns, parser->numbers };
	for (u32 i = 0; i < rows * (columns + 1); i++)
		if (!take_number(parser, "weight", -MODEL_MAX_WEIGHT, MODEL_MAX_WEIGHT,
				 parser->numbers++))
			return false;
	return true;
}

static bool take_network(struct parser *parser, u32 inputs, u32 outputs, struct network *network)
{
	if (!take_count(parser, "inputs", inputs, inputs, &network->inputs) ||
	    !take_count(parser, "layers", 1, LSTM_MAX_LAYERS, &network->nr_layers) ||
	    !take_count(parser, "units", 1, LSTM_MAX_UNITS, &network->units) ||
	    !take_count(parser, "outputs", outputs, outputs, &outputs))
		return false;
	for (u32 i = 0; i < network->nr_layers; i++)
		if (!take_matrix(parser, LSTM_GATES * network->units,
				 (i ? network->units : inputs) + network->units,
				 &network->layers[i]))
			return false;
	return take_matrix(parser, outputs, network->units, &network->head);
}

static bool take_type(struct parser *parser, struct workload_type *type)
{
	if (!take(parser, type->name, sizeof(type->name)))
		return false;
	if (!memchr(type->name, 0, sizeof(type->name)) || !reca_name_valid(type->name))
		return refuse(parser, "a workload type has a bad name: " NAME_RULE);
	for (int i = 0; i < ARRAY_SIZE(type->thresholds); i++)
		if (!take_number(parser, "threshold", 0, 1, &type->thresholds[i]))
			return false;
	if (parser->version == 1)
		return take_network(parser, INPUT_NEARBY, RECA_NR_HINTS, &type->network);
	return take_number(parser, "price", 0, MODEL_MAX_PRICE, &type->prices.seek) &&
	       take_number(parser, "price", 0, MODEL_MAX_PRICE, &type->prices.wear) &&
	       take_network(parser, NR_INPUTS, NR_OUTPUTS, &type->network);
}

u32 model_checksum(const void *data, size_t size)
{
	const size_t start = offsetof(struct model_header, bytes);

	return crc32(0, (const u8 *)data + start, size - start);
}

static bool take_header(struct parser *parser, u32 *nr_types)
{
	const u8 *data = parser->at;
	size_t size = parser->end - data;
	struct model_header header;
	u32 version;

	if (size < sizeof(header.magic) || memcmp(data, MODEL_MAGIC, sizeof(header.magic)) != 0)
		return refuse(parser, "it is not a model from reca-train");
	if (!take(parser, &header, sizeof(header)))
		return refuse(parser, "it is cut short within its header");
	version = le32_to_cpu(header.version);
	parser->version = version;
	if (!version || version > MODEL_VERSION)
		return refuse(parser, "its format, version %u, is %s than this program's, %u",
			      version, version > MODEL_VERSION ? "newer" : "older", MODEL_VERSION);
	if (size != le32_to_cpu(header.bytes))
		return refuse(parser, "it is %s: %zu bytes, where its header says %u",
			      size < le32_to_cpu(header.bytes) ? "cut short" : "too long", size,
			      le32_to_cpu(header.bytes));
	if (model_checksum(data, size) != le32_to_cpu(header.checksum))
		return refuse(parser, "it is damaged: the checksum does not match");
	*nr_types = le32_to_cpu(header.nr_types);
	if (!*nr_types || *nr_types > MODEL_MAX_TYPES)
		return refuse(parser, "it has %u workload types, not from 1 to %u", *nr_types,
			      MODEL_MAX_TYPES);
	return true;
}

static bool take_networks(struct parser *parser, struct model *model)
{
	if (!take_network(parser, NR_REQUEST_INPUTS, model->nr_types, &model->classifier))
		return false;
	for (u32 i = 0; i < model->nr_types; i++)
		if (!take_type(parser, &model->types[i]))
			return false;
	return parser->at == parser->end || refuse(parser, "something follows its last network");
}

bool model_parse(struct model *model, const void *data, size_t size, char *why)
{
	struct parser parser = { .at = data, .end = (const u8 *)data + size, .why = why };

	*model = (struct model){};
	if (!take_header(&parser, &model->nr_types))
		return false;
	/* Each number that is stored took as many bytes of the file. */
	model->numbers = malloc(size);
	if (!model->numbers)
		return refuse(&parser, "out of memory");
	parser.numbers = model->numbers;
	if (take_networks(&parser, model))
		return true;
	model_free(model);
	return false;
}

static bool read_model(struct model *model, FILE *file, char *why)
{
	struct parser parser = { .why = why };
	struct stat about;
	bool accepted;
	size_t size;
	void *data;

	if (fstat(fileno(file), &about) || !S_ISREG(about.st_mode))
		return refuse(&parser, "it is not a regular file");
	if (about.st_size > MODEL_MAX_BYTES)
		return refuse(&parser, "it is over the limit of %s",
			      human_size(MODEL_MAX_BYTES).text);
	data = need_memory(malloc(about.st_size + 1));
	size = fread(data, 1, about.st_size, file);
	accepted = ferror(file) ? refuse(&parser, "%m") : model_parse(model, data, size, why);
	free(data);
	return accepted;
}

enum status model_load(struct model *model, const char *path)
{
	FILE *file = fopen(path, "re");
	char why[REASON_SIZE];
	bool accepted;

	if (!file)
		return fail_errno(-errno, "cannot open the model %s", path);
	accepted = read_model(model, file, why);
	fclose(file);
	return accepted ? STATUS_DONE : fail("cannot use the model %s: %s", path, why);
}

void model_free(struct model *model)
{
	free(model->numbers);
	model->numbers = NULL;
}
