// SPDX-License-Identifier: GPL-2.0
#include "move.h"
#include "pool.h"
#include "warm.h"

static bool has_ssds(const char *name)
{
	struct live live;

	return live_find(name, &live) && live_has_ssds(&live);
}

enum status move_begin(struct move *move, const char *name)
{
	struct config config;

	pool_peek(name, &config);
	pool_members(&config, &move->caches);
	move->cached = need_memory(calloc(move->caches.count, sizeof(*move->cached)));
	for (size_t i = 0; i < move->caches.count; i++) {
		const char *cache = move->caches.name[i];
		int err = has_ssds(cache) ? walk_list(cache, RECA_LIST_CACHED, &move->cached[i]) :
					    0;

		if (err)
			return fail_errno(err, "cannot list what '%s' has cached", cache);
	}
	return STATUS_DONE;
}

enum status move_end(struct move *move, bool warm)
{
	enum status status = STATUS_DONE;

	for (size_t i = 0; i < move->caches.count; i++) {
		const char *cache = move->caches.name[i];
		uint64_t bytes = 0;

		if (warm && move->cached[i].count && has_ssds(cache)) {
			status = warm_extents(cache, &move->cached[i], &bytes) ?: status;
			printf("Loaded %s of '%s' onto the new SSD.\n", human_size(bytes).text,
			       cache);
		}
		free(move->cached[i].extents);
	}
	free(move->cached);
	names_free(&move->caches);
	return status;
}
