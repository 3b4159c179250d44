/* SPDX-License-Identifier: GPL-2.0 */
/* The names of cgroups. In a tenant's, '#' stands for a number and '*' for any part of one name. */
#ifndef RECACTL_CGROUP_H
#define RECACTL_CGROUP_H

#include "util.h"

#define CGROUP_ROOT	"/sys/fs/cgroup"

/*
 * Takes a line of /proc/PID/cgroup, its path, or a folder under CGROUP_ROOT, and gives the
 * driver's spelling. Returns what is wrong with @text, or NULL.
 */
const char *cgroup_parse(const char *text, char cgroup[RECA_CGROUP_SIZE]);

/*
 * If @cgroup is of a guest of libvirt, has it match that guest after any start, and returns true.
 */
bool cgroup_follow_guest(char cgroup[RECA_CGROUP_SIZE]);

/*
 * Says so if no cgroup matches now, or if the kernel would not tell whose buffered writes are
 * whose.
 */
void cgroup_advise(const char *cgroup);

#endif
