// SPDX-License-Identifier: GPL-2.0
#include "watch.h"

void watch_disk(const struct live *live)
{
}

bool watch_covers(const struct blockdev *disk, const struct ssds *ssds, char why[REASON_SIZE])
{
	format_text(why, REASON_SIZE, "its contents are not known");
	return false;
}
