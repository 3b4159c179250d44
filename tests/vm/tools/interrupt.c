// SPDX-License-Identifier: GPL-2.0
/*
 * interrupt HOW N COMMAND...: runs a command, and gets in its way at its Nth chance.
 *
 *   call	kills it as it enters its Nth system call
 *   change	likewise, but counts only calls that change a device, a record or the driver
 *   fail	fails its Nth write to /etc with ENOSPC
 *   full	fails that one and all later ones
 *
 * The status is 0 if there was an Nth chance, and 3 if the command ended first.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/filter.h>
#include <linux/ioctl.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#include "reca_control.h"

#define OUTRAN		3
#define ALLOW		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define TRACE		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRACE)
#define LOAD(field)	BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define TRACE_IF(call)	BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1), TRACE

/* Stopping at every call is slow under emulation, so the kernel picks those that may write. */
static void filter_calls(bool all)
{
	struct sock_filter every[] = { TRACE }, writing[] = {
		LOAD(nr),
		TRACE_IF(SYS_ioctl),
		TRACE_IF(SYS_write),
		TRACE_IF(SYS_pwrite64),
		TRACE_IF(SYS_fsync),
		TRACE_IF(SYS_fchmod),
		TRACE_IF(SYS_rename),
		TRACE_IF(SYS_unlink),
		TRACE_IF(SYS_mkdir),
		TRACE_IF(SYS_wait4),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_openat, 0, 3),
		LOAD(args[2]),
		BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, O_CREAT, 0, 1),
		TRACE,
		ALLOW,
	};
	struct sock_fprog program = {
		.len = all ? 1 : sizeof(writing) / sizeof(*writing),
		.filter = all ? every : writing,
	};

	if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program))
		err(1, "seccomp");
}

static void name_of_descriptor(pid_t pid, int fd, char path[PATH_MAX])
{
	char link[64];

	snprintf(link, sizeof(link), "/proc/%d/fd/%d", pid, fd);
	if (readlink(link, path, PATH_MAX - 1) < 0)
		*path = '\0';
}

/* Is the file that the call acts on under @folder? */
static bool acts_in(pid_t pid, const struct user_regs_struct *regs, const char *folder)
{
	union {
		char text[PATH_MAX];
		long start;
	} path = {};

	switch (regs->orig_rax) {
	case SYS_rename:
	case SYS_unlink:
	case SYS_mkdir:
		path.start = ptrace(PTRACE_PEEKDATA, pid, regs->rdi);
		break;
	case SYS_openat:
		path.start = ptrace(PTRACE_PEEKDATA, pid, regs->rsi);
		break;
	case SYS_write:
	case SYS_pwrite64:
	case SYS_fsync:
	case SYS_fchmod:
		name_of_descriptor(pid, regs->rdi, path.text);
	}
	return !strncmp(path.text, folder, strlen(folder));
}

/* A draft of a record changes nothing until it is renamed. A wait is for the hook. */
static bool is_change(pid_t pid, const struct user_regs_struct *regs)
{
	switch (regs->orig_rax) {
	case SYS_ioctl:
		return _IOC_TYPE(regs->rsi) == RECA_IOC_TYPE;
	case SYS_rename:
		return acts_in(pid, regs, "/etc/");
	case SYS_fsync:
		return acts_in(pid, regs, "/etc/reca") && !acts_in(pid, regs, "/etc/reca/");
	case SYS_unlink:
		return acts_in(pid, regs, "/etc/") || acts_in(pid, regs, "/run/");
	default:
		return regs->orig_rax == SYS_wait4 || acts_in(pid, regs, "/sys/") ||
		       (regs->orig_rax == SYS_pwrite64 && regs->r10 == 0);
	}
}

static const char *how;
static long left;

static bool is(const char *word)
{
	return !strcmp(how, word);
}

static void on_call(pid_t pid)
{
	struct user_regs_struct regs;

	if (ptrace(PTRACE_GETREGS, pid, NULL, &regs))
		err(1, "ptrace");
	if (is("call") || is("change")) {
		if ((is("call") || is_change(pid, &regs)) && !--left)
			kill(pid, SIGKILL);
	} else if (acts_in(pid, &regs, "/etc/") && (!--left || (left < 0 && is("full")))) {
		regs.orig_rax = -1;
		regs.rax = -ENOSPC;
		ptrace(PTRACE_SETREGS, pid, NULL, &regs);
	}
}

static pid_t launch(char **command)
{
	pid_t child = fork();

	if (!child) {
		ptrace(PTRACE_TRACEME);
		raise(SIGSTOP);
		filter_calls(is("call"));
		execvp(*command, command);
		err(1, "%s", *command);
	}
	/* Its children inherit the filter, so they have to be traced as well. */
	if (child < 0 || waitpid(child, NULL, 0) < 0 ||
	    ptrace(PTRACE_SETOPTIONS, child, NULL, PTRACE_O_TRACESECCOMP | PTRACE_O_EXITKILL |
		   PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK | PTRACE_O_TRACECLONE))
		err(1, "cannot trace %s", *command);
	ptrace(PTRACE_CONT, child, NULL, 0);
	return child;
}

int main(int argc, char **argv)
{
	pid_t child, pid;
	int status;

	if (argc < 4)
		errx(2, "usage: interrupt call|change|fail|full N COMMAND...");
	how = argv[1];
	left = strtol(argv[2], NULL, 10);
	child = launch(argv + 3);
	while ((pid = waitpid(-1, &status, __WALL)) > 0 && (pid != child || WIFSTOPPED(status))) {
		long number = WSTOPSIG(status);

		if (pid == child && status >> 16 == PTRACE_EVENT_SECCOMP)
			on_call(pid);
		ptrace(PTRACE_CONT, pid, NULL, number == SIGTRAP || number == SIGSTOP ? 0 : number);
	}
	return left > 0 ? OUTRAN : 0;
}
