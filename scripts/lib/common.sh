# shellcheck shell=bash disable=SC2034 # other scripts use these names
# SPDX-License-Identifier: GPL-2.0
# Paths, messages and the cache discipline that every script shares.

PROJECT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
CACHE=$(realpath -m "${MPTCP_CC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/mptcp-cc}")
BUILD=$PROJECT/build
JOBS=${JOBS:-$(nproc)}
PATH=$PATH:/usr/sbin:/sbin

say() { printf 'mptcp-cc: %s\n' "$*" >&2; }

die() {
	say "error: $*"
	exit 1
}

# A short name for whatever arrives on standard input.
digest() { sha256sum | cut -c1-12; }

# A short name for the contents of these paths in the project.
source_digest() { (cd "$PROJECT" && find "$@" -type f -exec sha256sum {} + | sort | digest); }

# modules_named PREFIX: the laws (tcp_) or the packet schedulers (mptcp_), one to a line.
modules_named() { basename -s .rs "$PROJECT/rust/modules/$1"*.rs | sed "s/^$1//"; }

commit() { git -C "$PROJECT" describe --always --dirty --abbrev=12 2>/dev/null || echo unknown; }

# Like `commit`, but changed by the code alone, and by every edit to it: a name under which runs may resume.
code_version() {
	local code=(Cargo.{toml,lock} Kbuild netlink operator rust scripts testbed "$@") version
	version=$(git -C "$PROJECT" log -1 --format=%h --abbrev=12 -- "${code[@]}" 2>/dev/null) || version=unknown
	[[ -z $(git -C "$PROJECT" status --porcelain -- "${code[@]}" 2>&1) ]] || version+=-dirty-$(source_digest "${code[@]}")
	echo "$version"
}

as_root() {
	if ((EUID == 0)); then
		"$@"
	else
		command -v sudo >/dev/null || die "'$1' needs root: install sudo, or run as root"
		sudo --preserve-env=http_proxy,https_proxy,no_proxy "$@"
	fi
}

# step TITLE LOG COMMAND...: run COMMAND with its output in LOG, and show signs of life.
step() {
	local title=$1 log=$2 ticker status=0 start=$SECONDS owner=$BASHPID
	shift 2
	say "$title"
	: >"$log"
	(
		while sleep 1 && kill -0 "$owner" 2>/dev/null; do
			(((SECONDS - start) % 20)) ||
				say "  $((SECONDS - start)) s: $(tail -n 1 "$log" | cut -c1-70)"
		done
	) >/dev/null 9>&- &
	ticker=$!
	"$@" >>"$log" 2>&1 </dev/null || status=$?
	kill "$ticker" 2>/dev/null || true
	if ((status)); then
		tail -n 40 "$log" >&2
		die "failed: $title (the whole log is in $log)"
	fi
}

# locked FILE COMMAND...: run COMMAND while no other script holds FILE.
locked() {
	local lock=$1
	shift
	mkdir -p "$(dirname "$lock")"
	{
		flock --wait 2 9 || {
			say "waiting for another build that holds $lock"
			flock 9
		}
		"$@"
		flock --unlock 9
	} 9>"$lock"
}

# cached DIR FILL...: call FILL... DIR unless an earlier call ran to its end.
# The stamp is written last, so an interrupted FILL is simply called again.
cached() {
	[[ -e $1/.complete ]] || locked "$1.lock" fill_once "$@"
}

fill_once() {
	local dir=$1
	shift
	[[ ! -e $dir/.complete ]] || return 0
	"$@" "$dir"
	touch "$dir/.complete"
}
