/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RECACTL_EIO_H
#define RECACTL_EIO_H

#include "util.h"

/* recactl under the name eio_cli. @argv starts at the command's name. */
enum status eio_run(int argc, char **argv);

#endif
