# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Sourced by the scripts that run on the host.

top=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
build=$top/build
# depmod and modprobe are not on an ordinary user's path.
PATH=$PATH:/usr/sbin:/sbin
# The scripts call make themselves, and must not inherit a caller's variables or job server.
unset MAKEFLAGS MFLAGS MAKELEVEL

# The guests' kernels, oldest first: Debian series, or folders laid out as scripts/fetch does.
read -ra kernels <<<"${KERNELS:-6.1 6.12}"

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# usage: prints the comment at the top of the running script.
usage() {
	sed -n '3,/^[^#]/s/^# \?//p' "$0" >&2
	exit 2
}

as_root() {
	if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# lock NAME: waits for other runs to let go of NAME, and holds it until this shell exits.
lock() {
	local fd
	mkdir -p "$build/locks"
	exec {fd}>"$build/locks/$1"
	flock "$fd"
}

# kernel_folder [SERIES|FOLDER]: prints where that kernel is, after fetching it if need be.
kernel_folder() {
	local kernel=${1:-${kernels[-1]}}
	if [[ $kernel == */* ]]; then
		[[ -f $kernel/vmlinuz && -f $kernel/release ]] || die "$kernel holds no vmlinuz and release"
		realpath "$kernel"
	else
		"$top/scripts/fetch" "linux-$kernel"
	fi
}

# new_run NAME: prints a new folder for one run's logs.
new_run() {
	mkdir -p "$build/runs"
	mktemp -d "$build/runs/$1.XXXX"
}

# build_programs TARGET...: targets of tests/Makefile.
build_programs() (
	lock programs
	make -s -j"$(nproc)" -C "$top/tests" "$@" >&2
)

# debian_mirror: the one that this machine's apt uses.
debian_mirror() {
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p
}

# in_chroot ROOT COMMAND...: with /proc, and with the checkout at its usual path.
in_chroot() {
	as_root unshare --mount sh -ec 'mkdir -p "$1$0"; mount --bind "$0" "$1$0"
		mount -t proc proc "$1/proc"; exec chroot "$@"' "$top" "$1" \
		env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin DEBIAN_FRONTEND=noninteractive LC_ALL=C "${@:2}"
}

# test_names FILE.bats...: of those that TEST_TAGS chooses. Asking bats takes much longer.
test_names() {
	(cd "$top" && awk -F'"' -v want="${TEST_TAGS-}" '
		/^@test/ && (!want || want == (long ? "long" : "!long")) { sub(/^@test "/, ""); sub(/" \{$/, ""); print }
		{ long = $0 == "# bats test_tags=long" }' "$@")
}
