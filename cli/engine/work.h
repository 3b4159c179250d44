/* SPDX-License-Identifier: GPL-2.0 */
/* Work and timers, as every host in user space keeps them: in lists. */
#ifndef RECA_WORK_H
#define RECA_WORK_H

#include "kernel_shim.h"

struct reca_work {
	struct list_head link;
	void (*fn)(struct reca_work *work);
	bool queued;
};

struct reca_timer {
	struct list_head link;
	struct reca_env *env;
	struct reca_work *work;
	u64 expires;
	bool armed;
};

#endif
