// SPDX-License-Identifier: GPL-2.0
/* Turns the command line into the conditions of a study. */
#include "files/classfile.h"
#include "reca_format.h"
#include "study.h"

#define MAX_MODEL_US	10000000
#define MAX_CALLERS	1024

/* One KEY=VALUE of a list. A field of 1, 4 or 8 bytes takes VALUE times @unit. */
struct key {
	const char *name;
	size_t offset, size;
	u64 least, most, unit;
};

#define KEY(name, type, field, ...) \
	{ name, offsetof(type, field), sizeof(((type *)0)->field), .least = __VA_ARGS__ }
#define SPEED(name, field, ...)	KEY(name, struct drive_model, field, __VA_ARGS__)

static const struct key model_keys[] = {
	SPEED("read_mbps", read_mbps, 1, 1000000, 1),
	SPEED("write_mbps", write_mbps, 1, 1000000, 1),
	SPEED("depth", depth, 1, DRIVE_MAX_DEPTH, 1),
	SPEED("flush_us", flush_ns, 0, MAX_MODEL_US, NSEC_PER_USEC),
	SPEED("read_us", read_ns, 0, MAX_MODEL_US, NSEC_PER_USEC),
	SPEED("write_us", write_ns, 0, MAX_MODEL_US, NSEC_PER_USEC),
	SPEED("fua_us", fua_ns, 0, MAX_MODEL_US, NSEC_PER_USEC),
	SPEED("rotates", rotates, 0, 1, 1),
	SPEED("half_turn_us", half_turn_ns, 0, MAX_MODEL_US, NSEC_PER_USEC),
	SPEED("settle_us", settle_ns, 0, MAX_MODEL_US, NSEC_PER_USEC),
	SPEED("stroke_us", stroke_ns, 0, MAX_MODEL_US, NSEC_PER_USEC),
	SPEED("write_seek_percent", write_seek_percent, 0, 1000, 1),
	SPEED("spindles", spindles, 1, DRIVE_MAX_SPINDLES, 1),
	SPEED("chunk_kib", chunk_sectors, 4, 1 << 20, 1024 >> SECTOR_SHIFT),
	SPEED("iops", iops, 0, 100000000, 1),
	{}
};

int study_split(const char *list, char items[STUDY_MAX_LIST][RECA_NAME_SIZE])
{
	for (int count = 0; count < STUDY_MAX_LIST; list++) {
		int length = strcspn(list, ",");

		if (!format_text(items[count++], RECA_NAME_SIZE, "%.*s", length, list))
			break;
		list += length;
		if (!*list)
			return count;
	}
	return 0;
}

static bool set_key(const struct key *key, const char *text, void *object)
{
	void *field = (char *)object + key->offset;
	u64 value;

	if (reca_parse_size(text, &value) || value < key->least || value > key->most)
		return false;
	value *= key->unit;
	if (key->size == sizeof(u64))
		*(u64 *)field = value;
	else if (key->size == sizeof(u32))
		*(u32 *)field = value;
	else
		*(bool *)field = value;
	return true;
}

/* A model's name sets every key. */
static enum status take_item(const struct arguments *args, enum option_id id, const char *item,
			     struct drive_model *model)
{
	char expected[REASON_SIZE] =
		"hdd, array, network, ssd, slow, nvme, or KEY=VALUE with a key of";
	size_t length = strcspn(item, "=");

	if (drive_model_named(item)) {
		*model = *drive_model_named(item);
		return STATUS_DONE;
	}
	for (const struct key *key = model_keys; key->name; key++) {
		append_word(expected, sizeof(expected), key->name);
		if (!item[length] || strlen(key->name) != length ||
		    strncasecmp(key->name, item, length) != 0)
			continue;
		if (set_key(key, item + length + 1, model))
			return STATUS_DONE;
		FORMAT(expected, "a whole number from %llu to %llu", key->least, key->most);
		break;
	}
	return bad_value(args, id, item, expected);
}

/* The knobs with options of their own take lists, which "simulate" multiplies out. */
static enum status take_knobs(const struct arguments *args, struct reca_knobs *knobs)
{
	for (int knob = 0; knob < NR_OPTION_KNOBS; knob++)
		if (*args->knobs.value[knob])
			return bad_usage(args->command, "%s has an option of its own",
					 knob_name(knob));
	for (int knob = NR_OPTION_KNOBS; knob < NR_KNOBS; knob++)
		knob_apply(knob, args->knobs.value[knob], knobs);
	return STATUS_DONE;
}

static enum status take_model(const struct arguments *args, enum option_id id,
			      struct drive_model *model)
{
	char pairs[STUDY_MAX_LIST][RECA_NAME_SIZE];
	enum status status = STATUS_DONE;
	int count;

	if (!args->value[id])
		return STATUS_DONE;
	count = study_split(args->value[id], pairs);
	if (!count)
		return bad_value(args, id, args->value[id], "up to 32 of KEY=VALUE");
	for (int i = 0; i < count && !status; i++)
		status = take_item(args, id, trim(pairs[i]), model);
	model->chunk_sectors = model->chunk_sectors ?: array_disk.chunk_sectors;
	return status;
}

static bool parse_amount(const char *text, struct amount *amount)
{
	char *end;

	if (!strchr(text, '%'))
		return !reca_parse_size(text, &amount->number);
	amount->percent = strtod(text, &end);
	return end > text && !strcmp(skip_spaces(end), "%") && amount->percent >= 0 &&
	       amount->percent <= 1000;
}

static enum status take_sizes(struct study *study, const struct arguments *args)
{
	const char *list = args->value[OPT_SIZE] ?: "20%";
	char items[STUDY_MAX_LIST][RECA_NAME_SIZE];

	study->nr_sizes = study_split(list, items);
	if (!study->nr_sizes)
		return bad_value(args, OPT_SIZE, list, "up to 32 sizes");
	for (int i = 0; i < study->nr_sizes; i++) {
		struct amount *size = &study->sizes[i];

		if (!parse_amount(trim(items[i]), size) ||
		    (!size->percent && size->number < (u64)RECA_MIN_SLOTS * RECA_PAGE_BYTES))
			return bad_value(args, OPT_SIZE, items[i],
					 "64K or more, or a share such as 20%");
	}
	return STATUS_DONE;
}

static enum status take_levels(struct study *study, const struct arguments *args)
{
	const char *ssds = args->value[OPT_SSDS] ?: "1", *ram = args->value[OPT_RAM];
	uint64_t bytes;

	if (strcmp(ssds, "1") != 0 && strcmp(ssds, "2") != 0)
		return bad_value(args, OPT_SSDS, ssds, "1 or 2");
	study->read_ssd = *ssds == '2';
	if (ram &&
	    (!parse_amount(ram, &study->ram) || (!strchr(ram, '%') && !parse_ram(ram, &bytes))))
		return bad_value(args, OPT_RAM, ram, RAM_RULE ", or a share such as 1%");
	if (!study->read_ssd && args->given & (OPT(READ_SSD_MODEL) | OPT(FLUSH)))
		return bad_usage(args->command, "--read-ssd-model and --flush need --ssds 2");
	if (study->ram.number || study->ram.percent)
		return STATUS_DONE;
	if (study->read_ssd || args->given & OPT(RAM_POLICY))
		return bad_usage(args->command, "--ssds 2 and --ram-policy need --ram");
	return STATUS_DONE;
}

static enum status take_tiers(struct study *study, const struct arguments *args)
{
	const char *list = args->value[OPT_TIER];
	char items[STUDY_MAX_LIST][RECA_NAME_SIZE];

	study->nr_tiers = list ? study_split(list, items) : 0;
	if (list && !study->nr_tiers)
		return bad_value(args, OPT_TIER, list, "up to 32 sizes");
	for (int i = 0; i < study->nr_tiers; i++)
		if (!parse_block_size(items[i], &study->tiers[i]))
			return bad_value(args, OPT_TIER, items[i], BLOCK_RULE);
	return STATUS_DONE;
}

static enum status take_replay(struct study *study, const struct arguments *args)
{
	const char *gap = args->value[OPT_MAX_GAP], *every = args->value[OPT_FLUSH_EVERY];
	const char *warmup = args->value[OPT_WARMUP],
		   *erase = args->value[OPT_ERASE_BLOCK] ?: "512K";
	uint64_t ms = 0, writes = 0;

	if (gap && (!parse_number(gap, &ms) || ms > U32_MAX))
		return bad_value(args, OPT_MAX_GAP, gap, "a whole number of milliseconds");
	if (every && (!parse_number(every, &writes) || writes > U32_MAX))
		return bad_value(args, OPT_FLUSH_EVERY, every,
				 "a number of writes, or 0 for never");
	if (warmup && !parse_amount(warmup, &study->warmup))
		return bad_value(args, OPT_WARMUP, warmup,
				 "a number of requests, or a share such as 50%");
	if (reca_parse_size(erase, &study->erase_block) || !study->erase_block)
		return bad_value(args, OPT_ERASE_BLOCK, erase, "a size such as 2M");
	if (gap)
		study->base.max_gap_ns = ms * NSEC_PER_MSEC;
	if (every)
		study->base.flush_every = writes;
	return STATUS_DONE;
}

static enum status take_callers(struct study *study, const struct arguments *args)
{
	const char *text = args->value[OPT_CALLERS] ?: "1";
	uint64_t callers;

	if (!parse_number(text, &callers) || !callers || callers > MAX_CALLERS)
		return bad_value(args, OPT_CALLERS, text, "a number from 1 to 1024");
	if (callers > 1 && args->given & OPT(MAX_GAP))
		return bad_usage(args->command,
				 "--max-gap is for one caller: several make no pauses");
	study->base.callers = callers;
	return STATUS_DONE;
}

static enum status take_classes(struct study *study, const char *path)
{
	struct reca_class_table update;

	if (path && classfile_read(path, &update))
		return STATUS_FAILED;
	if (path && reca_classes_merge(&study->classes, &update))
		return fail("%s: %s", path, update.message);
	return STATUS_DONE;
}

enum status study_configure(struct study *study, const struct arguments *args)
{
	struct spool *spool = &study->spool;
	char choices[256];

	spool->format = args->value[OPT_FORMAT];
	spool->only_volume = args->value[OPT_VOLUME];
	if (spool->format && !trace_format_known(spool->format, choices, sizeof(choices)))
		return bad_value(args, OPT_FORMAT, spool->format, choices);
	return take_sizes(study, args) ?: take_levels(study, args) ?: take_tiers(study, args) ?:
	       take_replay(study, args) ?: take_callers(study, args) ?:
	       take_knobs(args, &study->base.knobs) ?:
	       take_model(args, OPT_DISK_MODEL, &study->base.drives[RECA_DISK]) ?:
	       take_model(args, OPT_SSD_MODEL, &study->base.drives[RECA_SSD]) ?:
	       take_model(args, OPT_READ_SSD_MODEL, &study->base.drives[RECA_READ_SSD]) ?:
	       take_classes(study, args->value[OPT_CLASSES]);
}
