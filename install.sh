#!/bin/sh
# Installs, upgrades or removes Molecule. Everything is in one function that the last line calls,
# so half a download runs nothing.
install_molecule() {
  set -eu

  # `make release RELEASE_URL=…` writes the address here.
  stamped_url=''
  unit=/etc/systemd/system/molecule.service
  settings=/etc/molecule/env
  state=/var/lib/molecule

  usage() {
    cat <<'TEXT'
Usage: install.sh [--from URL|DIR] [--prefix DIR] [--service] [--uninstall]

  --from URL|DIR  where the release is (default: MOLECULE_RELEASE_URL, this
                  script's folder, or the address it was published for)
  --prefix DIR    put molecule in DIR/bin (default: /usr/local for root,
                  else ~/.local)
  --service       also run it as a systemd service, under its own user
  --uninstall     remove molecule and its service, and keep the data

Run it again to upgrade.
TEXT
  }

  say() { printf '%s\n' "$*"; }
  has() { command -v "$1" >/dev/null 2>&1; }
  is_root() { [ "$(id -u)" = 0 ]; }
  fail() {
    printf 'install.sh: %s\n' "$1" >&2
    exit "${2:-1}"
  }

  read_options() {
    from=${MOLECULE_RELEASE_URL:-} prefix='' service=false uninstall=false
    while [ $# -gt 0 ]; do
      case $1 in
        --from=*) from=${1#*=} ;;
        --prefix=*) prefix=${1#*=} ;;
        --from | --prefix)
          [ -n "${2:-}" ] || fail "$1 needs a value; see --help" 2
          if [ "$1" = --from ]; then from=$2; else prefix=$2; fi
          shift
          ;;
        --service) service=true ;;
        --uninstall) uninstall=true ;;
        -h | --help) usage && exit 0 ;;
        *) fail "unknown option $1; see --help" 2 ;;
      esac
      shift
    done
    # No shell expands the tilde in --prefix=~/apps.
    case $prefix in \~ | \~/*) prefix=${HOME:?set HOME or give a whole path}${prefix#?} ;; esac
    case $from in \~ | \~/*) from=${HOME:?set HOME or give a whole path}${from#?} ;; esac
    if [ -z "$prefix" ]; then
      if is_root; then prefix=/usr/local; else prefix=${HOME:?set HOME or give --prefix}/.local; fi
    fi
    case $prefix in /*) ;; *) prefix=$PWD/$prefix ;; esac
    bin=${prefix%/}/bin
  }

  choose_archive() {
    case "$(uname -s) $(uname -m)" in
      'Linux x86_64') target=linux-x64 ;;
      'Linux aarch64' | 'Linux arm64') target=linux-arm64 ;;
      'Darwin arm64') target=darwin-arm64 ;;
      *) fail "there is no release for $(uname -s) on $(uname -m), only for Linux on x64 or arm64 and macOS on arm64" ;;
    esac
    if ldd --version 2>&1 | grep -qi musl; then
      fail "Molecule needs glibc, and this system has musl; run it in a Debian container instead"
    fi
    archive=molecule-$target.tar.gz
  }

  choose_source() {
    # Piped into a shell, $0 is the shell's name, which says nothing about a folder.
    if [ -z "$from" ] && [ "${0##*/}" = install.sh ] && [ -f "$(dirname -- "$0")/SHA256SUMS" ]; then
      from=$(dirname -- "$0")
    fi
    from=${from:-$stamped_url}
    [ -n "$from" ] || fail "say where the release is, with --from URL or --from DIR (in a pipe: sh -s -- --from URL)" 2
  }

  fetch() {
    case $from in
      http://* | https://*)
        if has curl; then
          curl -fsSL --connect-timeout 30 --speed-limit 1 --speed-time 120 -o "$work/$1" "${from%/}/$1"
        elif has wget; then
          wget -q --tries=1 --timeout=120 -O "$work/$1" "${from%/}/$1"
        else
          fail "downloading needs curl or wget; install one, or copy the release here and use --from DIR"
        fi
        ;;
      *) cp -- "${from%/}/$1" "$work/$1" ;;
    esac || fail "could not get all of $1 from $from; nothing was changed"
  }

  checksum() {
    if has sha256sum; then sha256sum; else shasum -a 256; fi <"$1" | cut -c 1-64
  }

  unpack() {
    has sha256sum || has shasum || fail "checking the download needs sha256sum or shasum; install one"
    fetch SHA256SUMS
    expected=$(LC_ALL=C tr -cd '[:print:]\n' <"$work/SHA256SUMS" | sed -n "s/^\([0-9a-fA-F]\{64\}\) [ *]$archive\$/\1/p" | tr 'A-F' 'a-f')
    [ -n "$expected" ] || fail "the SHA256SUMS in $from lists no $archive; nothing was changed"
    say "Getting $archive from $from"
    fetch "$archive"
    [ "$(checksum "$work/$archive")" = "$expected" ] ||
      fail "$archive does not match its checksum, so it is damaged or cut off; nothing was changed"
    (cd "$work" && tar -xzof "$archive" molecule) || fail "could not unpack $archive into $bin; nothing was changed"
    chmod 755 "$work/molecule"
    version=$("$work/molecule" --version </dev/null) || fail "the new molecule does not run on this system; nothing was changed"
  }

  service_is_ours() {
    [ -f "$unit" ] && grep -qxF "ExecStart=$bin/molecule serve" "$unit"
  }

  check_service() {
    is_root || fail "--service needs root; run it with sudo"
    if ! has systemctl || [ ! -d /run/systemd/system ]; then fail "--service needs systemd, which does not run here"; fi
    case $bin in
      /home/* | /root/* | /tmp/* | /var/tmp/* | *[!A-Za-z0-9/._-]*)
        fail "the service could not run from $bin; choose a --prefix such as /usr/local or /opt/molecule" 2
        ;;
    esac
  }

  service_pid() { systemctl show --property MainPID --value molecule; }

  # systemd calls a service started once it has forked. The server writes its address when it listens.
  restart_service() {
    : >"$work/restarted"
    systemctl restart molecule
    pid=$(service_pid) waited=0
    until [ -n "$(find "$state/server-url" -newer "$work/restarted" 2>/dev/null)" ]; do
      if [ "$pid" = 0 ] || [ "$(service_pid)" != "$pid" ]; then
        journalctl --unit molecule --lines 5 --output cat --no-pager >&2 || true
        fail "the service is installed but did not start; see journalctl -u molecule, and its settings in $settings"
      fi
      if [ $((waited += 1)) -gt 30 ]; then
        say "The service runs, but has not written its address to $state yet."
        return
      fi
      sleep 1
    done
    say "The service is running."
  }

  start_service() {
    id molecule >/dev/null 2>&1 || useradd --system --user-group --home-dir "$state" --shell /usr/sbin/nologin molecule
    mkdir -p "${settings%/*}"
    [ -e "$settings" ] || (umask 077 && say "# Settings for the service, one NAME=value a line, such as PORT=8080." >"$settings")
    cat >"$unit.new" <<UNIT
# install.sh rewrites this file. Settings go in $settings, and other changes in \`systemctl edit molecule\`.
[Unit]
Description=Molecule
Wants=network-online.target
After=network-online.target docker.service postgresql.service

[Service]
ExecStart=$bin/molecule serve
User=molecule
Environment=MOLECULE_DATA_DIR=$state
EnvironmentFile=-$settings
StateDirectory=molecule
StateDirectoryMode=0700
Restart=on-failure
RestartSec=2
# The server stops its own agents, and stores what they were doing.
KillMode=mixed
# Otherwise one agent's program that runs out of memory stops the whole service.
OOMPolicy=continue
LimitNOFILE=1048576

# The sandbox needs user namespaces and an uncovered /proc, and the runtime compiles code as it runs.
NoNewPrivileges=yes
CapabilityBoundingSet=
ProtectSystem=strict
ProtectHome=yes
ProtectControlGroups=yes
ProtectKernelModules=yes
ProtectClock=yes
PrivateTmp=yes
PrivateDevices=yes
LockPersonality=yes
RestrictRealtime=yes
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
SystemCallArchitectures=native

[Install]
WantedBy=multi-user.target
UNIT
    mv -f "$unit.new" "$unit"
    systemctl daemon-reload
    systemctl enable --quiet molecule
    restart_service
    say "Its settings are in $settings, and its log is in: journalctl -u molecule"
    say "For a sign-in link: sudo $bin/molecule open --data-dir $state"
  }

  install() {
    choose_archive
    choose_source
    if $service; then check_service; fi
    [ ! -d "$bin/molecule" ] || fail "$bin/molecule is a folder; move it, or choose another --prefix"
    # Beside the old binary, so that one rename replaces it.
    if ! mkdir -p "$bin" 2>/dev/null || ! work=$(mktemp -d "$bin/.molecule-install.XXXXXX" 2>/dev/null); then
      fail "cannot write to $bin; choose another --prefix, or use sudo"
    fi
    trap 'rm -rf "$work"' EXIT
    trap 'exit 1' HUP INT TERM
    unpack
    mv -f "$work/molecule" "$bin/molecule"
    say "Installed Molecule $version as $bin/molecule"

    if $service; then
      start_service
    elif service_is_ours && is_root; then
      case $(systemctl is-active molecule) in
        active | activating) restart_service ;;
        *) say "The service is stopped. Start it with: sudo systemctl start molecule" ;;
      esac
    else
      case :$PATH: in *:"$bin":*) ;; *) say "$bin is not on your PATH; add it in your shell's profile." ;; esac
      say "Start it with: molecule serve"
    fi
  }

  remove() {
    kept="~"/.molecule
    if service_is_ours; then
      is_root || fail "removing the service needs root; run it with sudo"
      systemctl disable --now --quiet molecule
      rm -f "$unit"
      systemctl daemon-reload
      kept="$state and $settings"
    elif [ ! -e "$bin/molecule" ]; then
      fail "there is no molecule in $bin; give the --prefix it was installed with"
    fi
    rm -f "$bin/molecule" || fail "cannot remove $bin/molecule; use sudo"
    say "Removed Molecule. Your data stays in $kept."
  }

  umask 022
  read_options "$@"
  if $uninstall; then remove; else install; fi
}

{ install_molecule "$@"; }
