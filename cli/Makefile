# SPDX-License-Identifier: GPL-2.0
# Builds recactl. WERROR=1 makes warnings errors; BUILD names the folder for objects.

top := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))..)
BUILD ?= $(top)/build/cli
PROGRAM ?= $(top)/cli/recactl
PKG_CONFIG ?= pkg-config

packages := blkid mount smartcols uuid json-c zlib libzstd
include $(top)/cli/engine/sources.mk
sources := $(wildcard $(top)/cli/*.c $(top)/cli/*/*.c) $(engine)
# Never beside the sources: kbuild puts its own objects of the engine there.
objects := $(sources:$(top)/%.c=$(BUILD)/%.o)

cppflags := $(addprefix -I$(top)/,driver driver/include cli cli/engine) -D_GNU_SOURCE \
	-D_FILE_OFFSET_BITS=64 $(shell $(PKG_CONFIG) --cflags $(packages))
cflags := -std=gnu11 -O2 -pthread -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare \
	$(if $(filter 1,$(WERROR)),-Werror)
libs := $(shell $(PKG_CONFIG) --libs $(packages)) -lm

include $(top)/cli/program.mk
