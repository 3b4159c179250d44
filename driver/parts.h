/* SPDX-License-Identifier: GPL-2.0 */
/* The steps that a set's life and an engine's are made of, for the files that make those moves. */
#ifndef RECA_PARTS_H
#define RECA_PARTS_H

#include "engine.h"

#define reca_for_each_engine(engine, set)	list_for_each_entry(engine, &(set)->engines, link)

/*
 * set.c. The second loads the map from where @stored has it. After a failure the caller frees the
 * parts.
 */
int reca_set_make_parts(struct reca_set *set, const struct reca_disk_super *sb,
			sector_t disk_sectors);
int reca_set_load(struct reca_set *set, const struct reca_disk_super *stored, u32 ram_pages,
		  const struct reca_members *members, char *why);
/* @lone is the engine that has the set to itself, or NULL. */
int reca_set_open(struct reca_set *set, struct reca_engine *lone, bool keeps_clean, char *why);
bool reca_set_all_suspended(struct reca_set *set);
/* A shared set that has been suspended is resumed with its first engine. */
void reca_set_resume(struct reca_set *set);
void reca_set_suspend(struct reca_set *set);
/* Returns once no task is left that could use a target. The second frees the rest. */
void reca_set_quiesce(struct reca_set *set);
void reca_set_free_parts(struct reca_set *set);

/* life.c */
void reca_engine_enter(struct reca_engine *engine, enum reca_phase phase);
int reca_engine_make_target(struct reca_engine *engine, struct reca_share *share);
void reca_engine_free_target(struct reca_engine *engine);
/* Frees the targets and the parts. The engines stay in the set. */
void reca_set_unload(struct reca_set *set);
int reca_engine_save_clean(struct reca_engine *engine);

/* engine.c. The first needs the engine's lock. */
void reca_engine_take_status(struct reca_engine *engine, struct reca_status *status);
/* An engine that comes to a set takes its knobs, unless it is the @first. */
void reca_engine_enlist(struct reca_engine *engine, struct reca_set *set, bool first);
void reca_engine_delist(struct reca_engine *engine);

#endif
