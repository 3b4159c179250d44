// SPDX-License-Identifier: GPL-2.0
/* Has the daemon's own program advise on a trace, so that recactl needs no models and no BLAS. */
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "study.h"
#include "trace/scratch.h"

#define ADVISER	"reca-advise"

struct exchange {
	FILE *file;
	struct reca_hint *hints;
	u64 number;
};

static enum status write_event(const struct trace_request *r, void *context)
{
	struct exchange *x = context;
	struct reca_event event = trace_event(r, ++x->number);

	return fwrite(&event, sizeof(event), 1, x->file) == 1 ?
	       STATUS_DONE : fail_errno(-errno, "cannot write a temporary file");
}

static enum status read_hint(const struct trace_request *r, void *context)
{
	struct exchange *x = context;
	struct reca_hint hint;

	x->number++;
	if (r->op != RECA_READ && r->op != RECA_WRITE)
		return STATUS_DONE;
	if (fread(&hint, sizeof(hint), 1, x->file) != 1 || hint.number != x->number ||
	    hint.verdict >= RECA_NR_HINTS || hint.keep >= RECA_NR_HINT_KEEPS ||
	    hint.ahead > RECA_HINT_MAX_AHEAD)
		return fail(ADVISER " gave no valid advice on request %llu", x->number);
	x->hints[x->number - 1] = hint;
	return STATUS_DONE;
}

static enum status run_adviser(const char *model, u64 cache_bytes, FILE *events, FILE *hints)
{
	struct short_text bytes;
	posix_spawn_file_actions_t actions;
	int err, result;
	pid_t pid;

	FORMAT(bytes.text, "%llu", cache_bytes);
	if (fflush(events))
		return fail_errno(-errno, "cannot write a temporary file");
	rewind(events);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, fileno(events), STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, fileno(hints), STDOUT_FILENO);
	err = posix_spawnp(&pid, ADVISER, &actions, NULL, (char *[]){
		ADVISER, "--pipe", "--cache-bytes", bytes.text, "--model", (char *)model, NULL
	}, environ);
	posix_spawn_file_actions_destroy(&actions);
	if (err)
		return fail_errno(-err, "cannot run " ADVISER ", of the package reca-rnn");
	if (waitpid(pid, &result, 0) != pid || result)
		return fail(ADVISER " could not advise with %s", model);
	rewind(hints);
	return STATUS_DONE;
}

enum status study_advise(struct study *study, const char *model, u64 cache_bytes,
			 const struct reca_hint **hints)
{
	struct exchange in = { .file = scratch_open() }, out = {};
	enum status status = STATUS_FAILED;

	out.file = in.file ? scratch_open() : NULL;
	out.hints = need_memory(calloc(study->spool.requests, sizeof(*out.hints)));
	study->hints[study->nr_hints++] = out.hints;
	*hints = out.hints;
	if (out.file) {
		status = spool_replay(&study->spool, write_event, &in) ?:
			 run_adviser(model, cache_bytes, in.file, out.file) ?:
			 spool_replay(&study->spool, read_hint, &out);
		fclose(out.file);
	}
	if (in.file)
		fclose(in.file);
	return status;
}
