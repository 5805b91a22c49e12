#!/usr/bin/env bash
# Packs the checkout, installs the tarball in a folder outside it, and uses it as a newcomer would.
# Run it after `npm ci`.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
checkout=$(cd "$here/../.." && pwd)
site=$(mktemp -d)
trap 'rm -rf "$site"' EXIT

install() { npm install --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel=error "$@"; }
installed() { echo "$1@$(node -p "require('$checkout/node_modules/$1/package.json').version")"; }
compile() { node "$checkout/node_modules/typescript/bin/tsc" --strict --skipLibCheck false --module nodenext --noEmit "$@"; }

(cd "$checkout" && npm pack --loglevel=error --pack-destination "$site" >/dev/null)
cd "$site"
echo '{ "private": true, "type": "module" }' >package.json
install ./blobfarm-*.tgz

# npm picks the driver for this Node. Version 13 brings its binary; that of 12 could take minutes to compile again.
if [ ! -d node_modules/better-sqlite3/prebuilds ]; then
  install "$(installed better-sqlite3)"
  addon=node_modules/better-sqlite3/build/Release/better_sqlite3.node
  mkdir -p "$(dirname "$addon")"
  cp "$checkout/$addon" "$addon"
fi

cp "$here"/{use.js,consumer.ts,express-consumer.ts} .
node use.js

compile --lib es2022 --exactOptionalPropertyTypes consumer.ts
install "$(installed express)" "$(installed @types/express)"
compile express-consumer.ts

echo 'The package installs, serves and compiles.'
