# SPDX-License-Identifier: GPL-2.0
# Builds reca-advise. WERROR=1 makes warnings errors; BUILD names the folder for objects.

top := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))..)
BUILD ?= $(top)/build/rnn
PROGRAM ?= $(top)/rnn/reca-advise
PKG_CONFIG ?= pkg-config

packages := openblas uuid zlib libzstd
borrowed := $(addprefix $(top)/cli/,util.c meter.c sysfs.c cache/control.c cache/module.c \
	sim/drive.c trace/*.c) $(top)/driver/lib/text.c $(top)/driver/analyzer/shadow.c
objects := $(patsubst $(top)/%.c,$(BUILD)/%.o,$(wildcard $(top)/rnn/*.c $(borrowed)))

cppflags := $(addprefix -I$(top)/,driver driver/include cli cli/engine) -D_GNU_SOURCE \
	-D_FILE_OFFSET_BITS=64 -DPROGRAM_NAME='"reca-advise"' \
	$(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(packages)))
# In sections, so that what is borrowed does not bring the rest of recactl along.
cflags := -std=gnu11 -O2 -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare \
	-ffunction-sections -fdata-sections $(if $(filter 1,$(WERROR)),-Werror)
libs := -Wl,--gc-sections,--as-needed $(shell $(PKG_CONFIG) --libs $(packages)) -lm

include $(top)/cli/program.mk

$(objects): | openblas

openblas:
	@$(PKG_CONFIG) --exists $@ || { echo 'OpenBLAS is missing: install libopenblas-dev' >&2; exit 1; }

.PHONY: openblas
