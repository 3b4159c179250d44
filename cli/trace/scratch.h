/* SPDX-License-Identifier: GPL-2.0 */
/* Temporary files, which may be as large as a trace. */
#ifndef RECA_TRACE_SCRATCH_H
#define RECA_TRACE_SCRATCH_H

#include "util.h"

const char *scratch_dir(void);

/* A file with no name; or NULL, once it has said why not. */
FILE *scratch_open(void);

/* Reports errno, after a write has failed. */
enum status scratch_failed(void);

#endif
