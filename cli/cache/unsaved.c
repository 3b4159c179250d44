// SPDX-License-Identifier: GPL-2.0
#include "losses.h"
#include "unsaved.h"

void unsaved_report_list(const char *name, const struct offline_list *list, const char *what)
{
	losses_report(name, list->extents, list->count, what);
	if (list->unlisted_bytes)
		notice("%s: the list leaves out another %s", name,
		       human_size(list->unlisted_bytes).text);
}

void unsaved_report(struct offline_ssds ssds, const char *what)
{
	struct offline_report report;
	struct offline_list dirty = {};

	if (offline_list_dirty(ssds, &report, &dirty))
		notice("cannot list the dirty sectors: %s", report.message);
	else
		unsaved_report_list(report.name, &dirty, what);
	free(dirty.extents);
}
