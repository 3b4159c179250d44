// SPDX-License-Identifier: GPL-2.0
/* The driver takes the knobs of any record that is accepted, and a rewrite changes nothing. */
#include "files/config.h"
#include "text.h"

static char *print(const struct config *config, struct keyfile *old)
{
	char *text;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	must(stream);
	config_reprint(stream, config, old);
	must(!fclose(stream));
	return text;
}

static void must_be_equal(const struct config *a, const struct config *b)
{
	must(!memcmp(a->uuid, b->uuid, sizeof(a->uuid)));
	must(!strcmp(a->disk_id, b->disk_id));
	must(!strcmp(a->disk_path, b->disk_path));
	must(!strcmp(a->ssd_path, b->ssd_path));
	must(!strcmp(a->read_ssd_path, b->read_ssd_path) && a->tiered == b->tiered);
	must(a->detached == b->detached && a->ssds == b->ssds && a->ram_bytes == b->ram_bytes);
	must(a->term == b->term && !strcmp(a->ssd_id, b->ssd_id) && a->ssd_lost == b->ssd_lost);
	must(a->disk_complete == b->disk_complete && a->sole_writer == b->sole_writer);
	must(a->reformat == b->reformat && a->scan_as_disk == b->scan_as_disk);
	for (int knob = 0; knob < NR_KNOBS; knob++)
		must(!strcmp(a->knobs.value[knob], b->knobs.value[knob]));
}

static void must_read_back(const struct config *config, struct keyfile *old)
{
	char *text = print(config, old);
	struct config again;

	must(!config_parse(text_file(text, strlen(text)), &again));
	must_be_equal(config, &again);
	free(text);
}

bool fuzz_one(const u8 *data, size_t size)
{
	struct keyfile *file = text_file(data, size);
	struct reca_settings knobs;
	struct config config;

	if (!text_accepted(file, config_parse(file, &config)))
		return false;
	must(*config.disk_id);
	must(!reca_parse_mode(config.knobs.value[KNOB_WRITE_POLICY], &knobs.mode));
	must(!reca_parse_policy(config.knobs.value[KNOB_EVICTION_POLICY], &knobs.policy));
	must(!reca_parse_line_size(config.knobs.value[KNOB_LINE_SIZE], &knobs.line_size));

	must_read_back(&config, NULL);
	config.term ^= 1;
	config.sole_writer = !config.sole_writer;
	FORMAT(config.disk_path, "/dev/edited");
	must_read_back(&config, text_file(data, size));
	return true;
}

void fuzz_setup(void)
{
	static const char loose[] =
		"\xef\xbb\xbfVersion=1\r\nuuid = '00112233-4455-6677-8899-AABBCCDDEEFF' ; comment\r"
		"disk_id = \"wwid:x\" # comment\nline_size = 128 KiB\nwrite_policy=Write-Back\n"
		"eviction_policy = LFU\ndetached = true\nssds = Both\nram = 2 GiB\nflush = one\n"
		"term = 3\nsole_writer = yes\ndisk_complete = no\nssd_id = link:/dev/x";
	struct config config = {
		.disk_id = "serial:sample-disk",
		.disk_path = "/dev/sdb",
		.ssd_path = "/dev/nvme0n1p2",
	};
	char *text;

	knobs_set_auto(&config.knobs);
	text = print(&config, NULL);
	fuzz_seed("written", text, strlen(text));
	free(text);
	fuzz_seed("loose", loose, strlen(loose));
}
