// SPDX-License-Identifier: GPL-2.0
/* Tells the log, udev and tracing of each switch and each change of state. */
#define pr_fmt(fmt) "reca: " fmt

#include "device.h"

#define VAR_SIZE	96

static void announce_switch(struct reca_device *rd, const struct reca_switch *sw)
{
	const char *mode = reca_mode_names[sw->settings.mode], *policy = sw->settings.policy->name;
	char event[] = "RECA_EVENT=switch", vars[4][VAR_SIZE];
	char *envp[6] = { event, vars[0], vars[1], vars[2], vars[3] };

	pr_info_ratelimited(
		"%s: switch: class %s, line size %uK, write policy %s, eviction policy %s\n",
		dev_name(&rd->dev), sw->class, sw->settings.line_size >> 10, mode, policy);
	trace_reca_switch(rd->env.devt, sw->class, sw->settings.line_size, mode, policy);
	snprintf(vars[0], VAR_SIZE, "RECA_CLASS=%s", sw->class);
	snprintf(vars[1], VAR_SIZE, "RECA_LINE_SIZE=%u", sw->settings.line_size);
	snprintf(vars[2], VAR_SIZE, "RECA_WRITE_POLICY=%s", mode);
	snprintf(vars[3], VAR_SIZE, "RECA_EVICTION_POLICY=%s", policy);
	kobject_uevent_env(&rd->dev.kobj, KOBJ_CHANGE, envp);
	sysfs_notify(&rd->dev.kobj, NULL, "workload_class");
}

static void announce_state(struct reca_device *rd, const struct reca_status *status)
{
	const char *ssd = reca_ssd_state_names[status->ssds[RECA_SSD]];
	const char *read_ssd = reca_ssd_state_names[status->ssds[RECA_READ_SSD]];
	char event[] = "RECA_EVENT=state", vars[3][VAR_SIZE];
	char *envp[5] = { event, vars[0], vars[1], vars[2] };
	const char *name = dev_name(&rd->dev);

	if (status->state != RECA_RUNNING && rd->tiered)
		pr_crit("%s: failed: the SSD gives errors, and holds part of the volume\n", name);
	else if (status->state == RECA_FAILED)
		pr_crit("%s: failed: the SSD gives errors, and holds %llu KiB that the disk lacks\n",
			name, status->dirty_bytes >> 10);
	else if (status->state == RECA_DEGRADED && status->ssds[RECA_READ_SSD])
		pr_err("%s: degraded: the write SSD is %s and the read SSD %s; nothing new gets dirty\n",
		       name, ssd, read_ssd);
	else if (status->state == RECA_DEGRADED && status->ssds[RECA_SSD] == RECA_SSD_MISSING)
		pr_err("%s: degraded: the SSD is missing or unusable; the disk serves alone\n",
		       name);
	else if (status->state == RECA_DEGRADED)
		pr_err("%s: degraded: the SSD gave errors; the disk has all data and serves alone\n",
		       name);
	else
		pr_info("%s: %s\n", name, reca_state_names[status->state]);
	snprintf(vars[0], VAR_SIZE, "RECA_STATE=%s", reca_state_names[status->state]);
	snprintf(vars[1], VAR_SIZE, "RECA_SSD_STATE=%s", ssd);
	snprintf(vars[2], VAR_SIZE, "RECA_READ_SSD_STATE=%s", read_ssd);
	kobject_uevent_env(&rd->dev.kobj, KOBJ_CHANGE, envp);
	sysfs_notify(&rd->dev.kobj, NULL, "state");
}

static void announce_write_back(struct reca_device *rd)
{
	char event[] = "RECA_EVENT=write_back";
	char *envp[2] = { event };

	if (rd->announced_write_back || !READ_ONCE(rd->engine.write_back_used))
		return;
	rd->announced_write_back = true;
	kobject_uevent_env(&rd->dev.kobj, KOBJ_CHANGE, envp);
	sysfs_notify(&rd->dev.kobj, NULL, "write_back_used");
}

/* Writes wait for the record to say so. */
static void announce_cold(struct reca_device *rd, const struct reca_status *status)
{
	char event[] = "RECA_EVENT=must_start_cold";
	char *envp[2] = { event };

	if (status->must_start_cold && !rd->announced_cold) {
		pr_err("%s: the SSD cannot be told that its clean pages are out of date: the next start must be cold\n",
		       dev_name(&rd->dev));
		kobject_uevent_env(&rd->dev.kobj, KOBJ_CHANGE, envp);
		sysfs_notify(&rd->dev.kobj, NULL, "must_start_cold");
	}
	rd->announced_cold = status->must_start_cold;
}

static bool is_news(const struct reca_device *rd, const struct reca_status *status)
{
	return status->state != rd->announced_state ||
	       (status->state == RECA_DEGRADED &&
		memcmp(status->ssds, rd->announced_ssds, sizeof(status->ssds)));
}

static void announce(struct work_struct *work)
{
	struct reca_device *rd = container_of(work, struct reca_device, env.notify);
	struct reca_status status;
	enum reca_phase phase;
	struct reca_switch sw;

	while (READ_ONCE(rd->announcing) && reca_analyzer_next_switch(&rd->engine.steering.analyzer,
								      rd->announced_switch, &sw)) {
		rd->announced_switch = sw.number;
		announce_switch(rd, &sw);
	}
	if (!READ_ONCE(rd->announcing))
		return;
	announce_write_back(rd);
	phase = reca_engine_status(&rd->engine, &status);
	announce_cold(rd, &status);
	/* The other phases pass within one command. */
	if (phase == RECA_PHASE_RUNNING || phase == RECA_PHASE_DETACHED)
		reca_advice_follow(rd, status.cache_bytes);
	if ((phase == RECA_PHASE_RUNNING || phase == RECA_PHASE_DETACHED) && is_news(rd, &status)) {
		rd->announced_state = status.state;
		memcpy(rd->announced_ssds, status.ssds, sizeof(status.ssds));
		announce_state(rd, &status);
	}
}

void reca_events_init(struct reca_device *rd)
{
	INIT_WORK(&rd->env.notify, announce);
}

void reca_events_enable(struct reca_device *rd, bool enable)
{
	WRITE_ONCE(rd->announcing, enable);
	if (enable)
		reca_env_notify(&rd->env);
	else
		flush_work(&rd->env.notify);
}
