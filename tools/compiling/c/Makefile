# `make check` compares the library with Python's kernels, and times it. `make example` builds example.c.
# For your own toolchain and board, set CC, TARGET_FLAGS, and RUN: the command that starts a program there.

ifeq ($(origin CC),default)
CC = ${compiler}
endif
TARGET_FLAGS ?= ${flags}
CFLAGS ?= -std=c99 -O2 -Wall -Wextra

ifneq ($(shell uname -m),${machine})
EMULATOR = ${emulator}
endif
QEMU = $(firstword $(EMULATOR))
RUN ?= $(if $(shell command -v -- $(QEMU)-static),$(patsubst $(QEMU),$(QEMU)-static,$(EMULATOR)),$(EMULATOR))

need = $(if $(1),$(if $(shell command -v $(firstword $(1))),,\
	$(error $(firstword $(1)) is missing; on Debian, run: sudo apt install ${packages})))

.PHONY: all check clean

all: example run-check

check: run-check
	$(call need,$(RUN))$(RUN) ./run-check
	$(if $(findstring qemu,$(RUN)),@echo "These are an emulator's times. They say nothing of a board.")

run-check: check.c vectors.h lifesign.h liblifesign.a
	$(call need,$(CC))$(CC) $(CFLAGS) $(TARGET_FLAGS) check.c liblifesign.a $(LDFLAGS) -o $@

example: example.c lifesign.h liblifesign.a
	$(call need,$(CC))$(CC) $(CFLAGS) $(TARGET_FLAGS) example.c liblifesign.a $(LDFLAGS) -o $@

clean:
	rm -f example run-check
