/* SPDX-License-Identifier: GPL-2.0 */
/* What stands for a running cache in /dev. */
#ifndef RECACTL_NODES_H
#define RECACTL_NODES_H

#include "util.h"

/*
 * Makes /dev/reca/NAME, for machines where udev does not keep it, and sees that it leads to the
 * device. Anything else that is in the way is moved aside. Both can be repeated.
 */
enum status nodes_link(const char *name);
void nodes_unlink(const char *name, const char *device);

#endif
