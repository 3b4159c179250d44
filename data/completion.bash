# SPDX-License-Identifier: GPL-2.0
# Completion for recactl. Commands, options and choices all come from its help.

_recactl_caches() {
	local path
	for path in "${RECA_CONFIG_DIR:-/etc/reca}"/*.conf /sys/class/reca/*; do
		[[ ! -e $path ]] || basename "$path" .conf
	done
}

# _recactl_choices PROGRAM OPTION
_recactl_choices() {
	"$1" edit --help | sed -n "/^Options:/,/^$/s/.* $2 [A-Z]*  *\(.*: \)\?//p" | tr -d ,
}

# _recactl_words PROGRAM CURRENT PREVIOUS: prints nothing where a file is wanted.
_recactl_words() {
	local command=${COMP_WORDS[1]}
	if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
		"$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'
		return
	fi
	case $3 in
	-c | --cache | --share) _recactl_caches ;;
	-m | --mode) _recactl_choices "$1" --mode ;;
	-p | --policy) _recactl_choices "$1" --policy ;;
	--ram-policy | --flush) _recactl_choices "$1" "$3" ;;
	-b | --line-size | --block-size | --tier)
		echo 4K 8K 16K 32K 64K 128K 256K 512K 1M
		if [[ $command == tier || $3 == --tier ]]; then echo 2M 4M; else echo auto; fi
		;;
	--sole-writer | --reformat) echo yes no ;;
	--limit | --reserve | --range | --rating) ;;
	--ssds) echo 1 2 ;;
	--format) echo msr spc fiu tencent alibaba systor disksim blkparse blktrace iolog iosnoop biosnoop ;;
	-d | --disk | -s | --ssd | --read-ssd | --flush-to) ;;
	-o | --output | --classes | --model | --report) ;;
	*)
		if [[ $3 == tier && $2 != -* ]] && ((COMP_CWORD == 2)); then
			echo create adopt migrate
		elif [[ $2 == -* || $command != @(classes|boot|simulate|tenant|warm|pin|unpin) ]]; then
			"$1" "$command" --help 2>/dev/null | sed -n '/^Options:/,/^$/s/^ *\(-., \)\?\(--[a-z-]*\).*/\2/p'
		elif [[ $3 == classes ]]; then
			echo load check learn
		elif [[ $command == tenant && $2 != /sys/* ]]; then
			find /sys/fs/cgroup -mindepth 1 -type d ! -path '*\\*' -printf '/%P\n' 2>/dev/null
		elif [[ $3 == boot ]]; then
			echo start reload reconcile stop identify cold
		fi
		;;
	esac
}

_recactl() {
	mapfile -t COMPREPLY < <(compgen -W "$(_recactl_words "$@")" -- "$2")
}

complete -o default -F _recactl recactl
