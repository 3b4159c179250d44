// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>

#include "names.h"
#include "util.h"

void names_add(struct names *names, const char *name)
{
	size_t at = names->count;

	while (at && strverscmp(names->name[at - 1], name) > 0)
		at--;
	if (at && !strcmp(names->name[at - 1], name))
		return;
	names->name = need_memory(reallocarray(names->name, names->count + 1, sizeof(char *)));
	memmove(names->name + at + 1, names->name + at, (names->count++ - at) * sizeof(char *));
	names->name[at] = need_memory(strdup(name));
}

bool names_have(const struct names *names, const char *name)
{
	for (size_t i = 0; i < names->count; i++)
		if (!strcmp(names->name[i], name))
			return true;
	return false;
}

int names_add_dir(struct names *names, const char *dir, const char *suffix)
{
	DIR *stream = opendir(dir);
	struct dirent *entry;

	if (!stream)
		return errno == ENOENT ? 0 : -errno;
	while ((entry = readdir(stream))) {
		int stem = (int)strlen(entry->d_name) - (int)strlen(suffix);
		char name[NAME_MAX + 1];

		if (entry->d_name[0] == '.' || stem <= 0 ||
		    strcmp(entry->d_name + stem, suffix) != 0)
			continue;
		FORMAT(name, "%.*s", stem, entry->d_name);
		names_add(names, name);
	}
	closedir(stream);
	return 0;
}

void names_free(struct names *names)
{
	for (size_t i = 0; i < names->count; i++)
		free(names->name[i]);
	free(names->name);
	*names = (struct names){};
}
