# SPDX-License-Identifier: GPL-2.0
#
#   make [KVER=release]   driver/reca.ko for that kernel, and cli/recactl
#   make install          through DKMS; takes PREFIX and DESTDIR, as does uninstall
#   make rnn              the optional learned policy; make install-rnn installs it
#   make deb              build/deb/reca-dkms_*.deb, reca-tools_*.deb and reca-rnn_*.deb
#   make rpm              the same three in build/rpm; RPM_OPTIONS="--without rnn" leaves one out
#   make bench            reca beside the kernel's caches; TRACES="FILE..." adds your own
#   make demo             watch a cache at work, in a virtual machine
#   make test             the checks that CI runs; STAGES="unit vm" picks some (see tests/run)
#   make soak             the long checks, which take hours; STAGES picks some
#   make lint             the static checks alone
#   make clean            keeps the downloads in build/; distclean does not

KVER ?= $(shell uname -r)
KDIR ?= /lib/modules/$(KVER)/build

.PHONY: all driver cli rnn deb rpm bench demo test soak lint clean distclean

all: driver cli

driver:
	@test -d $(KDIR) || { echo "$(KDIR) is missing: install linux-headers-$(KVER)" >&2; exit 1; }
	$(MAKE) -C $(KDIR) M=$(CURDIR)/driver modules

cli:
	$(MAKE) -C cli

rnn:
	$(MAKE) -C rnn

include install.mk

deb:
	@scripts/need-packages deb
	@scripts/build-debs

# Elsewhere than on Debian, rpmbuild names what it lacks.
rpm:
	@! command -v apt-get >/dev/null || scripts/need-packages rpm
	@scripts/build-rpms $(RPM_OPTIONS)

bench:
	@scripts/need-packages bench
	@tests/bench/run $(BENCH_OPTIONS) $(TRACES)

demo:
	@scripts/need-packages demo
	@tests/demo/run

test:
	@scripts/need-packages test
	@tests/run $(STAGES)

soak:
	@scripts/need-packages soak
	@tests/run $(or $(STAGES),soak)

lint:
	@scripts/need-packages lint
	@tests/run lint

# Not through Kbuild, which would need some kernel's headers just to delete files.
clean:
	$(MAKE) -C cli clean
	$(MAKE) -C rnn clean
	find driver -type f \( -name '*.o' -o -name '*.ko' -o -name '*.mod' -o -name '*.mod.c' \
		-o -name '.*.cmd' -o -name '.*.d' -o -name Module.symvers -o -name modules.order \
		-o -name reca_features.h \) -delete
	rm -rf build/modules build/tests build/runs

distclean: clean
	rm -rf build
