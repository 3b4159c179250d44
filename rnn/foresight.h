/* SPDX-License-Identifier: GPL-2.0 */
/* The oracle's word on fetching: what the pages around a read are going to earn. */
#ifndef RNN_FORESIGHT_H
#define RNN_FORESIGHT_H

#include "future.h"
#include "tuner.h"

/* These are about the request that @future stands at. */

/* What a network is to learn to expect of a read. */
void foresee_outlook(const struct future *future, struct outlook *outlook);

/* For each rent, sets what to fetch and to keep for the least disk time and wear. */
void foresee_fetches(const struct future *future, struct prices prices, struct reca_hint *hints);

#endif
