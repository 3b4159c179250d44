/* SPDX-License-Identifier: GPL-2.0 */
/* The syntax of LVM2's metadata: sections in braces, "key = value", and lists in brackets. */
#ifndef RECACTL_LVM_TEXT_H
#define RECACTL_LVM_TEXT_H

#include "util.h"

/* A section or a list has children, and an empty value. An item of a list has an empty key. */
struct lvm_node {
	const char *key, *value;
	const struct lvm_node *child, *next;
};

#define lvm_for_each(node, parent) \
	for (const struct lvm_node *node = lvm_first(parent); node; node = node->next)

/* Returns the root, for free(), or NULL. The text ends at @size or at a NUL. */
struct lvm_node *lvm_text_parse(const char *text, size_t size);

/* Each of these takes NULL as a section that is empty. */
const struct lvm_node *lvm_first(const struct lvm_node *parent);
const struct lvm_node *lvm_find(const struct lvm_node *section, const char *key);
/* A missing key gives "". */
const char *lvm_value(const struct lvm_node *section, const char *key);
bool lvm_list_has(const struct lvm_node *list, const char *value);

#endif
