/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the tests of the engine's parts share: an environment with no devices, which must not leak.
 */
#ifndef RECA_PART_H
#define RECA_PART_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "reca_types.h"

#include <cmocka.h>

static struct reca_env env;

static int start_env(void **state)
{
	static const struct reca_backend backend;

	reca_env_init(&env, &backend, 1);
	return 0;
}

static int end_env(void **state)
{
	return env.memory_bytes ? -1 : 0;
}

#define test(name)	cmocka_unit_test_setup_teardown(name, start_env, end_env)

#endif
