# SPDX-License-Identifier: GPL-2.0
# Runs on the host, because the guest does not survive it.

@test "ext4 and XFS keep every fsynced file over a kill of the VM and a reboot in mid-drain" {
	for kernel in ${KERNELS:-6.12}; do
		"$BATS_TEST_DIRNAME/../outages" "$kernel" kill reboot
	done
}
