// SPDX-License-Identifier: GPL-2.0
/* Every network of a model that is accepted can be run, and gives probabilities. */
#include <math.h>

#include "../../rnn/inputs.h"
#include "../../rnn/model.h"
#include "fuzz.h"

static void must_run(const struct network *network)
{
	float inputs[NR_INPUTS], scores[MODEL_MAX_SCORES], sum = 0;
	struct lstm lstm;

	for (int i = 0; i < NR_INPUTS; i++)
		inputs[i] = i % 9 - 4;
	lstm_start(&lstm, network);
	lstm_step(&lstm, inputs, scores);
	lstm_step(&lstm, inputs, scores);
	softmax(scores, network->head.rows);
	for (u32 i = 0; i < network->head.rows; i++)
		sum += scores[i];
	must(fabsf(sum - 1) < 1e-3f);
}

static bool try_model(const void *data, size_t size)
{
	char why[REASON_SIZE] = "";
	struct model model;

	if (!model_parse(&model, data, size, why)) {
		must(*why);
		return false;
	}
	must_run(&model.classifier);
	for (u32 i = 0; i < model.nr_types; i++)
		must_run(&model.types[i].network);
	model_free(&model);
	return true;
}

/* Again with the size and checksum put right, or no change would get past them. */
bool fuzz_one(const u8 *data, size_t size)
{
	bool accepted = try_model(data, size);
	struct model_header *sealed;

	if (size < sizeof(*sealed))
		return accepted;
	sealed = memcpy(need_memory(malloc(size)), data, size);
	sealed->bytes = cpu_to_le32(size);
	sealed->checksum = cpu_to_le32(model_checksum(sealed, size));
	accepted = try_model(sealed, size);
	free(sealed);
	return accepted;
}

static void put_word(FILE *file, u32 word)
{
	word = cpu_to_le32(word);
	fwrite(&word, sizeof(word), 1, file);
}

static void put_numbers(FILE *file, u32 count)
{
	while (count--) {
		union { float number; u32 word; } value = { count % 8 / 8.0f };

		put_word(file, value.word);
	}
}

/* Of one unit a layer, so that there are few weights to hide the rest among. */
static void put_network(FILE *file, u32 inputs, u32 layers, u32 outputs)
{
	put_word(file, inputs);
	put_word(file, layers);
	put_word(file, 1);
	put_word(file, outputs);
	put_numbers(file, LSTM_GATES * (inputs + 2 + (layers - 1) * 3) + outputs * 2);
}

/* By hand, since the product's writer is in Python. */
static void seed(const char *name, u32 version, u32 nr_types, u32 layers)
{
	struct model_header header = {
		.magic = MODEL_MAGIC,
		.version = cpu_to_le32(version),
		.nr_types = cpu_to_le32(nr_types),
	};
	char *data;
	size_t size;
	FILE *file = open_memstream(&data, &size);

	must(file);
	fwrite(&header, sizeof(header), 1, file);
	put_network(file, NR_REQUEST_INPUTS, 1, nr_types);
	while (nr_types--) {
		char type[RECA_NAME_SIZE] = { 'a' + nr_types };

		fwrite(type, sizeof(type), 1, file);
		put_numbers(file, RECA_NR_HINTS - 1);
		if (version == 1) {
			put_network(file, INPUT_NEARBY, layers, RECA_NR_HINTS);
			continue;
		}
		put_numbers(file, sizeof(struct prices) / sizeof(float));
		put_network(file, NR_INPUTS, layers, NR_OUTPUTS);
	}
	must(!fclose(file));
	fuzz_seed(name, data, size);
	free(data);
}

void fuzz_setup(void)
{
	seed("least", MODEL_VERSION, 1, 1);
	seed("deep", MODEL_VERSION, 2, 3);
	seed("old", 1, 1, 1);
}
