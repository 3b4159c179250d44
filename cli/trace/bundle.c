// SPDX-License-Identifier: GPL-2.0
#include "bundle.h"
#include "meter.h"
#include "scratch.h"
#include "unpack.h"

#define MAX_MEMBERS	(1 << 20)

static struct member *add_member(struct bundle *bundle, const char *archive, const char *name)
{
	struct member *member;

	if (bundle->count == bundle->room) {
		bundle->room = 2 * bundle->room + 16;
		bundle->members = need_memory(
			reallocarray(bundle->members, bundle->room, sizeof(*member)));
	}
	member = &bundle->members[bundle->count];
	*member = (struct member){ .offset = ftello(bundle->file), .place = bundle->count++ };
	name += strncmp(name, "./", 2) != 0 ? 0 : 2;
	member->name = need_memory(strdup(name));
	if (asprintf(&member->path, "%s/%s", archive, name) < 0)
		need_memory(NULL);
	make_printable(member->path);
	return member;
}

static enum status copy_member(struct bundle *bundle, struct member *member,
			       struct unpacker *unpacker, struct meter *meter)
{
	char buffer[64 << 10];
	ssize_t got;

	while ((got = unpack_read(unpacker, buffer, sizeof(buffer))) > 0) {
		if (!fwrite(buffer, got, 1, bundle->file))
			return scratch_failed();
		member->size += got;
		meter_show(meter, "unpacking", unpacker->input->consumed, unpacker->input->size);
	}
	return got ? STATUS_FAILED : STATUS_DONE;
}

/* A link is kept as an empty file, so that the reader names it among those left out. */
static enum status copy_members(struct bundle *bundle, struct unpacker *unpacker)
{
	const char *archive = unpacker->input->path;
	struct meter meter = {};
	struct unpacked file;

	while (!unpack_next(unpacker, &file)) {
		struct member *member;

		if (!file.name)
			return fflush(bundle->file) ? scratch_failed() : STATUS_DONE;
		if (bundle->count == MAX_MEMBERS)
			return fail("%s: more than the limit of %d files", archive, MAX_MEMBERS);
		member = add_member(bundle, archive, file.name);
		if (file.ordinary && copy_member(bundle, member, unpacker, &meter))
			break;
	}
	return STATUS_FAILED;
}

static int by_name(const void *a, const void *b)
{
	const struct member *x = a, *y = b;

	return strverscmp(x->name, y->name) ?: (x->place > y->place) - (x->place < y->place);
}

static void member_free(struct member *member)
{
	free(member->path);
	free(member->name);
}

static bool same_file(const struct member *a, const struct member *b)
{
	return *a->name && !strcmp(a->name, b->name);
}

/* "tar -u" appends a newer copy of a file, which replaces the older. A link to itself does not. */
static void drop_replaced(struct bundle *bundle)
{
	struct member *members = bundle->members;
	size_t kept = 0;

	for (size_t first = 0, end; first < bundle->count; first = end) {
		size_t newest = first;

		for (end = first + 1;
		     end < bundle->count && same_file(&members[first], &members[end]); end++)
			newest = members[end].size ? end : newest;
		for (size_t i = first; i < end; i++)
			if (i != newest)
				member_free(&members[i]);
		members[kept++] = members[newest];
	}
	bundle->count = kept;
}

enum status bundle_load(struct bundle *bundle, struct source *archive)
{
	struct unpacker unpacker = {};
	enum status status;

	bundle->depth = archive->depth + 1;
	bundle->file = scratch_open();
	if (!bundle->file)
		return STATUS_FAILED;
	status = unpack_begin(&unpacker, archive) ?: copy_members(bundle, &unpacker);
	unpack_end(&unpacker);
	if (bundle->count)
		qsort(bundle->members, bundle->count, sizeof(*bundle->members), by_name);
	drop_replaced(bundle);
	return status;
}

void bundle_free(struct bundle *bundle)
{
	for (size_t i = 0; i < bundle->count; i++)
		member_free(&bundle->members[i]);
	free(bundle->members);
	if (bundle->file)
		fclose(bundle->file);
}

struct source *bundle_open(const struct bundle *bundle, const struct member *member)
{
	return source_open_part(member->path, fileno(bundle->file), member->offset, member->size,
				bundle->depth);
}
