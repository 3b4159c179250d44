// SPDX-License-Identifier: GPL-2.0
#include "cgroup.h"
#include "record.h"
#include "tenantfile.h"

enum { KEY_CGROUP, KEY_RESERVE, KEY_LIMIT, KEY_BYPASS, NR_KEYS };

static const char *const keys[NR_KEYS] = { "cgroup", "reserve", "limit", "bypass" };

struct tenant_parser {
	struct tenant_list *tenants;
	struct tenant *current;
	uint64_t seen;
};

struct short_text amount_text(uint64_t amount)
{
	struct short_text result;

	reca_format_amount(amount, result.text);
	return result;
}

struct tenant *tenant_list_find(struct tenant_list *tenants, const char *cgroup)
{
	for (size_t i = 0; i < tenants->count; i++)
		if (!strcmp(tenants->tenant[i].cgroup, cgroup))
			return &tenants->tenant[i];
	return NULL;
}

struct tenant *tenant_list_add(struct tenant_list *tenants, const char *cgroup)
{
	struct tenant *tenant = &tenants->tenant[tenants->count];

	if (tenants->count == RECA_MAX_TENANTS)
		return NULL;
	tenants->count++;
	*tenant = (struct tenant){ .limit = RECA_ALL };
	FORMAT(tenant->cgroup, "%s", cgroup);
	return tenant;
}

void tenant_list_remove(struct tenant_list *tenants, struct tenant *tenant)
{
	memmove(tenant, tenant + 1,
		(tenants->tenant + --tenants->count - tenant) * sizeof(*tenant));
}

static int end_tenant(struct keyfile *file, const struct tenant_parser *parser)
{
	if (parser->current && !*parser->current->cgroup)
		return keyfile_error(file, "tenant %zu has no 'cgroup'", parser->tenants->count);
	return 0;
}

static int parse_section(struct keyfile *file, const char *name, void *context)
{
	struct tenant_parser *parser = context;

	if (strcmp(name, "tenant") != 0)
		return keyfile_error(file, "expected [tenant], not [%.64s]", name);
	if (end_tenant(file, parser))
		return -EINVAL;
	parser->seen = 0;
	parser->current = tenant_list_add(parser->tenants, "");
	return parser->current ?
		       0 :
		       keyfile_error(file, "a cache has at most %d tenants", RECA_MAX_TENANTS);
}

static int set_cgroup(struct keyfile *file, struct tenant_parser *parser, const char *value)
{
	char cgroup[RECA_CGROUP_SIZE];
	const char *fault = cgroup_parse(value, cgroup);

	if (fault)
		return keyfile_error(file, "bad cgroup '%.80s': %s", value, fault);
	if (tenant_list_find(parser->tenants, cgroup))
		return keyfile_error(file, "%s is a tenant twice", cgroup);
	FORMAT(parser->current->cgroup, "%s", cgroup);
	return 0;
}

static int parse_pair(struct keyfile *file, const char *name, const char *value, void *context)
{
	struct tenant_parser *parser = context;
	struct tenant *tenant = parser->current;
	int key = find_word(keys, NR_KEYS, name);

	if (key < 0)
		return keyfile_error(file, "unknown key '%.64s'", name);
	if (!tenant)
		return keyfile_error(file, "'%s' comes before any [tenant]", name);
	if (keyfile_once(file, &parser->seen, key, name))
		return -EINVAL;
	if (key == KEY_CGROUP)
		return set_cgroup(file, parser, value);
	if (key == KEY_BYPASS ?
		    parse_flag(value, &tenant->bypass) :
		    !reca_parse_amount(value, key == KEY_LIMIT ? &tenant->limit : &tenant->reserve))
		return 0;
	return keyfile_error(file, "expected %s, not '%.64s'",
			     key == KEY_BYPASS ? "yes or no" : AMOUNT_RULE, value);
}

int tenantfile_parse(struct keyfile *file, struct tenant_list *tenants)
{
	static const struct keyfile_ops ops = { .section = parse_section, .pair = parse_pair };
	struct tenant_parser parser = { .tenants = tenants };

	tenants->count = 0;
	return keyfile_parse(file, &ops, &parser) ?: end_tenant(file, &parser);
}

bool tenantfile_read(const char *name, struct tenant_list *tenants, char why[REASON_SIZE])
{
	struct keyfile file;
	char path[PATH_MAX];
	int err;

	record_path_beside(name, RECORD_TENANTS, path);
	err = record_load_text(path, &file) ?: tenantfile_parse(&file, tenants);
	if (err)
		tenants->count = 0;
	if (err && err != -ENOENT)
		format_text(why, REASON_SIZE, "%s", file.error);
	keyfile_release(&file);
	return !err || err == -ENOENT;
}

enum status tenantfile_load(const char *name, struct tenant_list *tenants)
{
	char why[REASON_SIZE];

	return tenantfile_read(name, tenants, why) ? STATUS_DONE : fail("%s", why);
}

static void print_tenant(FILE *stream, const struct tenant *tenant)
{
	fprintf(stream, "\n[tenant]\ncgroup = %s\n", tenant->cgroup);
	if (tenant->reserve)
		fprintf(stream, "reserve = %s\n", amount_text(tenant->reserve).text);
	if (tenant->limit != RECA_ALL)
		fprintf(stream, "limit = %s\n", amount_text(tenant->limit).text);
	if (tenant->bypass)
		fputs("bypass = yes\n", stream);
}

enum status tenantfile_save(const char *name, const struct tenant_list *tenants)
{
	enum status status;
	FILE *stream;
	size_t size;
	char *text;

	if (!tenants->count)
		return record_remove_beside(name, RECORD_TENANTS);
	stream = need_memory(open_memstream(&text, &size));
	fputs("# 'recactl tenant' writes this file anew, and keeps no comments.\n", stream);
	for (size_t i = 0; i < tenants->count; i++)
		print_tenant(stream, &tenants->tenant[i]);
	fclose(stream);
	status = record_save_beside(name, RECORD_TENANTS, need_memory(text), 0644);
	free(text);
	return status;
}
