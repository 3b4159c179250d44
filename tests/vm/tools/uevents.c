// SPDX-License-Identifier: GPL-2.0
/* uevents COMMAND...: runs it, then prints the uevents sent meanwhile, one a line. */
#include <err.h>
#include <linux/netlink.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	struct sockaddr_nl kernel = { .nl_family = AF_NETLINK, .nl_groups = 1 };
	int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_KOBJECT_UEVENT);
	char event[4096];
	ssize_t length;
	int status;
	pid_t child;

	if (argc < 2)
		errx(2, "usage: uevents COMMAND...");
	if (fd < 0 || bind(fd, (struct sockaddr *)&kernel, sizeof(kernel)))
		err(2, "listening for uevents");
	if (posix_spawnp(&child, argv[1], NULL, NULL, argv + 1, environ) ||
	    waitpid(child, &status, 0) < 0 || status)
		errx(1, "%s failed", argv[1]);
	while ((length = recv(fd, event, sizeof(event), MSG_DONTWAIT)) > 0) {
		for (ssize_t i = 0; i < length; i++)
			putchar(event[i] ?: ' ');
		putchar('\n');
	}
	return 0;
}
