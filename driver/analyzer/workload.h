/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is learned is kept apart for each class and each stream, so one that returns is at full
 * speed.
 */
#ifndef RECA_WORKLOAD_H
#define RECA_WORKLOAD_H

#include "reca_control.h"
#include "reca_env.h"

#define RECA_STREAMS		32
#define RECA_UNCLASSIFIED	(RECA_MAX_CLASSES + RECA_STREAMS)	/* the first window */
#define RECA_WORKLOADS		(RECA_UNCLASSIFIED + 1)

struct reca_workload {
	u16 index;	/* a class's place in its table, or after those a stream's */
	u16 generation;	/* changes when another stream takes the place */
};

#endif
