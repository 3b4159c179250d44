// SPDX-License-Identifier: GPL-2.0
#include "config.h"

#define CONFIG_VERSION	"1"
#define VALUE_SIZE	CONFIG_PATH_SIZE

enum key_type { KEY_VERSION, KEY_UUID, KEY_TEXT, KEY_FLAG, KEY_SSDS, KEY_NUMBER, KEY_RAM };

#define FIELD(field, kind)	.name = #field, .offset = offsetof(struct config, field), .type = (kind)

/* Keys at their defaults are left out, unless they are always printed. */
static const struct key {
	const char *name;
	size_t offset;
	enum key_type type;
	bool required, always_printed;
} keys[] = {
	{ .name = "version", .type = KEY_VERSION, .required = true },
	{ FIELD(uuid, KEY_UUID), .required = true },
	{ FIELD(pool, KEY_UUID) },
	{ FIELD(volume_uuid, KEY_UUID) },
	{ FIELD(term, KEY_NUMBER) },
	{ FIELD(disk_id, KEY_TEXT), .required = true },
	{ FIELD(disk_path, KEY_TEXT) },
	{ FIELD(data_offset, KEY_NUMBER) },
	{ FIELD(ssd_id, KEY_TEXT) },
	{ FIELD(ssd_path, KEY_TEXT) },
	{ FIELD(read_ssd_path, KEY_TEXT) },
	{ FIELD(tiered, KEY_FLAG) },
	{ FIELD(detached, KEY_FLAG), .always_printed = true },
	{ FIELD(ssd_lost, KEY_FLAG) },
	{ FIELD(disk_complete, KEY_FLAG) },
	{ FIELD(ssds, KEY_SSDS) },
	{ FIELD(sole_writer, KEY_FLAG) },
	{ FIELD(must_start_cold, KEY_FLAG) },
	{ FIELD(reformat, KEY_FLAG) },
	{ FIELD(scan_as_disk, KEY_FLAG) },
	{ .name = "ram", .offset = offsetof(struct config, ram_bytes), .type = KEY_RAM },
};

/* The knobs are numbered on from the keys. */
#define NR_KEYS		((int)ARRAY_SIZE(keys))
#define NR_NAMES	(NR_KEYS + NR_KNOBS)

_Static_assert(NR_NAMES <= 64, "each has a bit, to catch one that comes twice");
_Static_assert(RECA_DISK_ID_SIZE == VALUE_SIZE, "all texts are of one size");

static const char *const ssds_words[NR_SSDS_CHOICES] = { "write", "read", "both" };

static const char *name_of(int index)
{
	return index < NR_KEYS ? keys[index].name : knob_name(index - NR_KEYS);
}

static int index_of(const char *name)
{
	for (int index = 0; index < NR_NAMES; index++)
		if (!strcmp(name_of(index), name))
			return index;
	return -1;
}

bool parse_flag(const char *text, bool *flag)
{
	static const char *const words[] = { "no", "yes", "false", "true", "0", "1" };
	int index = find_word(words, ARRAY_SIZE(words), text);

	if (index >= 0)
		*flag = index % 2;
	return index >= 0;
}

static int set_text(struct keyfile *file, char *field, const char *value)
{
	/* Written back, it would read as a comment or a quotation. */
	if (strspn(value, "#;\"'"))
		return keyfile_error(file, "the value cannot begin with %c", *value);
	if (!format_text(field, VALUE_SIZE, "%s", value))
		return keyfile_error(file, "the value is longer than the limit of %d bytes",
				     VALUE_SIZE - 1);
	return 0;
}

static bool parse_ssds(const char *text, enum config_ssds *ssds)
{
	int index = find_word(ssds_words, NR_SSDS_CHOICES, text);

	if (index >= 0)
		*ssds = index;
	return index >= 0;
}

static int expect(struct keyfile *file, bool parsed, const char *what, const char *value)
{
	return parsed ? 0 : keyfile_error(file, "expected %s, not '%.64s'", what, value);
}

static int set_key(struct keyfile *file, struct config *config, const struct key *key,
		   const char *value)
{
	void *field = (char *)config + key->offset;

	switch (key->type) {
	case KEY_VERSION:
		if (strcmp(value, CONFIG_VERSION) != 0)
			return keyfile_error(file, "this recactl reads version %s, not '%.64s'",
					     CONFIG_VERSION, value);
		return 0;
	case KEY_UUID:
		if (uuid_parse(value, field))
			return keyfile_error(file, "'%.64s' is not a UUID", value);
		return 0;
	case KEY_TEXT:
		return set_text(file, field, value);
	case KEY_FLAG:
		return expect(file, parse_flag(value, field), "yes or no", value);
	case KEY_SSDS:
		return expect(file, parse_ssds(value, field), "write, read or both", value);
	case KEY_NUMBER:
		return expect(file, parse_number(value, field), "a number", value);
	default:
		return expect(file, parse_ram(value, field), RAM_RULE, value);
	}
}

struct config_parser {
	struct config *config;
	uint64_t seen;
};

static int parse_pair(struct keyfile *file, const char *name, const char *value, void *context)
{
	struct config_parser *parser = context;
	int index = index_of(name);
	char why[REASON_SIZE];

	if (index < 0)
		return keyfile_error(file, "unknown key '%.64s'", name);
	if (keyfile_once(file, &parser->seen, index, name))
		return -EINVAL;
	if (index < NR_KEYS)
		return set_key(file, parser->config, &keys[index], value);
	if (!knobs_set(&parser->config->knobs, index - NR_KEYS, value, why))
		return keyfile_error(file, "%s", why);
	return 0;
}

int config_parse(struct keyfile *file, struct config *config)
{
	static const struct keyfile_ops ops = { .pair = parse_pair };
	struct config_parser parser = { .config = config };
	char why[REASON_SIZE];
	int err;

	memset(config, 0, sizeof(*config));
	knobs_set_auto(&config->knobs);
	err = keyfile_parse(file, &ops, &parser);
	for (int index = 0; !err && index < NR_KEYS; index++)
		if (keys[index].required && !(parser.seen & 1U << index))
			err = keyfile_error(file, "'%s' is missing", keys[index].name);
	if (!err && config->tiered &&
	    (config->detached || config->disk_complete || config->ssds || config->ram_bytes))
		err = keyfile_error(file, "a tiered volume has one SSD, always, and no RAM");
	if (!err && config->data_offset &&
	    (config->tiered || config->data_offset % (1 << SECTOR_SHIFT)))
		err = keyfile_error(
			file, "'data_offset' is a multiple of 512, and not for a tiered volume");
	if (!err && config_in_pool(config) == uuid_is_null(config->volume_uuid))
		err = keyfile_error(file, "'pool' and 'volume_uuid' go together");
	if (!err && config_in_pool(config) && (config->tiered || config->reformat))
		err = keyfile_error(file, "a cache in a pool has neither 'tiered' nor 'reformat'");
	/*
	 * The record of a tiered volume has always been allowed the first five, which it ignores.
	 */
	if (!err && !knobs_suit(&config->knobs, NR_OPTION_KNOBS, config->tiered, why))
		err = keyfile_error(file, "%s", why);
	return err;
}

static int salvage_pair(struct keyfile *file, const char *name, const char *value, void *context)
{
	struct config *config = context;

	if (!strcmp(name, "disk_id"))
		FORMAT(config->disk_id, "%s", value);
	if (!strcmp(name, "tiered"))
		config->tiered = true;
	return 0;
}

void config_salvage(struct keyfile *file, struct config *config)
{
	static const struct keyfile_ops ops = { .pair = salvage_pair, .skips_bad_lines = true };

	keyfile_parse(file, &ops, config);
}

/* Gives "" for a key that is to be left out. */
static const char *spell_key(const struct config *config, const struct key *key, char *buffer)
{
	const void *field = (const char *)config + key->offset;

	switch (key->type) {
	case KEY_VERSION:
		return CONFIG_VERSION;
	case KEY_UUID:
		uuid_unparse_lower(field, buffer);
		return key->required || !uuid_is_null(field) ? buffer : "";
	case KEY_TEXT:
		return field;
	case KEY_FLAG:
		return *(const bool *)field ? "yes" : key->always_printed ? "no" : "";
	case KEY_SSDS:
		return config->ssds == SSDS_WRITE ? "" : ssds_words[config->ssds];
	default:
		format_text(buffer, VALUE_SIZE, "%llu", (u64)*(const uint64_t *)field);
		return *(const uint64_t *)field ? buffer : "";
	}
}

static const char *spell(const struct config *config, int index, char buffer[VALUE_SIZE])
{
	return index < NR_KEYS ? spell_key(config, &keys[index], buffer) :
				 config->knobs.value[index - NR_KEYS];
}

struct config_editor {
	const struct config *config;
	struct config old;
	bool printed[NR_NAMES];
	char value[VALUE_SIZE];
};

static const char *update_pair(const char *name, void *context)
{
	struct config_editor *editor = context;
	int index = index_of(name);
	const char *value = spell(editor->config, index, editor->value);
	char buffer[VALUE_SIZE];

	editor->printed[index] = true;
	return strcmp(value, spell(&editor->old, index, buffer)) ? value : NULL;
}

void config_reprint(FILE *stream, const struct config *config, struct keyfile *old)
{
	struct config_editor editor = { .config = config };

	if (old && !config_parse(old, &editor.old))
		keyfile_rewrite(old, stream, update_pair, &editor);
	else
		fputs("# Written by recactl. 'recactl edit' changes the settings.\n", stream);
	for (int index = 0; index < NR_NAMES; index++) {
		const char *value = spell(config, index, editor.value);

		if (*value && !editor.printed[index])
			fprintf(stream, "%s = %s\n", name_of(index), value);
	}
}

void config_print(FILE *stream, const struct config *config)
{
	config_reprint(stream, config, NULL);
}

static char *printed(const struct config *config)
{
	char *text;
	size_t size;
	FILE *stream = need_memory(open_memstream(&text, &size));

	config_print(stream, config);
	fclose(stream);
	return need_memory(text);
}

bool config_same(const struct config *a, const struct config *b)
{
	char *first = printed(a), *second = printed(b);
	bool same = !strcmp(first, second);

	free(first);
	free(second);
	return same;
}
