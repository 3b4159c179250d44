/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Is included before all else in the mutant explorer. The rules that $RECA_BROKEN_RULE and
 * $RECA_BROKEN_TWIN name are false.
 */
#ifndef RECA_MUTANT_H
#define RECA_MUTANT_H

#include <stdlib.h>
#include <string.h>

#define RECA_RULE(name)								\
	({									\
		static signed char holds_;					\
										\
		if (!holds_)							\
			holds_ = strcmp(getenv("RECA_BROKEN_RULE") ?: "", #name) &&	\
				 strcmp(getenv("RECA_BROKEN_TWIN") ?: "", #name) ? 1 : -1; \
		holds_ > 0;							\
	})

#endif
