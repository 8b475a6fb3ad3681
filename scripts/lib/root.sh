# shellcheck shell=bash disable=SC2034 # other scripts use these names
# SPDX-License-Identifier: GPL-2.0
# The Debian root that holds the toolchain and doubles as the guests' file system.

SUITE=trixie
CARGO_TARGET=$CACHE/target
# The guests' architecture, and what Kbuild must be told to build for it.
DEBIAN_ARCH=amd64
CROSS=()

# choose_root LIST...: sets ROOT to the root with the packages in these files of scripts/config.
choose_root() {
	PACKAGES=$(cat "${@/#/$PROJECT/scripts/config/}")
	ROOT=$CACHE/root-$SUITE-$(digest <<<"$PACKAGES")
}
choose_root packages

install_host_packages() {
	local package missing=()
	command -v dpkg-query >/dev/null ||
		die "the test environment needs a Debian host; elsewhere, build with 'make KDIR=...'"
	[[ $(uname -m) == x86_64 ]] || die "the test environment needs an x86-64 host"
	for package; do
		[[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
			missing+=("$package")
	done
	((${#missing[@]})) || return 0
	as_root true
	# apt fails rather than wait for another of our scripts.
	locked "$CACHE/host.lock" host_apt_install "${missing[@]}"
}

host_apt_install() {
	step "refreshing the host's package lists" "$CACHE/host.log" as_root apt-get update
	step "installing on this host: $*" "$CACHE/host.log" \
		as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends "$@"
}

# The host's Debian mirror; nothing if it has none, which leaves the choice to mmdebstrap.
host_mirror() {
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null |
		grep -E '^https?:' | sed -n 1p || true
}

# The line of sources.list that adds backports to the Debian system in this directory.
backports_source() { sed -n "/ $SUITE main/{s// $SUITE-backports main/p;q}" "$1/etc/apt/sources.list"; }

# bootstrap DIR PACKAGES [OPTION...]: a new Debian system, which belongs to root.
bootstrap() {
	local dir=$1 packages=$2 mirror
	install_host_packages mmdebstrap debian-archive-keyring
	mapfile -t mirror < <(host_mirror)
	as_root rm -rf --one-file-system "$dir"
	# In namespaces of its own, an interrupted bootstrap leaves no mount or process.
	step "creating a Debian $SUITE system in $dir (about 2 minutes)" "$dir.log" \
		as_root unshare --mount-proc --pid --fork --kill-child \
		mmdebstrap --mode=root --variant=apt --include="$packages" --dpkgopt=force-unsafe-io \
		--customize-hook='touch "$1/etc/hosts" "$1/etc/resolv.conf"; mkdir -p "$1/usr/lib/modules"' \
		"${@:3}" "$SUITE" "$dir" "${mirror[@]}"
}

bootstrap_root() {
	local dir=$1 architectures=amd64
	[[ $DEBIAN_ARCH == amd64 ]] || architectures+=,$DEBIAN_ARCH
	bootstrap "$dir" "$(paste -sd, <<<"$PACKAGES")" --architectures="$architectures" \
		--dpkgopt=path-exclude=/usr/share/{doc,locale,man}/'*'
	# Owned by the user, the cache needs no privilege to use or to delete.
	as_root chown -hR "$(id -u):$(id -g)" "$dir"
}

bootstrap_system() {
	bootstrap "$2" "busybox-static,kmod,procps,$1"
	as_root chown -hR "$(id -u):$(id -g)" "$2"
}

# use_system PACKAGES: the guest gets these programs in place of the root's.
use_system() {
	SYSTEM=$CACHE/system-$SUITE-$(digest <<<"$1")
	cached "$SYSTEM" bootstrap_system "$1"
}

ensure_root() {
	command -v bwrap >/dev/null || install_host_packages bubblewrap
	cached "$ROOT" bootstrap_root
}

# Sets SANDBOX to the start of a command line that runs a program in the root, with the project
# and the cache at their own paths. Its mounts and processes end with the calling script.
sandbox() {
	local name
	SANDBOX=(bwrap --die-with-parent --unshare-pid --unshare-ipc
		--ro-bind "$ROOT/usr" /usr --ro-bind "$ROOT/etc" /etc --ro-bind "$ROOT/var" /var
		--symlink usr/bin /bin --symlink usr/sbin /sbin
		--symlink usr/lib /lib --symlink usr/lib64 /lib64
		--proc /proc --dev /dev --dir /sys --dir /run --dir /root --dir /tmp
		--bind "$CACHE" "$CACHE" --bind "$PROJECT" "$PROJECT"
		--clearenv --setenv PATH /usr/sbin:/usr/bin --setenv HOME /tmp --setenv LANG C.UTF-8
		--setenv CARGO_HOME "$CACHE/cargo" --setenv CARGO_TARGET_DIR "$CARGO_TARGET")
	for name in TERM CI http_proxy https_proxy no_proxy HTTP_PROXY HTTPS_PROXY NO_PROXY; do
		[[ -z ${!name:-} ]] || SANDBOX+=(--setenv "$name" "${!name}")
	done
}

# in_root COMMAND...: run a build command, with the host's view of the network.
in_root() {
	local file directory=$PROJECT
	sandbox
	for file in /etc/resolv.conf /etc/hosts /etc/ssl/certs/ca-certificates.crt; do
		[[ ! -e $file || ! -e $ROOT$file ]] || SANDBOX+=(--ro-bind "$file" "$file")
	done
	[[ $(pwd -P) != "$PROJECT"/* ]] || directory=$(pwd -P)
	"${SANDBOX[@]}" --chdir "$directory" -- "$@"
}
