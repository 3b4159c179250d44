/* SPDX-License-Identifier: GPL-2.0 */
/* Runs layers of LSTM units, topped by a linear one, a request at a time. */
#ifndef RNN_LSTM_H
#define RNN_LSTM_H

#include "reca_env.h"

#define LSTM_MAX_LAYERS	4
#define LSTM_MAX_UNITS	512
#define LSTM_GATES	4	/* input, forget, cell and output, in torch's order */
/* A network is trained on so many requests in a row, so it starts afresh as often. */
#define LSTM_WINDOW	100

struct matrix {
	u32 rows, columns;
	const float *numbers;	/* row by row, then a bias for each row */
};

struct network {
	u32 inputs, nr_layers, units;
	/* Their columns take the layer's input, then its own last output. */
	struct matrix layers[LSTM_MAX_LAYERS];
	struct matrix head;
};

struct lstm {
	const struct network *network;
	u32 steps;		/* into the window */
	float hidden[LSTM_MAX_LAYERS][LSTM_MAX_UNITS];
	float cells[LSTM_MAX_LAYERS][LSTM_MAX_UNITS];
};

void lstm_start(struct lstm *lstm, const struct network *network);

/* Gives a score for each row of the head. Returns whether that ended a window. */
bool lstm_step(struct lstm *lstm, const float *inputs, float *scores);

/* Turns scores into probabilities. */
void softmax(float *scores, u32 count);

#endif
