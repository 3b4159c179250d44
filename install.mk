# SPDX-License-Identifier: GPL-2.0
# Installing and removing. With DESTDIR set, files are copied and nothing else is done.

PREFIX ?= /usr
BINDIR = $(PREFIX)/bin
# recactl and reca-train find this as ../lib/reca from themselves.
LIBDIR = $(PREFIX)/lib/reca
DATADIR = $(PREFIX)/share

# These five go where their readers look, whatever PREFIX is.
in_usr = $(filter /usr,$(PREFIX))
UDEVDIR ?= $(if $(in_usr),/lib,/etc)/udev/rules.d
UNITDIR ?= $(if $(in_usr),/lib,/etc)/systemd/system
INITRAMFSDIR ?= $(if $(in_usr),/usr/share,/etc)/initramfs-tools
DRACUTDIR ?= /usr/lib/dracut/modules.d/90reca
DKMSDIR = /usr/src/reca-$(VERSION)

driver_sources := $(filter-out %.mod.c %/reca_features.h,$(wildcard driver/*.[ch] driver/*/*.[ch] driver/*/*/*.[ch]))
VERSION := $(shell sed -n 's/^.define RECA_VERSION.*"\(.*\)"/\1/p' driver/include/reca_control.h)

# MODE:SOURCE:DESTINATION. In a source that ends in .in, the folders above are filled in.
tool_files = \
	755:cli/recactl:$(BINDIR)/recactl \
	755:udev/on-change:$(LIBDIR)/on-change \
	$(foreach file,after-install lvm-filter lvm-devices md-devices remake-initramfs,755:udev/$(file):$(LIBDIR)/$(file)) \
	$(foreach file,devices.sh lvm-prepend.awk,644:udev/$(file):$(LIBDIR)/$(file)) \
	755:udev/check-unused:$(LIBDIR)/check-unused \
	755:udev/root-is-cached:$(LIBDIR)/root-is-cached \
	644:udev/initramfs/resolve-device.in:$(LIBDIR)/resolve-device \
	755:udev/initramfs/hook.in:$(INITRAMFSDIR)/hooks/reca \
	755:udev/initramfs/start.in:$(INITRAMFSDIR)/scripts/local-block/00reca \
	755:udev/initramfs/start.in:$(INITRAMFSDIR)/scripts/local-top/00reca \
	755:udev/dracut/module-setup.in:$(DRACUTDIR)/module-setup.sh \
	755:udev/dracut/start.in:$(DRACUTDIR)/start.sh \
	644:udev/59-reca.rules.in:$(UDEVDIR)/59-reca.rules \
	644:udev/63-reca.rules:$(UDEVDIR)/63-reca.rules \
	644:udev/reca-network.service.in:$(UNITDIR)/reca-network.service \
	644:udev/nbd.conf:$(UNITDIR)/nbd@.service.d/reca.conf \
	644:udev/reca-changed.path:$(UNITDIR)/reca-changed.path \
	644:udev/reca-changed.service:$(UNITDIR)/reca-changed.service \
	644:udev/reca-initramfs.service.in:$(UNITDIR)/reca-initramfs.service \
	644:udev/reca.service.in:$(UNITDIR)/reca.service \
	644:udev/reca-pins@.service.in:$(UNITDIR)/reca-pins@.service \
	644:udev/reca-records.service.in:$(UNITDIR)/reca-records.service \
	644:udev/reca-scrub.service.in:$(UNITDIR)/reca-scrub.service \
	644:udev/reca-scrub.timer:$(UNITDIR)/reca-scrub.timer \
	644:udev/reca-start@.service.in:$(UNITDIR)/reca-start@.service \
	644:udev/magic:$(DATADIR)/reca/magic \
	644:data/completion.bash:$(DATADIR)/bash-completion/completions/recactl \
	644:Documentation/recactl.8:$(DATADIR)/man/man8/recactl.8 \
	$(foreach file,$(wildcard data/*.conf),644:$(file):$(DATADIR)/reca/$(notdir $(file))) \
	644:data/alerts.yml:$(DATADIR)/reca/alerts.yml \
	$(foreach file,$(wildcard data/ansible/roles/reca/*/*),644:$(file):$(file:data/%=$(DATADIR)/%)) \
	$(foreach file,README.md $(wildcard Documentation/*.md Documentation/*.svg), \
		644:$(file):$(DATADIR)/doc/reca/$(file))

rnn_files = \
	755:rnn/reca-advise:$(BINDIR)/reca-advise \
	755:rnn/reca-train:$(BINDIR)/reca-train \
	644:rnn/reca-advise@.service.in:$(UNITDIR)/reca-advise@.service \
	644:rnn/reca-advise.8:$(DATADIR)/man/man8/reca-advise.8 \
	644:rnn/reca-train.1:$(DATADIR)/man/man1/reca-train.1 \
	$(foreach file,$(wildcard rnn/reca_train/*.py),644:$(file):$(LIBDIR)/$(file:rnn/%=%))

# TARGET:LINK
tool_links = \
	../bin/recactl:$(PREFIX)/sbin/eio_cli \
	recactl.8:$(DATADIR)/man/man8/eio_cli.8 \
	../reca.service:$(UNITDIR)/sysinit.target.wants/reca.service \
	../reca-network.service:$(UNITDIR)/sysinit.target.wants/reca-network.service \
	../reca-changed.path:$(UNITDIR)/paths.target.wants/reca-changed.path \
	../reca-scrub.timer:$(UNITDIR)/timers.target.wants/reca-scrub.timer \
	../reca-records.service:$(UNITDIR)/multi-user.target.wants/reca-records.service

source_files = \
	$(foreach file,after-dkms check-unused dkms-install remake-initramfs,755:udev/$(file):$(DKMSDIR)/udev/$(file)) \
	$(foreach file,dkms.conf driver/Kbuild $(driver_sources), \
		644:$(file):$(DKMSDIR)/$(file)) \
	$(foreach file,run verdict,755:driver/linux/probes/$(file):$(DKMSDIR)/driver/linux/probes/$(file))

field = $(word $(1),$(subst :, ,$(2)))
fill_in = $(foreach name,BINDIR LIBDIR UDEVDIR UNITDIR,-e 's|@$(name)@|$($(name))|g')

define install_file
	@install -Dm $(call field,1,$(1)) $(call field,2,$(1)) '$(DESTDIR)$(call field,3,$(1))'
	$(if $(filter %.in,$(call field,2,$(1))),@sed -i $(fill_in) '$(DESTDIR)$(call field,3,$(1))')

endef

define install_link
	@mkdir -p '$(DESTDIR)$(dir $(call field,2,$(1)))'
	@ln -sf $(call field,1,$(1)) '$(DESTDIR)$(call field,2,$(1))'

endef

units = reca.service reca-network.service reca-changed.path reca-scrub.timer

# In a chroot there is no systemd to tell.
tell_systemd = if [ -d /run/systemd/system ]; then udevadm control --reload; \
	systemctl daemon-reload; $(1) fi

.PHONY: install install-tools install-source install-rnn uninstall

install-tools: cli
	$(foreach file,$(tool_files),$(call install_file,$(file)))
	$(foreach link,$(tool_links),$(call install_link,$(link)))

install-source:
	@rm -rf '$(DESTDIR)$(DKMSDIR)'
	$(foreach file,$(source_files),$(call install_file,$(file)))

install-rnn: rnn
	$(foreach file,$(rnn_files),$(call install_file,$(file)))
ifeq ($(DESTDIR),)
	@$(call tell_systemd)
endif

install: install-tools install-source
ifeq ($(DESTDIR),)
	udev/dkms-install $(VERSION)
	@$(call tell_systemd,systemctl start $(units);)
	$(LIBDIR)/after-install
endif

uninstall:
	@udev/check-unused '$(DESTDIR)'
ifeq ($(DESTDIR),)
	@if [ -d /run/systemd/system ]; then systemctl stop 'reca-advise@*' $(units); fi
	[ ! -d /var/lib/dkms/reca/$(VERSION) ] || dkms remove reca/$(VERSION) --all
endif
	@rm -f $(foreach file,$(tool_files) $(rnn_files),'$(DESTDIR)$(call field,3,$(file))') \
		$(foreach link,$(tool_links),'$(DESTDIR)$(call field,2,$(link))')
	@rm -rf $(foreach folder,$(DKMSDIR) $(DRACUTDIR) $(LIBDIR) $(DATADIR)/reca $(DATADIR)/doc/reca $(DATADIR)/ansible/roles/reca, \
		'$(DESTDIR)$(folder)')
ifeq ($(DESTDIR),)
	@$(call tell_systemd)
endif
