// SPDX-License-Identifier: GPL-2.0
/*
 * rawctl: one ioctl on the cache "data", with none of recactl's records or checks.
 *
 *   start DISK SSD|- MODE [+SECTOR] [FLAG...]	the data begins at that sector
 *   attach SSD
 *   stop|detach|hold [FLAG...]
 *   watch [complete] [SECTOR...]
 *   crowd SSD DISK...	shares the SSD of "data", and has each disk join under its own name
 *   disperse NAME...	stops those caches
 *
 * It prints the driver's notice, if there is one.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "reca_control.h"

struct word {
	const char *name;
	unsigned int value;
};

static const struct word commands[] = {
	{ "start", RECA_IOC_START }, { "attach", RECA_IOC_ATTACH }, { "stop", RECA_IOC_STOP },
	{ "detach", RECA_IOC_DETACH }, { "hold", RECA_IOC_HOLD }, { "watch", RECA_IOC_WATCH }, {}
};

static const struct word flags[] = {
	{ "format", RECA_F_FORMAT }, { "on", RECA_F_HOLD }, { "held", RECA_F_HOLD },
	{ "lost", RECA_F_SSD_LOST }, { "cold", RECA_F_COLD }, { "as-disk", RECA_F_SCAN_AS_DISK }, {}
};

static unsigned int look_up(const struct word *word, const char *name)
{
	for (; word->name; word++)
		if (!strcmp(word->name, name))
			return word->value;
	errx(2, "what is %s?", name);
}

static void find_device(const char *path, __u32 *major, __u32 *minor)
{
	struct stat st;

	if (stat(path, &st))
		err(2, "%s", path);
	*major = major(st.st_rdev);
	*minor = minor(st.st_rdev);
}

static void watch(int fd, char **args)
{
	struct reca_watch watch = { .name = "data" };

	for (; *args; args++) {
		if (!strcmp(*args, "complete"))
			watch.flags = RECA_WATCH_COMPLETE;
		else if (watch.count++ < RECA_MAX_WATCHED)
			watch.sectors[watch.count - 1] = strtoull(*args, NULL, 10);
	}
	if (ioctl(fd, RECA_IOC_WATCH, &watch))
		err(1, "watch");
}

static void command(int fd, unsigned int request, int count, char **args)
{
	struct reca_command cmd = { .name = "data", .uuid = { 1 } };

	if (request == RECA_IOC_START && count >= 3) {
		find_device(args[0], &cmd.disk_major, &cmd.disk_minor);
		if (strcmp(args[1], "-") != 0)
			find_device(args[1], &cmd.ssd_major, &cmd.ssd_minor);
		else
			cmd.flags = RECA_F_NO_SSD;
		snprintf(cmd.write_policy, sizeof(cmd.write_policy), "%s", args[2]);
		snprintf(cmd.line_size, sizeof(cmd.line_size), "4K");
		args += 3;
		if (*args && **args == '+')
			cmd.data_start = strtoull(*args++, NULL, 10);
	} else if (request == RECA_IOC_ATTACH && count) {
		find_device(*args++, &cmd.ssd_major, &cmd.ssd_minor);
		cmd.flags = RECA_F_FORMAT;
	}
	for (; *args; args++)
		cmd.flags |= look_up(flags, *args);
	if (ioctl(fd, request, &cmd))
		err(1, "%s", cmd.message);
	fputs(cmd.message, stdout);
}

static void send(int fd, unsigned int request, struct reca_command *cmd)
{
	if (ioctl(fd, request, cmd))
		err(1, "%s: %s", cmd->name, cmd->message);
}

static void crowd(int fd, char **args)
{
	send(fd, RECA_IOC_SHARE, &(struct reca_command){ .name = "data" });
	for (int i = 1; args[i]; i++) {
		struct reca_command cmd = {
			.flags = RECA_F_JOIN,
			.uuid = { 1 },
			.volume_uuid = { 2, i },
			.write_policy = "wb",
			.line_size = "4K",
		};

		snprintf(cmd.name, sizeof(cmd.name), "%s", strrchr(args[i], '/') + 1);
		find_device(args[0], &cmd.ssd_major, &cmd.ssd_minor);
		find_device(args[i], &cmd.disk_major, &cmd.disk_minor);
		send(fd, RECA_IOC_START, &cmd);
	}
}

static void disperse(int fd, char **names)
{
	for (; *names; names++) {
		struct reca_command cmd = {};

		snprintf(cmd.name, sizeof(cmd.name), "%s", *names);
		send(fd, RECA_IOC_STOP, &cmd);
	}
}

int main(int argc, char **argv)
{
	int fd = open("/dev/" RECA_CONTROL_NAME, O_RDWR);

	if (argc < 2)
		errx(2, "usage: rawctl COMMAND [ARGUMENT...]");
	if (fd < 0)
		err(2, RECA_CONTROL_NAME);
	if (!strcmp(argv[1], "crowd"))
		crowd(fd, argv + 2);
	else if (!strcmp(argv[1], "disperse"))
		disperse(fd, argv + 2);
	else if (look_up(commands, argv[1]) == RECA_IOC_WATCH)
		watch(fd, argv + 2);
	else
		command(fd, look_up(commands, argv[1]), argc - 2, argv + 2);
	return 0;
}
