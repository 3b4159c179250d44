# SPDX-License-Identifier: GPL-2.0
%bcond_without rnn

# recactl finds its scripts as ../lib/reca from itself, on every architecture.
%global scripts %{_prefix}/lib/reca
%global units %{_prefix}/lib/systemd/system
%global rules %{_prefix}/lib/udev/rules.d
%global folders PREFIX=%{_prefix} UNITDIR=%{units} UDEVDIR=%{rules} DESTDIR=%{buildroot}
%global started reca.service reca-network.service reca-changed.path reca-scrub.timer
%global about %{expand:
reca puts an SSD in front of a disk that already holds data. It classifies the
workload as it runs, and changes its line size, write policy and eviction
policy live.}

Name:           reca
Version:        0.1.0
Release:        1%{?dist}
Summary:        SSD cache that adapts to its workload
License:        GPL-2.0-only
Group:          System/Kernel
Source0:        reca-%{version}.tar.gz
BuildRequires:  gcc make
BuildRequires:  pkgconfig(blkid) pkgconfig(json-c) pkgconfig(libarchive) pkgconfig(libkmod)
BuildRequires:  pkgconfig(libzstd) pkgconfig(mount) pkgconfig(smartcols) pkgconfig(uuid) pkgconfig(zlib)
%if %{with rnn}
BuildRequires:  pkgconfig(openblas)
%endif

%description %{about}

%package dkms
Summary:        SSD cache that adapts to its workload - kernel module
BuildArch:      noarch
Requires:       dkms gcc make
Requires(preun): dkms
Recommends:     reca-tools

%description dkms %{about}

This package has the driver's sources, which DKMS builds for each kernel.

%package tools
Summary:        SSD cache that adapts to its workload - tools
# recactl opens these two only when it needs them, so rpm does not find them itself.
%global bits %[ 0%{?__isa_bits} == 32 ? "" : "()(64bit)" ]
Requires:       libarchive.so.13%{bits} libkmod.so.2%{bits}
Requires:       findutils gawk udev util-linux
Recommends:     reca-dkms = %{version}

%description tools %{about}

This package has recactl, the trace simulator, what starts caches at boot,
a dracut module, an Ansible role, and alert rules for Prometheus.

%if %{with rnn}
%package rnn
Summary:        SSD cache that adapts to its workload - learned policy
Requires:       reca-tools = %{version}
Recommends:     python3-numpy python3-torch

%description rnn %{about}

This optional package has reca-train, which trains recurrent networks on a
server's own traces, and reca-advise, which advises the driver from them. Only
training needs torch.
%endif

%prep
%setup -q

%build
%{?set_build_flags}
%make_build cli %{?with_rnn:rnn}

%install
make install-tools install-source %{?with_rnn:install-rnn} %{folders}
rm -r %{buildroot}%{_datadir}/initramfs-tools %{buildroot}%{scripts}/resolve-device

# The project's tests boot virtual machines and download kernels.
%check
%{buildroot}%{_bindir}/recactl --version | grep -w %{version}

# Either package may be removed first, so each has the check.
%preun dkms
[ "$1" != 0 ] || %{_usrsrc}/reca-%{version}/udev/check-unused || exit 1
dkms remove reca/%{version} --all || :

# Not before the old package has gone, since that may have had the same version.
%posttrans dkms
%{_usrsrc}/reca-%{version}/udev/dkms-install %{version}

# The units are never restarted, as that would stop the caches.
%posttrans tools
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload
    systemctl start %{started} || :
fi
%{scripts}/after-install

%preun tools
[ "$1" != 0 ] || %{scripts}/check-unused || exit 1
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then
    systemctl stop %{started} || :
fi

%postun tools
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload || :
fi

%if %{with rnn}
%preun rnn
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then
    systemctl stop 'reca-advise@*.service' || :
fi
%endif

%files dkms
%license COPYING
%doc Documentation/install.md
%{_usrsrc}/reca-%{version}

%files tools
%license COPYING
%doc %{_datadir}/doc/reca
%{_bindir}/recactl
%{_prefix}/sbin/eio_cli
%{scripts}
%{_prefix}/lib/dracut/modules.d/90reca
%{rules}/*-reca.rules
%{units}/reca*
%{units}/*.wants/reca*
%{units}/nbd@.service.d
%{_datadir}/reca
%{_datadir}/ansible/roles/reca
%{_datadir}/bash-completion/completions/recactl
%{_mandir}/man8/recactl.8*
%{_mandir}/man8/eio_cli.8*
%if %{with rnn}
%exclude %{scripts}/reca_train
%exclude %{units}/reca-advise@.service

%files rnn
%license COPYING
%{_bindir}/reca-advise
%{_bindir}/reca-train
%{scripts}/reca_train
%{units}/reca-advise@.service
%{_mandir}/man1/reca-train.1*
%{_mandir}/man8/reca-advise.8*
%endif

%changelog
* Sun Dec 20 2026 The reca project <reca@reca.invalid> - 0.1.0-1
- First release.
