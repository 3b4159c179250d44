// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include "aside.h"
#include "files/record.h"
#include "live.h"

/* Loading a large pool may take any time, but adding a disk to a running one may not. */
#define GIVE_UP_SECONDS	30

struct child {
	char name[RECA_NAME_SIZE];
	pid_t pid;
	int pipe;		/* it closes when the child exits; -1 once it has been collected */
	bool given_up;
};

static struct child *children;
static size_t nr_children;

static bool has_ended(const struct child *child, int seconds)
{
	return poll(&(struct pollfd){ .fd = child->pipe }, 1, seconds * 1000) > 0;
}

static enum status reap(struct child *child)
{
	int result = -1;

	while (waitpid(child->pid, &result, 0) < 0 && errno == EINTR)
		;
	close(child->pipe);
	child->pipe = -1;
	return result ? STATUS_FAILED : STATUS_DONE;
}

static bool is_under_way(const char *name)
{
	for (size_t i = 0; i < nr_children; i++)
		if (children[i].pipe >= 0 && !strcmp(children[i].name, name))
			return true;
	return false;
}

enum status aside_run(enum status (*act)(const char *name), const char *name, bool *left)
{
	struct child child = {};
	int ends[2];

	*left = false;
	if (is_under_way(name))
		return STATUS_DONE;
	fflush(NULL);
	if (pipe2(ends, O_CLOEXEC))
		return act(name);
	child.pid = fork();
	if (!child.pid)
		exit(act(name));
	close(ends[1]);
	child.pipe = ends[0];
	if (child.pid < 0) {
		close(child.pipe);
		return act(name);
	}
	if (has_ended(&child, ASIDE_PATIENCE_SECONDS))
		return reap(&child);
	FORMAT(child.name, "%s", name);
	children = need_memory(reallocarray(children, nr_children + 1, sizeof(child)));
	children[nr_children++] = child;
	*left = true;
	return STATUS_DONE;
}

static enum status collect(struct child *child)
{
	struct config config;
	struct live live;

	record_peek(child->name, &config);
	for (int waited = 0; waited < GIVE_UP_SECONDS; waited += live_find_pool(config.uuid, &live))
		if (has_ended(child, 1))
			return reap(child);
	child->given_up = true;
	return fail("'%s' has not started, as its disk does not answer", child->name);
}

enum status aside_collect(void)
{
	enum status status = STATUS_DONE;

	for (size_t i = 0; i < nr_children; i++)
		if (children[i].pipe >= 0)
			status = (children[i].given_up ? STATUS_FAILED : collect(&children[i])) ?:
					 status;
	return status;
}
