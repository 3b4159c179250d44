// SPDX-License-Identifier: GPL-2.0
#include "cache/running.h"
#include "cache/tenants.h"
#include "cgroup.h"
#include "command.h"
#include "files/record.h"
#include "sysfs.h"

#define OPT_AMOUNTS	(OPT(LIMIT) | OPT(RESERVE))
#define OPT_CHANGES	(OPT_AMOUNTS | OPT(BYPASS) | OPT(REMOVE))

static enum status list_tenants(const struct arguments *args)
{
	struct tenant_list tenants;
	json_object *root, *array;
	struct live live;

	if (tenantfile_load(args->cache, &tenants))
		return STATUS_FAILED;
	root = need_memory(json_object_new_object());
	array = json_add_array(root, "tenants");
	if (live_find(args->cache, &live))
		tenants_add_running(array, &live);
	else
		tenants_add_recorded(array, &tenants);
	if (args->given & OPT(JSON))
		json_print(root);
	else if (json_object_array_length(array))
		tenants_print(array);
	else
		printf("'%s' has no tenants.\n", args->cache);
	json_object_put(root);
	return STATUS_DONE;
}

static enum status take_amount(const struct arguments *args, enum option_id id, u64 *amount)
{
	if (args->value[id] && reca_parse_amount(args->value[id], amount))
		return bad_value(args, id, args->value[id], AMOUNT_RULE);
	return STATUS_DONE;
}

static enum status take_request(const struct arguments *args, struct tenant *asked)
{
	const char *fault;

	if (!args->nr_operands)
		return bad_usage(args->command,
				 "tenant needs a cgroup, such as /system.slice/backup.service");
	if (!(args->given & OPT_CHANGES))
		return bad_usage(args->command,
				 "a cgroup needs --limit, --reserve, --bypass or --remove");
	if (args->given & OPT_AMOUNTS && args->given & (OPT(BYPASS) | OPT(REMOVE) | OPT(JSON)))
		return bad_usage(args->command,
				 "--limit and --reserve exclude --bypass, --remove and --json");
	fault = cgroup_parse(args->operands[0], asked->cgroup);
	if (fault)
		return bad_usage(args->command, "bad cgroup '%.80s': %s", args->operands[0], fault);
	return take_amount(args, OPT_LIMIT, &asked->limit) ?:
		       take_amount(args, OPT_RESERVE, &asked->reserve);
}

/* With no SSD to measure by, a size counts as no share of it. */
static double percent_of(uint64_t amount, uint64_t room)
{
	return amount & RECA_PERCENT ? amount & ~RECA_PERCENT : room ? 100.0 * amount / room : 0;
}

static bool exceeds(uint64_t reserve, uint64_t limit, uint64_t room)
{
	if (!((reserve ^ limit) & RECA_PERCENT))
		return reserve > limit;
	return room && percent_of(reserve, room) > percent_of(limit, room);
}

static enum status check_shares(const char *name, const struct tenant_list *tenants,
				const struct tenant *tenant)
{
	double reserved = 0;
	struct live live;
	uint64_t room = live_find(name, &live) ? sysfs_number(live.dir, "cache_bytes") : 0;

	for (size_t i = 0; i < tenants->count; i++)
		reserved += percent_of(tenants->tenant[i].reserve, room);
	if (tenant->reserve && reserved > 100)
		return fail("the reserves of the tenants of '%s' would add up to %.1f%% of its SSD",
			    name, reserved);
	if (exceeds(tenant->reserve, tenant->limit, room))
		return fail("the reserve of %s, %s, would be more than its limit, %s",
			    tenant->cgroup, amount_text(tenant->reserve).text,
			    amount_text(tenant->limit).text);
	return STATUS_DONE;
}

static enum status set_tenant(const struct arguments *args, const struct tenant *asked,
			      struct tenant_list *tenants)
{
	struct tenant *tenant = tenant_list_find(tenants, asked->cgroup) ?:
					tenant_list_add(tenants, asked->cgroup);

	if (!tenant)
		return fail(
			"'%s' has %d tenants, which is the limit; a parent cgroup can stand for several",
			args->cache, RECA_MAX_TENANTS);
	tenant->bypass = args->given & OPT(BYPASS);
	if (args->given & (OPT(LIMIT) | OPT(BYPASS)))
		tenant->limit = asked->limit;
	if (args->given & (OPT(RESERVE) | OPT(BYPASS)))
		tenant->reserve = asked->reserve;
	return check_shares(args->cache, tenants, tenant);
}

static enum status remove_tenant(const char *name, const char *cgroup, struct tenant_list *tenants)
{
	struct tenant *tenant = tenant_list_find(tenants, cgroup);

	if (!tenant)
		return fail("%s is no tenant of '%s'; 'recactl tenant -c %s' lists them", cgroup,
			    name, name);
	tenant_list_remove(tenants, tenant);
	return STATUS_DONE;
}

/* What the driver refuses must not be in force after the next start either. */
static enum status commit(const char *name, struct tenant_list *tenants, struct tenant_list *before)
{
	struct live live;

	if (tenantfile_save(name, tenants))
		return STATUS_FAILED;
	if (!live_find(name, &live) || !tenants_send(&live, tenants))
		return STATUS_DONE;
	tenantfile_save(name, before);
	return STATUS_FAILED;
}

static enum status change_tenant(const struct arguments *args, struct tenant *asked)
{
	struct tenant_list tenants, before;

	if (tenantfile_load(args->cache, &tenants))
		return STATUS_FAILED;
	before = tenants;
	/* One that was written into the file with its number is meant as it stands. */
	if (!tenant_list_find(&tenants, asked->cgroup) && cgroup_follow_guest(asked->cgroup))
		notice("libvirt numbers a guest anew at each start, so the tenant is %s",
		       asked->cgroup);
	if (args->given & OPT(REMOVE))
		return remove_tenant(args->cache, asked->cgroup, &tenants) ?:
			       commit(args->cache, &tenants, &before);
	if (set_tenant(args, asked, &tenants) || commit(args->cache, &tenants, &before))
		return STATUS_FAILED;
	cgroup_advise(asked->cgroup);
	return STATUS_DONE;
}

static enum status tenant(const struct arguments *args)
{
	struct tenant asked = { .limit = RECA_ALL };

	if (!args->nr_operands && !(args->given & OPT_CHANGES))
		return running_require_cache(args->cache, "have tenants in") ?: list_tenants(args);
	return take_request(args, &asked) ?: record_lock(args->cache) ?:
	       running_require_cache(args->cache, "have tenants in") ?: change_tenant(args, &asked);
}

const struct command cmd_tenant = {
	.name = "tenant",
	.summary = "give a cgroup a limit, a reserve or a bypass",
	.synopsis =
		"-c NAME [CGROUP [--limit SIZE] [--reserve SIZE] | --bypass | --remove] [--json]",
	.description =
		"Sets the share of a cgroup, with all below it, now and for later starts. What is not\n"
		"given stays as it was. With no CGROUP it lists the tenants, with their space and hits.\n\n"
		"CGROUP is as in /proc/PID/cgroup, or a folder under /sys/fs/cgroup. It need not exist\n"
		"yet. '#' in it stands for a number, and '*' for any part of one name. A guest of libvirt\n"
		"is followed over its restarts. SIZE is in bytes, or in percent of the SSD.\n",
	.examples =
		"  recactl tenant -c data /system.slice/backup.service --limit 2%\n"
		"  recactl tenant -c data /system.slice/mariadb.service --reserve 100G\n"
		"  recactl tenant -c data '/machine.slice/machine-qemu\\x2d7\\x2dweb.scope' --bypass\n",
	.required = OPT(CACHE),
	.optional = OPT_CHANGES | OPT(JSON),
	.exclusive = OPT(BYPASS) | OPT(REMOVE) | OPT(JSON),
	.max_operands = 1,
	.run = tenant,
};
