// SPDX-License-Identifier: GPL-2.0
#include <uuid/uuid.h>

#include "config.h"

#define CONFIG_VERSION	"1"

enum config_key {
	KEY_VERSION,
	KEY_UUID,
	KEY_DISK_ID,
	NR_REQUIRED_KEYS,
	KEY_DISK_PATH = NR_REQUIRED_KEYS,
	KEY_SSD_PATH,
	KEY_READ_SSD_PATH,
	KEY_TIERED,
	KEY_DETACHED,
	KEY_SSDS,
	KEY_RAM,
	NR_KEYS
};

static const char *const keys[NR_KEYS] = {
	[KEY_VERSION] = "version",
	[KEY_UUID] = "uuid",
	[KEY_DISK_ID] = "disk_id",
	[KEY_DISK_PATH] = "disk_path",
	[KEY_SSD_PATH] = "ssd_path",
	[KEY_READ_SSD_PATH] = "read_ssd_path",
	[KEY_TIERED] = "tiered",
	[KEY_DETACHED] = "detached",
	[KEY_SSDS] = "ssds",
	[KEY_RAM] = "ram",
};

static const char *const ssds_words[NR_SSDS_CHOICES] = { "write", "read", "both" };

struct config_parser {
	struct config *config;
	uint32_t seen;
};

static int set_text(struct keyfile *file, char *field, size_t size, const char *value)
{
	/* Written back, it would read as a comment or a quotation. */
	if (strspn(value, "#;\"'"))
		return keyfile_error(file, "the value cannot begin with %c", *value);
	if (!format_text(field, size, "%s", value))
		return keyfile_error(file, "the value is longer than the limit of %zu bytes",
				     size - 1);
	return 0;
}

static int set_flag(struct keyfile *file, bool *flag, const char *value)
{
	static const char *const words[] = { "no", "yes", "false", "true", "0", "1" };
	int index = find_word(words, ARRAY_SIZE(words), value);

	if (index < 0)
		return keyfile_error(file, "expected yes or no, not '%.64s'", value);
	*flag = index % 2;
	return 0;
}

static int set_ssds(struct keyfile *file, struct config *config, const char *value)
{
	int index = find_word(ssds_words, NR_SSDS_CHOICES, value);

	if (index < 0)
		return keyfile_error(file, "expected write, read or both, not '%.64s'", value);
	config->ssds = index;
	return 0;
}

static int set_key(struct keyfile *file, struct config *config, int key, const char *value)
{
	switch (key) {
	case KEY_VERSION:
		if (strcmp(value, CONFIG_VERSION) != 0)
			return keyfile_error(file, "this recactl reads version %s, not '%.64s'",
					     CONFIG_VERSION, value);
		return 0;
	case KEY_UUID:
		if (uuid_parse(value, config->uuid))
			return keyfile_error(file, "'%.64s' is not a UUID", value);
		return 0;
	case KEY_DISK_ID:
		return set_text(file, config->disk_id, sizeof(config->disk_id), value);
	case KEY_DISK_PATH:
		return set_text(file, config->disk_path, sizeof(config->disk_path), value);
	case KEY_SSD_PATH:
		return set_text(file, config->ssd_path, sizeof(config->ssd_path), value);
	case KEY_READ_SSD_PATH:
		return set_text(file, config->read_ssd_path, sizeof(config->read_ssd_path), value);
	case KEY_SSDS:
		return set_ssds(file, config, value);
	case KEY_RAM:
		if (!parse_ram(value, &config->ram_bytes))
			return keyfile_error(file, "expected " RAM_RULE ", not '%.64s'", value);
		return 0;
	case KEY_TIERED:
		return set_flag(file, &config->tiered, value);
	default:
		return set_flag(file, &config->detached, value);
	}
}

static int parse_pair(struct keyfile *file, const char *name, const char *value, void *context)
{
	struct config_parser *parser = context;
	int knob = find_word(knob_names, NR_KNOBS, name);
	int key = find_word(keys, NR_KEYS, name);
	char why[REASON_SIZE];

	if (key >= 0)
		return keyfile_once(file, &parser->seen, key, name) ?:
		       set_key(file, parser->config, key, value);
	if (knob < 0)
		return keyfile_error(file, "unknown key '%.64s'", name);
	if (!knobs_set(&parser->config->knobs, knob, value, why))
		return keyfile_error(file, "%s", why);
	return keyfile_once(file, &parser->seen, NR_KEYS + knob, name);
}

int config_parse(struct keyfile *file, struct config *config)
{
	static const struct keyfile_ops ops = { .pair = parse_pair };
	struct config_parser parser = { .config = config };
	int err;

	memset(config, 0, sizeof(*config));
	knobs_set_auto(&config->knobs);
	err = keyfile_parse(file, &ops, &parser);
	for (int key = 0; !err && key < NR_REQUIRED_KEYS; key++)
		if (!(parser.seen & 1U << key))
			err = keyfile_error(file, "'%s' is missing", keys[key]);
	if (!err && config->tiered && (config->detached || config->ssds || config->ram_bytes))
		err = keyfile_error(file, "a tiered volume has one SSD, always, and no RAM");
	return err;
}

static int salvage_pair(struct keyfile *file, const char *name, const char *value, void *context)
{
	struct config *config = context;

	if (!strcmp(name, keys[KEY_DISK_ID]))
		FORMAT(config->disk_id, "%s", value);
	if (!strcmp(name, keys[KEY_TIERED]))
		config->tiered = true;
	return 0;
}

void config_salvage(struct keyfile *file, struct config *config)
{
	static const struct keyfile_ops ops = { .pair = salvage_pair };

	keyfile_parse(file, &ops, config);
}

static void print_pair(FILE *stream, const char *key, const char *value)
{
	if (*value)
		fprintf(stream, "%s = %s\n", key, value);
}

void config_print(FILE *stream, const struct config *config)
{
	fputs("# Written by recactl. 'recactl edit' changes the settings.\n", stream);
	print_pair(stream, keys[KEY_VERSION], CONFIG_VERSION);
	print_pair(stream, keys[KEY_UUID], uuid_text(config->uuid).text);
	print_pair(stream, keys[KEY_DISK_ID], config->disk_id);
	print_pair(stream, keys[KEY_DISK_PATH], config->disk_path);
	print_pair(stream, keys[KEY_SSD_PATH], config->ssd_path);
	print_pair(stream, keys[KEY_READ_SSD_PATH], config->read_ssd_path);
	print_pair(stream, keys[KEY_TIERED], config->tiered ? "yes" : "");
	print_pair(stream, keys[KEY_DETACHED], config->detached ? "yes" : "no");
	if (config->ssds != SSDS_WRITE)
		print_pair(stream, keys[KEY_SSDS], ssds_words[config->ssds]);
	if (config->ram_bytes)
		fprintf(stream, "%s = %llu\n", keys[KEY_RAM], (u64)config->ram_bytes);
	for (int knob = 0; knob < NR_KNOBS; knob++)
		print_pair(stream, knob_names[knob], config->knobs.value[knob]);
}
