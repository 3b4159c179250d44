// SPDX-License-Identifier: GPL-2.0
/* What libFuzzer calls. Seeds are written to the folder FUZZ_SEEDS, if that is set. */
#include <err.h>
#include <limits.h>

#include "fuzz.h"

void fuzz_seed(const char *name, const void *data, size_t size)
{
	const char *folder = getenv("FUZZ_SEEDS");
	char path[PATH_MAX];
	FILE *file;

	if (!folder)
		return;
	must(fuzz_one(data, size));
	snprintf(path, sizeof(path), "%s/seed-%s", folder, name);
	file = fopen(path, "w");
	if (!file || fwrite(data, size, 1, file) != 1 || fclose(file))
		err(1, "%s", path);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	fuzz_setup();
	return 0;
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	fuzz_one(data, size);
	return 0;
}
