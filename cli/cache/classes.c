// SPDX-License-Identifier: GPL-2.0
#include <sys/ioctl.h>
#include <unistd.h>

#include "analyzer/classes.h"
#include "classes.h"
#include "files/classfile.h"
#include "module.h"

static enum status ask_driver(unsigned long request, const char *verb,
			      struct reca_class_table *table)
{
	int fd = module_open();
	int err;

	if (fd < 0)
		return STATUS_FAILED;
	err = ioctl(fd, request, table) ? -errno : 0;
	close(fd);
	if (err && *table->message)
		return fail("cannot %s the classes: %.*s", verb, RECA_MESSAGE_SIZE, table->message);
	return err ? fail_errno(err, "cannot %s the classes", verb) : STATUS_DONE;
}

enum status classes_get(struct reca_class_table *table)
{
	memset(table, 0, sizeof(*table));
	if (module_is_loaded())
		return ask_driver(RECA_IOC_GET_CLASSES, "read", table);
	reca_classes_default(table);
	return STATUS_DONE;
}

enum status classes_load(const char *path)
{
	struct reca_class_table table;

	return classfile_read(path, &table) ?: ask_driver(RECA_IOC_LOAD_CLASSES, "load", &table);
}
