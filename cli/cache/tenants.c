// SPDX-License-Identifier: GPL-2.0
#include "control.h"
#include "snapshot.h"
#include "sysfs.h"
#include "tenants.h"

/* In the order of a line in sysfs. */
static const char *const figure_names[] = {
	"cached_bytes", "read_hits", "read_misses", "write_hits", "write_misses",
};

struct running_tenant {
	struct tenant tenant;
	uint64_t figures[ARRAY_SIZE(figure_names)];
};

static const char *next_word(char **words)
{
	return strsep(words, " ") ?: "";
}

static bool read_tenant(const char *dir, const char *file, struct running_tenant *running)
{
	struct tenant *tenant = &running->tenant;
	char line[2 * RECA_CGROUP_SIZE], *words = line;

	if (!sysfs_read(dir, file, line, sizeof(line)) ||
	    reca_parse_amount(next_word(&words), &tenant->reserve) ||
	    reca_parse_amount(next_word(&words), &tenant->limit))
		return false;
	tenant->bypass = !strcmp(next_word(&words), "1");
	for (size_t i = 0; i < ARRAY_SIZE(figure_names); i++)
		if (!parse_number(next_word(&words), &running->figures[i]))
			return false;
	return words && FORMAT(tenant->cgroup, "%s", words);
}

static int by_cgroup(const void *a, const void *b)
{
	const struct running_tenant *x = a, *y = b;

	return strcmp(x->tenant.cgroup, y->tenant.cgroup);
}

/* Returns how many there are. */
static size_t read_tenants(const struct live *live, struct running_tenant running[RECA_MAX_TENANTS])
{
	struct names files = {};
	char dir[PATH_MAX];
	size_t count = 0;

	FORMAT(dir, "%s/tenants", live->dir);
	names_add_dir(&files, dir, "");
	for (size_t i = 0; i < files.count && count < RECA_MAX_TENANTS; i++)
		count += read_tenant(dir, files.name[i], &running[count]);
	names_free(&files);
	qsort(running, count, sizeof(*running), by_cgroup);
	return count;
}

static enum status send_tenant(const char *name, const struct tenant *tenant, bool remove)
{
	struct reca_tenancy tenancy = {
		.flags = remove ? RECA_TENANT_REMOVE : tenant->bypass ? RECA_TENANT_BYPASS : 0,
		.reserve = tenant->reserve,
		.limit = tenant->limit,
	};

	FORMAT(tenancy.name, "%s", name);
	FORMAT(tenancy.cgroup, "%s", tenant->cgroup);
	return control_call(RECA_IOC_TENANT, "change the tenants of", name, &tenancy,
			    tenancy.message);
}

enum status tenants_send(const struct live *live, struct tenant_list *tenants)
{
	struct running_tenant running[RECA_MAX_TENANTS];
	size_t count = read_tenants(live, running);
	enum status status = STATUS_DONE;

	for (size_t i = 0; !status && i < count; i++)
		if (!tenant_list_find(tenants, running[i].tenant.cgroup))
			status = send_tenant(live->name, &running[i].tenant, true);
	for (size_t i = 0; !status && i < tenants->count; i++)
		status = send_tenant(live->name, &tenants->tenant[i], false);
	return status;
}

enum status tenants_follow_record(const struct live *live)
{
	struct tenant_list tenants;

	return tenantfile_load(live->name, &tenants) ?: tenants_send(live, &tenants);
}

/* An amount is text even when it is a number, as it may be a percentage. */
static json_object *add_tenant(json_object *array, const struct tenant *tenant)
{
	json_object *object = json_append_object(array);

	json_add_text(object, "cgroup", tenant->cgroup);
	json_add_text(object, "reserve", amount_text(tenant->reserve).text);
	json_add_text(object, "limit", amount_text(tenant->limit).text);
	json_add_flag(object, "bypass", tenant->bypass);
	return object;
}

void tenants_add_running(json_object *array, const struct live *live)
{
	struct running_tenant running[RECA_MAX_TENANTS];
	size_t count = read_tenants(live, running);

	for (size_t i = 0; i < count; i++) {
		json_object *object = add_tenant(array, &running[i].tenant);

		for (size_t figure = 0; figure < ARRAY_SIZE(figure_names); figure++)
			json_add_number(object, figure_names[figure], running[i].figures[figure]);
	}
}

void tenants_add_recorded(json_object *array, const struct tenant_list *tenants)
{
	for (size_t i = 0; i < tenants->count; i++)
		add_tenant(array, &tenants->tenant[i]);
}

static void append_amount(char text[REASON_SIZE], json_object *tenant, const char *key,
			  const char *usual)
{
	const char *amount = snapshot_text(tenant, NULL, key);
	char phrase[64];
	uint64_t bytes;

	if (!strcmp(amount, usual))
		return;
	FORMAT(phrase, "%s %s", key,
	       parse_number(amount, &bytes) ? human_size(bytes).text : amount);
	append_word(text, REASON_SIZE, phrase);
}

const char *tenants_share(json_object *tenant, char text[REASON_SIZE])
{
	*text = '\0';
	if (snapshot_number(tenant, NULL, "bypass"))
		return "bypass";
	append_amount(text, tenant, "reserve", "0");
	append_amount(text, tenant, "limit", "100%");
	return *text ? text : "any";
}

void tenants_print(json_object *array)
{
	static const char *const titles[] = {
		"TENANT", "SHARE", "CACHED", "READ-HITS", "READ-MISSES", "WRITE-HITS", "WRITE-MISSES",
	};
	struct table table = { .columns = ARRAY_SIZE(titles), .right = ~3U };
	char share[REASON_SIZE];

	table_add_row(&table, titles);
	for (size_t i = 0; i < json_object_array_length(array); i++) {
		json_object *tenant = json_object_array_get_idx(array, i);

		table_add(&table, "%s", snapshot_text(tenant, NULL, "cgroup"));
		table_add(&table, "%s", tenants_share(tenant, share));
		table_add(&table, "%s",
			  !snapshot_field(tenant, NULL, "cached_bytes") ?
				  "-" :
				  human_size(snapshot_number(tenant, NULL, "cached_bytes")).text);
		for (size_t figure = 1; figure < ARRAY_SIZE(figure_names); figure++)
			table_add(&table, "%s", snapshot_text(tenant, NULL, figure_names[figure]));
	}
	table_print(&table);
}
