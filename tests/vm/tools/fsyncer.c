// SPDX-License-Identifier: GPL-2.0
/*
 * fsyncer write FOLDER LEDGER
 *	Until it is killed, overwrites or replaces one file after another, and
 *	notes each in LEDGER once it is fsynced. It goes on where it left off.
 * fsyncer check FOLDER LEDGER
 *	Each file must hold what was noted last. Prints the count of notes.
 *
 * Step N, from 1, fills file N % FILES with sectors of version N. So the ledger
 * is just the number of the last step, and only the next can be half done.
 */
#include <stdio.h>
#include <string.h>

#include "stamp.h"

#define FILES		127
#define MAX_SECTORS	256

struct file {
	char name[16];
	size_t sectors;
};

static uint64_t buf[(MAX_SECTORS + 1) * WORDS];

static struct file file_of(uint32_t step)
{
	struct file file = { .sectors = step % FILES * 37 % MAX_SECTORS + 1 };

	snprintf(file.name, sizeof(file.name), "file%u", step % FILES);
	return file;
}

static void write_step(int folder, uint32_t step)
{
	struct file file = file_of(step);
	bool replace = step <= FILES || step % 2;
	int fd = replace ? openat(folder, "draft", O_WRONLY | O_CREAT | O_TRUNC, 0644) :
			   openat(folder, file.name, O_WRONLY);

	if (fd < 0)
		err(1, "opening %s", file.name);
	write_sectors(fd, buf, 0, file.sectors, step, false);
	if (fsync(fd) || close(fd))
		err(1, "syncing %s", file.name);
	if (replace && (renameat(folder, "draft", folder, file.name) || fsync(folder)))
		err(1, "replacing %s", file.name);
}

static void check_step(int folder, uint32_t step, uint32_t last)
{
	struct file file = file_of(step);
	int fd = openat(folder, file.name, O_RDONLY);
	ssize_t bytes = fd < 0 ? -1 : read(fd, buf, sizeof(buf));

	if (bytes < 0)
		err(1, "%s", file.name);
	close(fd);
	if (bytes != (ssize_t)file.sectors * SECTOR)
		errx(1, "%s has %zd bytes, not %zu", file.name, bytes, file.sectors * SECTOR);
	for (size_t s = 0; s < file.sectors; s++) {
		uint32_t found = version_in(buf + s * WORDS, s);

		if (found != step && !(found == last + 1 && found == step + FILES))
			errx(1, "sector %zu of %s is version %u, not %u", s, file.name, found,
			     step);
	}
}

int main(int argc, char **argv)
{
	bool writing = argc == 4 && !strcmp(argv[1], "write");
	int folder, ledger;
	uint32_t last = 0;

	if (!writing && (argc != 4 || strcmp(argv[1], "check") != 0))
		errx(2, "usage: fsyncer write|check FOLDER LEDGER");
	folder = open(argv[2], O_RDONLY | O_DIRECTORY);
	if (folder < 0)
		err(2, "%s", argv[2]);
	ledger = open(argv[3], O_RDWR | O_CREAT, 0600);
	if (ledger < 0 || read(ledger, &last, sizeof(last)) < 0)
		err(2, "%s", argv[3]);

	while (writing) {
		write_step(folder, ++last);
		if (pwrite(ledger, &last, sizeof(last), 0) != sizeof(last))
			err(2, "%s", argv[3]);
	}
	if (!last)
		errx(1, "nothing was ever fsynced");
	for (uint32_t step = last; step && last - step < FILES; step--)
		check_step(folder, step, last);
	printf("%u\n", last);
	return 0;
}
