// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "lvm_text.h"

/* LVM nests five deep, and a volume takes about 25 nodes. */
#define MAX_DEPTH	8
#define MAX_NODES	(1 << 18)

struct parser {
	const char *at, *end;
	struct lvm_node *free_node, *nodes_end;
	char *free_text;
};

/* Passes blanks and comments. Returns the next character, or NUL at the end. */
static char peek(struct parser *p)
{
	bool comment = false;

	for (; p->at < p->end; p->at++) {
		comment = *p->at == '#' || (comment && *p->at != '\n');
		if (!comment && !isspace((unsigned char)*p->at))
			return *p->at;
	}
	return '\0';
}

static bool take(struct parser *p, char wanted)
{
	if (peek(p) != wanted)
		return false;
	p->at++;
	return true;
}

static bool copy_quoted(struct parser *p)
{
	for (; p->at < p->end && *p->at != '"'; p->at++) {
		if (*p->at == '\\' && p->at + 1 < p->end)
			p->at++;
		*p->free_text++ = *p->at;
	}
	return take(p, '"');
}

static bool copy_bare(struct parser *p)
{
	const char *first = p->at;

	while (p->at < p->end && !isspace((unsigned char)*p->at) && !strchr("#={}[],\"", *p->at))
		*p->free_text++ = *p->at++;
	return p->at > first;
}

static bool take_word(struct parser *p, const char **word)
{
	*word = p->free_text;
	if (!(take(p, '"') ? copy_quoted(p) : copy_bare(p)))
		return false;
	*p->free_text++ = '\0';
	return true;
}

/* Puts a new node at *@link, and moves @link on to its successor. */
static struct lvm_node *append(struct parser *p, const struct lvm_node ***link)
{
	struct lvm_node *node = p->free_node;

	if (node == p->nodes_end)
		return NULL;
	p->free_node++;
	*node = (struct lvm_node){ .key = "", .value = "" };
	**link = node;
	*link = &node->next;
	return node;
}

static bool parse_list(struct parser *p, const struct lvm_node **link)
{
	while (!take(p, ']')) {
		struct lvm_node *item = append(p, &link);

		if (!item || !take_word(p, &item->value))
			return false;
		take(p, ',');
	}
	return true;
}

static bool parse_value(struct parser *p, struct lvm_node *node)
{
	return take(p, '[') ? parse_list(p, &node->child) : take_word(p, &node->value);
}

static bool parse_section(struct parser *p, const struct lvm_node **link, int depth)
{
	while (peek(p) && peek(p) != '}') {
		struct lvm_node *node = append(p, &link);

		if (!node || !take_word(p, &node->key))
			return false;
		if (take(p, '=') ? !parse_value(p, node) :
		    depth == MAX_DEPTH || !take(p, '{') ||
		    !parse_section(p, &node->child, depth + 1) || !take(p, '}'))
			return false;
	}
	return true;
}

struct lvm_node *lvm_text_parse(const char *text, size_t size)
{
	size_t length = strnlen(text, size), nr_nodes = min_t(size_t, length + 1, MAX_NODES);
	/* The words follow the nodes. Each uses up a character at least, and gains a NUL. */
	struct lvm_node *root = malloc(nr_nodes * sizeof(*root) + 2 * length);
	struct parser p = { .at = text, .end = text + length };

	if (!root)
		return NULL;
	*root = (struct lvm_node){ .key = "", .value = "" };
	p.free_node = root + 1;
	p.nodes_end = root + nr_nodes;
	p.free_text = (char *)p.nodes_end;
	if (parse_section(&p, &root->child, 0) && !peek(&p))
		return root;
	free(root);
	return NULL;
}

const struct lvm_node *lvm_first(const struct lvm_node *parent)
{
	return parent ? parent->child : NULL;
}

const struct lvm_node *lvm_find(const struct lvm_node *section, const char *key)
{
	lvm_for_each(node, section)
		if (!strcmp(node->key, key))
			return node;
	return NULL;
}

const char *lvm_value(const struct lvm_node *section, const char *key)
{
	const struct lvm_node *node = lvm_find(section, key);

	return node ? node->value : "";
}

bool lvm_list_has(const struct lvm_node *list, const char *value)
{
	lvm_for_each(item, list)
		if (!strcmp(item->value, value))
			return true;
	return false;
}
