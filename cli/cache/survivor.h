/* SPDX-License-Identifier: GPL-2.0 */
/* What `check` does with the disk of a tiered volume, which may have outlived its SSD. */
#ifndef RECACTL_SURVIVOR_H
#define RECACTL_SURVIVOR_H

#include "util.h"

struct survivor_request {
	const char *path;
	int fd;
	const char *name;	/* or NULL: the volume must have it */
	const char *target;	/* or NULL: it gets the volume's image */
	bool force, json;
};

/* Reports what the disk has, and what is lost. It fails if anything is. */
enum status survivor_check(const struct survivor_request *request);

#endif
