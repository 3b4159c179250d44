// SPDX-License-Identifier: GPL-2.0
/* A tiered volume's SSD and its disk are replaced in turn. */
#include "rig.h"

unsigned int replacements;

static int turn(struct disk *d, enum reca_dev dev, char *why)
{
	static const char disk_id[RECA_DISK_ID_SIZE] = "spare";
	int error;

	pthread_rwlock_wrlock(&d->gate);
	reca_engine_suspend(&d->engine);
	error = reca_replace_turn(&d->engine, why) ?: reca_replace_switch(&d->engine, disk_id, why);
	if (!error) {
		put_spare_in_place(dev);
		reca_replace_end(&d->engine);
		replacements++;
	}
	reca_engine_resume(&d->engine);
	pthread_rwlock_unlock(&d->gate);
	return error;
}

void replace_device(struct disk *d)
{
	enum reca_dev dev = replacements % 2 ? RECA_DISK : RECA_SSD;
	char why[RECA_MESSAGE_SIZE];
	int error;

	if (d->engine.replacement.copier)
		error = reca_replace_step(&d->engine, why) ?: turn(d, dev, why);
	else
		error = reca_replace_begin(&d->engine, dev, false, why) ?: turn(d, dev, why);
	if (error < 0)
		errx(1, "%s", why);
}
