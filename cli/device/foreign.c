// SPDX-License-Identifier: GPL-2.0
#include "contents.h"
#include "foreign.h"

#define ONLY_COPY	"that may have the only copy of data for another disk"
#define BCACHE_DETACH	"write 1 to /sys/block/bcacheN/bcache/detach, " \
			"and wait until 'state' there says 'no cache'"

static bool is_bcache(const struct finding *leaf, struct bcache *sb)
{
	return leaf->kind == FOUND_LEAF && !strcmp(leaf->type, "bcache") &&
	       bcache_read(leaf->region, sb);
}

bool foreign_describe_backing(const struct bcache *sb, struct foreign *found)
{
	if (sb->state == BCACHE_DIRTY) {
		FORMAT(found->what,
		       "a dirty bcache backing device, whose newest data is only on bcache's SSD");
		FORMAT(found->cure, "start it under bcache with that SSD, " BCACHE_DETACH);
	} else if (sb->state == BCACHE_STALE) {
		FORMAT(found->what,
		       "an inconsistent bcache backing device, which has run without its cache and may lack dirty data");
		FORMAT(found->cure,
		       "check its filesystem under bcache, attach it to a cache, " BCACHE_DETACH);
	}
	return sb->state == BCACHE_DIRTY || sb->state == BCACHE_STALE;
}

/* LVM names the hidden parts of a volume after it: fast_cpool has fast_cpool_cdata. */
static bool lies_here(const struct lvm_pv *pv, const char *name)
{
	size_t length = strlen(name);

	for (size_t i = 0; i < pv->nr_volumes && length; i++) {
		const struct lvm_volume *part = &pv->volumes[i];

		if (part->here && !strncmp(part->name, name, length) &&
		    (!part->name[length] || (part->hidden && part->name[length] == '_')))
			return true;
	}
	return false;
}

static const struct lvm_node *segment_of(const struct lvm_volume *volume)
{
	return lvm_find(volume->node, "segment1");
}

/* Returns the name of the volume that caches this one, or "". */
static const char *cache_of(const struct lvm_volume *volume)
{
	const struct lvm_node *segment = segment_of(volume);

	return lvm_value(segment,
			 lvm_segment_is(segment, "writecache") ? "writecache" : "cache_pool");
}

/* A cache pool has the mode, but a cachevol leaves it with the cached volume. */
static bool writes_back(const struct lvm_pv *pv, const struct lvm_volume *volume)
{
	const char *mode = lvm_value(segment_of(volume), "cache_mode"), *cache = cache_of(volume);

	for (size_t i = 0; i < pv->nr_volumes && !*mode; i++)
		if (!strcmp(pv->volumes[i].name, cache))
			mode = lvm_value(segment_of(&pv->volumes[i]), "cache_mode");
	return lvm_segment_is(segment_of(volume), "writecache") || !strcmp(mode, "writeback");
}

static void describe_lvm_cache(const struct lvm_pv *pv, const char *name, struct foreign *found)
{
	FORMAT(found->what,
	       "an LVM cache (lvmcache or writecache) of the group '%.128s' " ONLY_COPY, pv->group);
	FORMAT(found->cure,
	       "'lvconvert --uncache %.128s/%.128s' writes that data back; then free the device with vgreduce and pvremove",
	       pv->group, name);
}

static void find_lvm_cache(const struct lvm_pv *pv, struct foreign *found)
{
	for (size_t i = 0; i < pv->nr_volumes && !*found->what; i++)
		if (lies_here(pv, cache_of(&pv->volumes[i])))
			describe_lvm_cache(pv, pv->volumes[i].name, found);
	/* This copy of the metadata may be older than the pool's use. */
	for (size_t i = 0; i < pv->nr_volumes && !*found->what; i++)
		if (lvm_segment_is(segment_of(&pv->volumes[i]), "cache-pool") &&
		    lies_here(pv, pv->volumes[i].name))
			describe_lvm_cache(pv, "VOLUME", found);
}

static void find_lvm_origin(const struct lvm_pv *pv, struct foreign *found)
{
	for (size_t i = 0; i < pv->nr_volumes && !*found->what; i++) {
		const struct lvm_volume *volume = &pv->volumes[i];

		if (!*cache_of(volume) || lies_here(pv, cache_of(volume)) ||
		    !lies_here(pv, lvm_value(segment_of(volume), "origin")) ||
		    !writes_back(pv, volume))
			continue;
		FORMAT(found->what,
		       "the LVM volume %.128s/%.128s, whose newest data may be dirty in a write-back cache on another device",
		       pv->group, volume->name);
		FORMAT(found->cure, "'lvconvert --uncache %.128s/%.128s' writes that data back",
		       pv->group, volume->name);
	}
}

static void visit_for_cache(const struct finding *finding, void *context)
{
	struct foreign *found = context;
	struct bcache sb;

	if (finding->kind == FOUND_PV) {
		find_lvm_cache(finding->pv, found);
	} else if (is_bcache(finding, &sb) && sb.kind != BCACHE_BACKING) {
		FORMAT(found->what, "a bcache cache " ONLY_COPY);
		FORMAT(found->cure,
		       "to write the dirty data back, start each of its disks under bcache, " BCACHE_DETACH
		       "; then unregister the cache, and erase it with wipefs");
	}
}

static void visit_for_origin(const struct finding *finding, void *found)
{
	struct bcache sb;

	if (finding->kind == FOUND_PV)
		find_lvm_origin(finding->pv, found);
	else if (is_bcache(finding, &sb) && sb.kind == BCACHE_BACKING)
		foreign_describe_backing(&sb, found);
}

static bool find(const struct blockdev *dev, uint64_t offset, contents_visitor *visit,
		 struct foreign *found)
{
	memset(found, 0, sizeof(*found));
	contents_walk(dev->path, offset, visit, found);
	make_printable(found->what);
	make_printable(found->cure);
	return *found->what;
}

bool foreign_find_cache(const struct blockdev *dev, struct foreign *found)
{
	return find(dev, 0, visit_for_cache, found);
}

bool foreign_find_origin(const struct blockdev *dev, uint64_t offset, struct foreign *found)
{
	return find(dev, offset, visit_for_origin, found);
}

enum status foreign_refuse(const struct blockdev *dev, const struct foreign *found)
{
	fail("%s holds %s", dev->path, found->what);
	return fail("%s", found->cure);
}
