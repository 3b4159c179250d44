/* SPDX-License-Identifier: GPL-2.0 */
/* Commands to the driver. */
#ifndef RECACTL_CONTROL_H
#define RECACTL_CONTROL_H

#include "pairing.h"

/* udev opens a device for a moment after each change; two seconds outlast that. */
#define BUSY_RETRIES	20
#define BUSY_WAIT_US	100000

/* Describes a cache to the driver. @disk and @ssds may be NULL. */
void control_describe(struct reca_command *command, const struct config *config,
		      const struct blockdev *disk, const struct ssds *ssds);
void control_name(struct reca_command *command, const char *name, unsigned int flags);

/*
 * Returns 0 or a negative errno, and leaves the telling to control_report().
 * From the first call on, SIGHUP, SIGINT and SIGTERM end a command with -EINTR
 * rather than the program, so that it can tidy up.
 */
int control_send(unsigned long request, struct reca_command *command);

/* For a command that undoes an interrupted one. */
void control_forget_signal(void);

/* Prints the driver's notice, or "cannot @verb 'NAME'" and the cause. */
enum status control_report(int err, const char *verb, const struct reca_command *command);

/* Sends and reports. */
enum status control_run(unsigned long request, const char *verb, struct reca_command *command);

/* The same for an @argument of another type, which has @message. Signals are left alone. */
enum status control_call(unsigned long request, const char *verb, const char *name, void *argument,
			 const char *message);

/* Returns a tap on the cache, or -1 once it has said why not. */
int control_open_tap(const char *name, unsigned int flags, const char *verb);

#endif
