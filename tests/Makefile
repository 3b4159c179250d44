# SPDX-License-Identifier: GPL-2.0
# The user-space programs that the tests need, built under build/tests.

top := $(abspath ..)
out := $(top)/build/tests
sources = $(patsubst $(top)/%,%,$(wildcard $(addprefix $(top)/,$(1))))
objects = $(patsubst %.c,$(out)/obj/%.o,$(1))

packages := blkid mount smartcols uuid json-c zlib libzstd
CPPFLAGS := $(addprefix -I$(top)/,driver driver/include cli cli/engine) -D_GNU_SOURCE \
	-D_FILE_OFFSET_BITS=64 $(shell pkg-config --cflags $(packages)) \
	$(patsubst -I%,-isystem %,$(shell pkg-config --silence-errors --cflags openblas))
CFLAGS := -std=gnu11 -g -O2 -pthread -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare -Werror
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer \
	-DRECA_LOCKDEP
# For crash/recycle.c.
RECYCLE := -Wl,--wrap=posix_memalign,--wrap=free
LDLIBS := $(shell pkg-config --libs $(packages)) -lm

include $(top)/cli/engine/sources.mk
product := $(filter-out cli/main.c,$(call sources,cli/*.c cli/*/*.c)) $(engine:$(top)/%=%)
unit := $(call sources,tests/unit/test_*.c)
crash := $(call sources,tests/crash/*.c)
tools := $(call sources,tests/vm/tools/*.c)
sample := tests/images/host.c tests/images/sample.c tests/images/pool.c
fuzzers := $(call sources,tests/fuzz/fuzz_*.c)
fuzzed := $(filter driver/%,$(product)) $(sample) tests/fuzz/metadata.c $(addprefix cli/, \
	engine/env.c engine/crc32c.c engine/lockdep.c engine/remains.c files/classfile.c files/config.c files/keyfile.c settings.c meter.c util.c \
	names.c sysfs.c) $(call sources,cli/device/*.c cli/trace/*.c) rnn/model.c rnn/lstm.c
fuzz_objects = $(patsubst %.c,$(out)/fuzz-obj/%.o,$(1))

.PHONY: unit explore mutant tsan fuzz images tools bench recactl rnn cppflags
.SECONDARY:
.DELETE_ON_ERROR:

unit: $(unit:tests/unit/%.c=$(out)/%)
explore: $(if $(crash),$(out)/explore)
mutant: $(out)/mutant
tsan: $(out)/tsan
fuzz: $(fuzzers:tests/fuzz/%.c=$(out)/%)
images: $(out)/make-images
tools: $(tools:tests/vm/tools/%.c=$(out)/tools/%)

bench: $(out)/workload $(out)/threads $(out)/journal

rnn:
	$(MAKE) -C $(top)/rnn WERROR=1

recactl:
	$(MAKE) -C $(top)/cli WERROR=1

cppflags:
	@echo $(CPPFLAGS)

# With the sanitizers, -O1 compiles in half the time. Only the explorer runs long enough to repay more.
$(out)/obj/cli/%.o $(out)/obj/tests/unit/%.o $(out)/fuzz-obj/%.o $(out)/tsan-obj/%.o: CFLAGS += -O1

$(out)/obj/%.o: $(top)/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) $(SANITIZE) -MMD -MP -c -o $@ $<

# q, not r: files in different folders may share a name.
$(out)/libreca.a: $(call objects,$(product))
	rm -f $@
	$(AR) qcs $@ $^

$(out)/test_%: $(out)/obj/tests/unit/test_%.o $(out)/libreca.a
	$(CC) $(CFLAGS) $(SANITIZE) -o $@ $^ $(LDLIBS) -lcmocka

$(out)/explore: $(call objects,$(crash)) $(out)/libreca.a
	$(CC) $(CFLAGS) $(SANITIZE) $(RECYCLE) -o $@ $^ $(LDLIBS)

# With no sanitizers, which is several times faster: the model must do the catching.
mutated := $(patsubst %.c,$(out)/mutant-obj/%.o,$(crash) $(filter driver/%,$(product)) cli/engine/env.c cli/engine/crc32c.c \
	cli/engine/remains.c)

$(out)/mutant-obj/%.o: $(top)/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -include crash/mutant.h -MMD -MP -c -o $@ $<

$(out)/mutant: $(mutated)
	$(CC) $(CFLAGS) $(RECYCLE) -o $@ $^ -lz

# The engine in an environment of real threads. Its fences only back up accesses that are atomic anyway.
threaded := $(patsubst %.c,$(out)/tsan-obj/%.o,$(call sources,tests/threads/*.c) \
	$(filter driver/%,$(product)) cli/engine/lockdep.c cli/engine/crc32c.c)

$(out)/tsan-obj/%.o: $(top)/%.c Makefile
	@mkdir -p $(@D)
	$(CC) -Ithreads $(CPPFLAGS) $(CFLAGS) -DRECA_LOCKDEP -fsanitize=thread -Wno-tsan -MMD -MP -c -o $@ $<

$(out)/tsan: $(threaded)
	$(CC) $(CFLAGS) -fsanitize=thread -o $@ $^ -lz

$(out)/make-images: $(call objects,tests/images/make-images.c $(sample)) $(out)/libreca.a
	$(CC) $(CFLAGS) $(SANITIZE) -o $@ $^ $(LDLIBS)

$(out)/fuzz-obj/%.o: $(top)/%.c Makefile
	@mkdir -p $(@D)
	clang $(CPPFLAGS) $(CFLAGS) $(SANITIZE) -fsanitize=fuzzer-no-link -MMD -MP -c -o $@ $<

$(out)/libfuzzed.a: $(call fuzz_objects,$(fuzzed))
	rm -f $@
	$(AR) qcs $@ $^

$(out)/fuzz_%: $(call fuzz_objects,tests/fuzz/fuzz_%.c tests/fuzz/entry.c) $(out)/libfuzzed.a
	clang $(CFLAGS) $(SANITIZE) -fsanitize=fuzzer -o $@ $^ $(LDLIBS)

$(out)/fuzz_trace: LDLIBS += $(shell pkg-config --libs libarchive)
$(out)/fuzz_model: LDLIBS += $(shell pkg-config --libs openblas)

# Without the sanitizers, from the objects of recactl itself.
$(out)/workload $(out)/threads $(out)/journal: $(out)/%: bench/%.c recactl
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -o $@ $< $(product:%.c=$(top)/build/cli/%.o) $(LDLIBS)

# Static, because the dynamic linker is most of a short program's time under emulation.
$(out)/tools/%: vm/tools/%.c $(wildcard vm/tools/*.h) Makefile
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -static -o $@ $< -lz

-include $(patsubst %.o,%.d,$(call objects,$(product) $(unit) $(crash)))
-include $(mutated:.o=.d) $(threaded:.o=.d)
-include $(wildcard $(out)/obj/tests/images/*.d)
-include $(patsubst %.o,%.d,$(call fuzz_objects,$(fuzzed) $(fuzzers) tests/fuzz/entry.c))
