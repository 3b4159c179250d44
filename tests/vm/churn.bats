# SPDX-License-Identifier: GPL-2.0
# The knobs change under a filesystem.

. "$BATS_TEST_DIRNAME/churn.bash"

# bats test_tags=long
@test "churn: 200 changes of all three knobs under fio on ext4" {
	survives_churn 200 ext4 e2fsck -fn
}

# bats test_tags=long
@test "churn: 200 changes of all three knobs under fio on XFS" {
	survives_churn 200 xfs xfs_repair -n
}
