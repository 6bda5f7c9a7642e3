#!/bin/sh
# Puts the Bun version pinned in package.json at .tools/bun, using npm or any other Bun.
# The executable comes from its platform package, because the `bun` package needs an install script.
set -eu
cd "$(dirname "$0")/.."

version=$(sed -n 's/.*"packageManager": "bun@\(.*\)".*/\1/p' package.json)
if [ "$(.tools/bun --version 2>/dev/null)" = "$version" ]; then
  touch .tools/bun
  exit 0
fi

case "$(uname -s)-$(uname -m)" in
  Linux-x86_64) platform=linux-x64 ;;
  Linux-aarch64 | Linux-arm64) platform=linux-aarch64 ;;
  Darwin-arm64) platform=darwin-aarch64 ;;
  Darwin-x86_64) platform=darwin-x64 ;;
  *) echo "Molecule builds on Linux and macOS, on x64 or arm64, not on $(uname -sm)." >&2; exit 1 ;;
esac

package="@oven/bun-$platform"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
echo '{}' >"$scratch/package.json"
echo "Installing Bun $version into .tools" >&2
if command -v npm >/dev/null; then
  (cd "$scratch" && npm install --no-audit --no-fund --loglevel=error "$package@$version" >&2)
elif command -v bun >/dev/null; then
  (cd "$scratch" && bun add "$package@$version" >&2)
else
  echo "Building Molecule needs Bun, or Node.js with npm; install either and try again." >&2
  exit 1
fi

mkdir -p .tools
cp "$scratch/node_modules/$package/bin/bun" .tools/bun.new
chmod +x .tools/bun.new
mv .tools/bun.new .tools/bun
