/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Devices in memory with a record of their writes, so that the power can be cut after any of them.
 */
#ifndef TESTS_CUTS_H
#define TESTS_CUTS_H

#include <libgen.h>

#include "sample.h"

#define DISK_BYTES	(SAMPLE_DISK_SECTORS << SECTOR_SHIFT)
#define MAX_EVENTS	16384

/* A write, or with no bytes a flush. */
struct event {
	enum reca_dev dev;
	size_t offset, bytes;
	u8 *data;
	bool fua;
};

struct history {
	struct event events[MAX_EVENTS];
	u32 count;
};

enum cut { KEEP_ALL, KEEP_NONE, KEEP_SOME, NR_CUTS };

static u8 media[RECA_NR_DEVS][DISK_BYTES], expected[DISK_BYTES + RECA_MIN_SSD_BYTES];
static struct host machine;
static struct history undo;

static inline struct event *note(struct history *h, enum reca_dev dev, size_t offset,
				 const void *data, size_t bytes)
{
	u8 *kept = malloc(bytes + 1);

	must(kept && h->count < MAX_EVENTS);
	h->events[h->count] = (struct event){ dev, offset, bytes,
					      .data = memcpy(kept, data, bytes) };
	return &h->events[h->count++];
}

static inline void put(enum reca_dev dev, size_t offset, const void *data, size_t bytes)
{
	note(&undo, dev, offset, media[dev] + offset, bytes);
	memcpy(media[dev] + offset, data, bytes);
}

/* Takes the history back to so many events. */
static inline void forget(struct history *h, u32 count, bool restore)
{
	while (h->count > count) {
		struct event *e = &h->events[--h->count];

		if (restore)
			memcpy(media[e->dev] + e->offset, e->data, e->bytes);
		free(e->data);
	}
}

static inline void put_some(const struct event *e)
{
	for (size_t at = 0; at < e->bytes; at += 1 << SECTOR_SHIFT)
		if (reca_env_random(&machine.env) & 1)
			put(e->dev, e->offset + at, e->data + at, 1 << SECTOR_SHIFT);
}

/* Repeats @count events, up to a cut. @cut says what stays of the last, and of the unflushed. */
static inline void replay_until_cut(const struct history *h, u32 count, enum cut cut)
{
	u32 flushed[RECA_NR_DEVS] = {};

	for (u32 i = 0; i < count; i++)
		if (!h->events[i].bytes)
			flushed[h->events[i].dev] = i;
	for (u32 i = 0; i < count; i++) {
		const struct event *e = &h->events[i];

		if (i < flushed[e->dev] || (e->fua && i + 1 < count) || cut == KEEP_ALL)
			put(e->dev, e->offset, e->data, e->bytes);
		else if (cut == KEEP_SOME)
			put_some(e);
	}
}

/* Returns its size: 0 if the archive, which lies beside this file, does not have it. */
static inline size_t unpack(const char *archive, bool stopped, const char *name, u8 *data,
			    size_t room)
{
	char folder[] = __FILE__, command[sizeof(folder) + 128];
	size_t bytes;
	FILE *tar;

	snprintf(command, sizeof(command), "tar -xOf '%s/%s.tar.xz' %s/%s 2>/dev/null",
		 dirname(folder), archive, stopped ? "stopped" : "crashed", name);
	tar = popen(command, "r");	/* NOLINT(cert-env33-c) */
	must(tar);
	bytes = fread(data, 1, room, tar);
	must(!pclose(tar) == !!bytes);
	return bytes;
}

/* Plugs in the devices of an archive, and returns the size of what they are @expected to hold. */
static inline size_t plug_archive(const char *archive, bool stopped)
{
	static const char *const names[RECA_NR_DEVS] = {
		[RECA_DISK] = "disk", [RECA_SSD] = "ssd", [RECA_READ_SSD] = "read-ssd",
	};

	forget(&undo, 0, false);
	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		u64 sectors = unpack(archive, stopped, names[dev], media[dev], DISK_BYTES) >>
			      SECTOR_SHIFT;

		must(sectors || dev == RECA_READ_SSD);
		machine.devices[dev] = (struct ram_device){ media[dev], sectors, sectors };
	}
	return unpack(archive, stopped, "expected", expected, sizeof(expected));
}

/* Starts what the engine has loaded, and reads all of it. */
static inline void expect_served(void)
{
	host_start(&machine);
	host_expect(&machine, expected);
}

#endif
