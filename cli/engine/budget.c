// SPDX-License-Identifier: GPL-2.0
#include <sys/resource.h>

#include "budget.h"
#include "kernel_shim.h"

#define LEAST_BYTES	(16ULL << 20)
#define MOST_BYTES	min_t(u64, 16ULL << 30, SIZE_MAX / 4)

/* The number after @key, on the first line that starts with it. */
static u64 number_in(const char *folder, const char *name, const char *key, u64 otherwise)
{
	char path[PATH_MAX + NAME_MAX], line[256];
	u64 number = otherwise;
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	file = fopen(path, "re");
	if (!file)
		return otherwise;
	while (fgets(line, sizeof(line), file)) {
		if (strncmp(line, key, strlen(key)) != 0)
			continue;
		if (isdigit((unsigned char)*skip_spaces(line + strlen(key))))
			number = strtoull(line + strlen(key), NULL, 10);
		break;
	}
	fclose(file);
	return number;
}

/* The limit of any group above ours binds us too. */
static u64 room_in_group(const char *root, const char *group, const char *limit_name,
			 const char *usage_name)
{
	char folder[PATH_MAX];
	u64 room = U64_MAX;

	snprintf(folder, sizeof(folder), "%s%s", root, group);
	while (strlen(folder) >= strlen(root)) {
		u64 limit = number_in(folder, limit_name, "", U64_MAX);
		u64 usage = min_t(u64, number_in(folder, usage_name, "", 0), limit);

		room = min(room, limit - usage);
		*strrchr(folder, '/') = '\0';
	}
	return room;
}

/* @line is of /proc/self/cgroup, in either version. */
static u64 room_in_hierarchy(const char *line)
{
	const char *group = strchr(line, '/');

	if (group && !strncmp(line, "0::", 3))
		return min(room_in_group("/sys/fs/cgroup", group, "memory.max", "memory.current"),
			   room_in_group("/sys/fs/cgroup", group, "memory.high", "memory.current"));
	if (group && strstr(line, ":memory:"))
		return room_in_group("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes",
				     "memory.usage_in_bytes");
	return U64_MAX;
}

static u64 room_in_cgroups(void)
{
	FILE *file = fopen("/proc/self/cgroup", "re");
	char line[PATH_MAX / 2];
	u64 room = U64_MAX;

	if (!file)
		return 0;
	while (fgets(line, sizeof(line), file)) {
		line[strcspn(line, "\n")] = '\0';
		room = min_t(u64, room, room_in_hierarchy(line));
	}
	fclose(file);
	return room;
}

static u64 limit_on(int resource)
{
	struct rlimit limit;

	return getrlimit(resource, &limit) ? 0 : limit.rlim_cur;
}

size_t budget_bytes(void)
{
	const char *given = getenv("RECA_RESCUE_BYTES");
	u64 room = number_in("/proc", "meminfo", "MemAvailable:", 0) << 10;

	if (given && isdigit((unsigned char)*given))
		return min_t(u64, strtoull(given, NULL, 10), MOST_BYTES);
	room = min_t(u64, room, room_in_cgroups());
	room = min_t(u64, room, limit_on(RLIMIT_AS));
	room = min_t(u64, room, limit_on(RLIMIT_DATA));
	return clamp_t(u64, room / 4, LEAST_BYTES, MOST_BYTES);
}
