# SPDX-License-Identifier: GPL-2.0
# These run on the host, because their guests do not survive them.

outages() {
	"$BATS_TEST_DIRNAME/../vm/outages" "${KERNELS##* }" "$@"
}

@test "ext4 and XFS keep every fsynced file, and pass fsck, over 20 kills of the VM" {
	local kills=()
	for _ in {1..20}; do kills+=(kill); done
	outages "${kills[@]}"
}

@test "a reboot in the middle of a drain neither hangs nor loses data" {
	outages reboot
}
