// SPDX-License-Identifier: GPL-2.0
#include <cblas.h>
#include <math.h>

#include "lstm.h"

static void multiply(const struct matrix *matrix, const float *vector, float *result)
{
	memcpy(result, matrix->numbers + matrix->rows * matrix->columns,
	       matrix->rows * sizeof(*result));
	cblas_sgemv(CblasRowMajor, CblasNoTrans, matrix->rows, matrix->columns, 1, matrix->numbers,
		    matrix->columns, vector, 1, 1, result, 1);
}

static float sigmoid(float x)
{
	return 1 / (1 + expf(-x));
}

/* glibc's tanhf() takes several times as long. */
static float squash(float x)
{
	return 2 * sigmoid(2 * x) - 1;
}

static void step_layer(const struct matrix *layer, const float *inputs, float *hidden, float *cells)
{
	u32 units = layer->rows / LSTM_GATES, nr_inputs = layer->columns - units;
	float joined[2 * LSTM_MAX_UNITS], gates[LSTM_GATES * LSTM_MAX_UNITS];

	memcpy(joined, inputs, nr_inputs * sizeof(*inputs));
	memcpy(joined + nr_inputs, hidden, units * sizeof(*hidden));
	multiply(layer, joined, gates);
	for (u32 i = 0; i < units; i++) {
		cells[i] = sigmoid(gates[units + i]) * cells[i] +
			   sigmoid(gates[i]) * squash(gates[2 * units + i]);
		hidden[i] = sigmoid(gates[3 * units + i]) * squash(cells[i]);
	}
}

void lstm_start(struct lstm *lstm, const struct network *network)
{
	*lstm = (struct lstm){ .network = network };
}

bool lstm_step(struct lstm *lstm, const float *inputs, float *scores)
{
	const struct network *network = lstm->network;

	for (u32 i = 0; i < network->nr_layers; i++) {
		step_layer(&network->layers[i], inputs, lstm->hidden[i], lstm->cells[i]);
		inputs = lstm->hidden[i];
	}
	multiply(&network->head, inputs, scores);
	if (++lstm->steps < LSTM_WINDOW)
		return false;
	lstm_start(lstm, network);
	return true;
}

void softmax(float *scores, u32 count)
{
	float highest = -INFINITY, sum = 0;

	for (u32 i = 0; i < count; i++)
		highest = max(highest, scores[i]);
	for (u32 i = 0; i < count; i++) {
		scores[i] = expf(scores[i] - highest);
		sum += scores[i];
	}
	for (u32 i = 0; i < count; i++)
		scores[i] /= sum;
}
