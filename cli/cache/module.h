/* SPDX-License-Identifier: GPL-2.0 */
/* Reaching the driver. */
#ifndef RECACTL_MODULE_H
#define RECACTL_MODULE_H

#include "util.h"

bool module_is_loaded(void);
/* False for a release that writes format version 1. */
bool module_has_checksums(void);

/* Opens the control device, loading the module first. Returns -1 once it has said why not. */
int module_open(void);

/* What to do about a failure to load it, or NULL if that error has no known cure. */
const char *module_advice(int err);

#endif
