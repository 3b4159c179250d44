/* SPDX-License-Identifier: GPL-2.0 */
/* A spare copy of a record names the same devices as the record, and must not act on them. */
#ifndef RECACTL_COPIES_H
#define RECACTL_COPIES_H

#include "files/config.h"

enum copy_verdict { COPY_ORIGINAL, COPY_SPARE, COPY_UNDECIDED };

/* Tells the user, unless @config is the original. */
enum copy_verdict copies_judge(const struct config *config);

/* Loads the record of a stopped cache to act on its devices, as those have it. */
enum status copies_load_original(const char *name, struct config *config);

#endif
