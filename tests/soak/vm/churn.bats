# SPDX-License-Identifier: GPL-2.0
# The knobs change under a filesystem, for long.

. "$BATS_TEST_DIRNAME/../../vm/churn.bash"

@test "churn: 1,000 changes of all three knobs under fio on ext4" {
	survives_churn 1000 ext4 e2fsck -fn
}

@test "churn: 1,000 changes of all three knobs under fio on XFS" {
	survives_churn 1000 xfs xfs_repair -n
}
