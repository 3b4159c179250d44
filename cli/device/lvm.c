// SPDX-License-Identifier: GPL-2.0
#include "lvm.h"
#include "lvm_label.h"

#define MAX_VOLUMES	4096
#define MAX_PIECES	1024

/* Takes a count of @unit, and gives bytes. */
static bool parse_bytes(const char *text, uint64_t unit, uint64_t *bytes)
{
	if (!parse_number(text, bytes) || *bytes > REGION_MAX_BYTES / unit)
		return false;
	*bytes *= unit;
	return true;
}

static bool same_id(const char *dashed, const char id[LVM_ID_LENGTH])
{
	size_t matched = 0;

	for (; *dashed; dashed++)
		if (*dashed != '-' && (matched == LVM_ID_LENGTH || *dashed != id[matched++]))
			return false;
	return matched == LVM_ID_LENGTH;
}

static bool find_self(struct lvm_pv *pv, const struct lvm_node *group, const char *id)
{
	lvm_for_each(node, lvm_find(group, "physical_volumes")) {
		if (!same_id(lvm_value(node, "id"), id))
			continue;
		pv->key = node->key;
		return parse_bytes(lvm_value(node, "pe_start"), SECTOR_BYTES, &pv->data_offset);
	}
	return false;
}

/* Each type of segment has its own name for the list of its PVs, so this looks in all. */
static bool names_pv(const struct lvm_node *volume, const char *key)
{
	lvm_for_each(segment, volume)
		lvm_for_each(list, segment)
			if (lvm_list_has(list, key))
				return true;
	return false;
}

static bool list_volumes(struct lvm_pv *pv, const struct lvm_node *group)
{
	pv->volumes = calloc(MAX_VOLUMES, sizeof(*pv->volumes));
	if (!pv->volumes)
		return false;
	lvm_for_each(node, lvm_find(group, "logical_volumes")) {
		if (pv->nr_volumes == MAX_VOLUMES)
			return false;
		pv->volumes[pv->nr_volumes++] = (struct lvm_volume){
			.name = node->key,
			.node = node,
			.here = names_pv(node, pv->key),
			.hidden = !lvm_list_has(lvm_find(node, "status"), "VISIBLE"),
		};
	}
	return true;
}

static bool read_group(struct lvm_pv *pv, const char *id)
{
	lvm_for_each(group, pv->root) {
		if (!group->child)
			continue;
		pv->group = group->key;
		return parse_bytes(lvm_value(group, "extent_size"), SECTOR_BYTES,
				   &pv->extent_bytes) &&
		       pv->extent_bytes && find_self(pv, group, id) && list_volumes(pv, group);
	}
	return false;
}

bool lvm_open(const struct region *region, struct lvm_pv *pv)
{
	struct lvm_label label;

	if (!lvm_label_read(region, &label))
		return false;
	*pv = (struct lvm_pv){ .region = region, .area_offset = label.area_offset, .group = "" };
	if (!label.text)
		return true;
	pv->root = lvm_text_parse(label.text, label.text_size);
	free(label.text);
	if (read_group(pv, label.id))
		return true;
	lvm_close(pv);
	return false;
}

void lvm_close(struct lvm_pv *pv)
{
	free(pv->volumes);
	free(pv->root);
}

bool lvm_segment_is(const struct lvm_node *segment, const char *type)
{
	const char *found = lvm_value(segment, "type");

	/* Flags may follow, as in "cache+CACHE_USES_CACHEVOL". */
	return strcspn(found, "+") == strlen(type) && !strncmp(found, type, strlen(type));
}

static bool read_geometry(const struct lvm_pv *pv, const struct lvm_node *segment,
			  struct piece *piece)
{
	uint64_t stripes;

	if (!lvm_segment_is(segment, "striped") ||
	    !parse_bytes(lvm_value(segment, "start_extent"), pv->extent_bytes, &piece->start) ||
	    !parse_bytes(lvm_value(segment, "extent_count"), pv->extent_bytes, &piece->bytes) ||
	    !parse_number(lvm_value(segment, "stripe_count"), &stripes) || stripes > MAX_PIECES)
		return false;
	piece->stripes = stripes;
	return stripes == 1 ||
	       (parse_bytes(lvm_value(segment, "stripe_size"), SECTOR_BYTES, &piece->chunk) &&
		piece->chunk && stripes);
}

/* The list of stripes alternates between a PV and the first extent on it. */
static bool map_segment(const struct lvm_pv *pv, const struct lvm_node *segment,
			struct region *region, struct piece *pieces)
{
	const struct lvm_node *item = lvm_first(lvm_find(segment, "stripes"));
	struct piece piece = {};

	if (!read_geometry(pv, segment, &piece) || piece.start != region->bytes)
		return false;
	region->bytes += piece.bytes;
	for (; item && item->next; item = item->next->next, piece.stripe++) {
		if (strcmp(item->value, pv->key) != 0)
			continue;
		if (region->nr_pieces == MAX_PIECES ||
		    !parse_bytes(item->next->value, pv->extent_bytes, &piece.target))
			return false;
		piece.target += pv->data_offset;
		pieces[region->nr_pieces++] = piece;
	}
	return piece.stripe == piece.stripes && region->bytes <= REGION_MAX_BYTES;
}

bool lvm_map(const struct lvm_pv *pv, const struct lvm_volume *volume, struct region *region)
{
	struct piece *pieces = calloc(MAX_PIECES, sizeof(*pieces));

	if (!pieces)
		return false;
	*region = (struct region){ .fd = pv->region->fd, .parent = pv->region, .pieces = pieces };
	lvm_for_each(node, volume->node) {
		if (node->child && !strncmp(node->key, "segment", strlen("segment")) &&
		    !map_segment(pv, node, region, pieces)) {
			free(pieces);
			return false;
		}
	}
	return true;
}

void lvm_unmap(struct region *region)
{
	free((void *)region->pieces);
}
