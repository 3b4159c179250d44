// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <glob.h>
#include <linux/magic.h>
#include <regex.h>
#include <sys/statfs.h>

#include "cgroup.h"
#include "sysfs.h"

/* systemd mounts version 2 here if version 1 has the usual place. */
#define HYBRID_ROOT	CGROUP_ROOT "/unified"

static const char *after_folder(const char *text, const char *folder)
{
	size_t length = strlen(folder);

	return !strncmp(text, folder, length) && (!text[length] || text[length] == '/') ?
		       text + length :
		       NULL;
}

static const char *check_text(const char *text)
{
	for (const char *c = text; *c; c++)
		if (!isascii(*c) || !isgraph(*c))
			return "write '*' in place of a space or of a character outside ASCII";
	if (strstr(text, "-qemux2d"))
		return "the shell has taken its backslashes; put it in single quotes";
	return NULL;
}

const char *cgroup_parse(const char *text, char cgroup[RECA_CGROUP_SIZE])
{
	const char *at = !strncmp(text, "0::", 3) ? text + 3 : text;
	size_t used = 0;

	if (*at != '/')
		return "it takes a path of cgroup v2, such as /system.slice/backup.service";
	at = after_folder(at, HYBRID_ROOT) ?: after_folder(at, CGROUP_ROOT) ?: at;
	while (*(at += strspn(at, "/"))) {
		int length = strcspn(at, "/");

		if (length <= 2 && strspn(at, ".") == length)
			return "it cannot have '.' or '..'";
		if (!format_text(cgroup + used, RECA_CGROUP_SIZE - used, "/%.*s", length, at))
			return "it is longer than the limit of 255 bytes";
		used += length + 1;
		at += length;
	}
	if (!used)
		format_text(cgroup, RECA_CGROUP_SIZE, "/");
	return check_text(cgroup);
}

/* The first group is what comes before the number, and the third is what comes after it. */
static const char *const guests[] = {
	"^(.*/machine-(qemu|lxc)\\\\x2d)[0-9]+(\\\\x2d[^/]+\\.scope)(/|$)",
	"^(.*/(qemu|lxc)-)[0-9]+(-[^/]+\\.libvirt-[a-z]+)(/|$)",
};

/* What is below the guest's cgroup goes too: its threads are spread over several children. */
bool cgroup_follow_guest(char cgroup[RECA_CGROUP_SIZE])
{
	char given[RECA_CGROUP_SIZE];
	bool found = false;
	regmatch_t part[4];
	regex_t regex;

	FORMAT(given, "%s", cgroup);
	for (size_t i = 0; !found && i < ARRAY_SIZE(guests); i++) {
		if (regcomp(&regex, guests[i], REG_EXTENDED))
			exit(fail("out of memory"));
		found = !regexec(&regex, given, ARRAY_SIZE(part), part, 0);
		regfree(&regex);
	}
	if (found)
		format_text(cgroup, RECA_CGROUP_SIZE, "%.*s#%.*s", (int)part[1].rm_eo, given,
			    (int)(part[3].rm_eo - part[3].rm_so), given + part[3].rm_so);
	return found;
}

static bool is_version_2(const char *root)
{
	struct statfs fs;

	return !statfs(root, &fs) && fs.f_type == CGROUP2_SUPER_MAGIC;
}

/* It may match a little more than the driver would, which costs only advice. */
static void to_glob(const char *cgroup, char pattern[PATH_MAX])
{
	char *at = stpcpy(pattern, CGROUP_ROOT);

	for (const char *c = cgroup; *c; c++)
		at += sprintf(at, *c == '#' ? "[0-9]*" : strchr("\\?[", *c) ? "\\%c" : "%c", *c);
}

static bool has_controller(const char *dir, const char *controller)
{
	char list[256], *rest = list;

	sysfs_read(dir, "cgroup.controllers", list, sizeof(list));
	while (rest)
		if (!strcmp(strsep(&rest, " "), controller))
			return true;
	return false;
}

/* recactl does not switch them on, since systemd would switch them off again. */
static bool check_controllers(const char *dir)
{
	bool io = has_controller(dir, "io"), memory = has_controller(dir, "memory");
	const char *unit = strrchr(dir, '/') + 1, *type = strrchr(unit, '.') ?: "";

	if (io && memory)
		return true;
	notice("%s lacks the %s, so its buffered writes do not count as its own.\n"
	       "Its reads and direct writes do. To mend that:", dir,
	       io ? "memory controller" : memory ? "io controller" : "io and memory controllers");
	if (!strcmp(type, ".service") || !strcmp(type, ".slice") || !strcmp(type, ".scope"))
		fprintf(stderr,
			"  systemctl set-property '%s' IOAccounting=yes MemoryAccounting=yes\n",
			unit);
	else
		fputs("  write '+io +memory' to cgroup.subtree_control in each folder above it, from the top\n",
		      stderr);
	return false;
}

void cgroup_advise(const char *cgroup)
{
	char pattern[PATH_MAX];
	glob_t found;

	if (!is_version_2(CGROUP_ROOT)) {
		notice("cgroup v2 is not mounted on " CGROUP_ROOT
		       ", so buffered writes count as no tenant's");
		return;
	}
	to_glob(cgroup, pattern);
	if (glob(pattern, GLOB_ONLYDIR, NULL, &found))
		notice("there is no cgroup %s now. It will count once there is, and its buffered writes too\n"
		       "if it has the io and memory controllers",
		       cgroup);
	else
		for (size_t i = 0; i < found.gl_pathc && check_controllers(found.gl_pathv[i]); i++)
			;
	globfree(&found);
}
