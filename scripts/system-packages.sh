#!/bin/sh
# Install the programs that `make lint`, `make test`, `make image` or `make bench` needs and this machine lacks.
set -eu
PATH="$PATH:/usr/sbin"
apt="" brew=""

need() { # need CHECK DEBIAN-PACKAGES HOMEBREW-FORMULA
    if ! sh -c "$1" >/dev/null 2>&1; then apt="$apt $2" brew="$brew $3"; fi
}

# Debian packages a Chromium that Playwright can drive. Elsewhere Playwright fetches its own.
need_chromium() {
    if grep -qs '^ID=debian' /etc/os-release; then
        need "command -v chromium" "chromium fonts-dejavu-core" ""
    elif ! command -v chromium >/dev/null; then
        .venv/bin/python -m playwright install --with-deps chromium
    fi
}

case "$1" in
node)
    need "command -v npm" "nodejs npm" node
    ;;
test)
    need_chromium
    need "command -v redis-server" redis-server redis
    need "command -v nginx" nginx-light nginx
    need "command -v openssl" openssl openssl
    ;;
image)
    need_chromium
    need "command -v buildah" buildah ""
    need "command -v debootstrap" "debootstrap debian-archive-keyring" ""
    need "command -v ip" iproute2 ""
    need "command -v redis-server" redis-server ""
    ;;
bench)
    need_chromium
    need "Rscript -e 'library(rrcov); library(lme4); library(jsonlite)'" \
        "r-cran-rrcov r-cran-lme4 r-cran-jsonlite" r
    # These hold the real studies.
    for package in AER carData emmeans geepack lava lmerTest mice mlmRev multilevel pan pbkrtest plm pscl survival timereg; do
        need "Rscript -e 'find.package(\"$package\")'" "r-cran-$(echo $package | tr '[:upper:]' '[:lower:]')" r
    done
    ;;
esac

[ -n "$apt" ] || exit 0
if command -v apt-get >/dev/null; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $apt >/dev/null
elif command -v brew >/dev/null; then
    brew install $brew
else
    echo "Install these with your package manager, and run make again:$apt" >&2
    exit 1
fi
