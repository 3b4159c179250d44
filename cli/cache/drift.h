/* SPDX-License-Identifier: GPL-2.0 */
/* How a recorded cache differs from the one that a command line describes. Nothing here writes. */
#ifndef RECACTL_DRIFT_H
#define RECACTL_DRIFT_H

#include "command.h"
#include "files/config.h"

/*
 * Is a setting that @args gives different in the record, or in the running cache? Others are not
 * compared.
 */
bool drift_in_settings(const struct arguments *args, const struct config *config);

/*
 * Fails if the cache has other devices than @args names. Otherwise @lacking gets the OPT() bits of
 * the SSDs, or the pool, that it has to be given. Those of a stopped cache show once it has
 * started.
 */
enum status drift_in_devices(const struct arguments *args, const struct config *config,
			     uint64_t *lacking);

#endif
