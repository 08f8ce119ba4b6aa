#!/bin/sh
# Check compose.yaml, build the image, run it on a read-only root and fit a file in a browser against it.
# Needs root on Debian or Ubuntu, but neither a Docker engine nor an image registry.
set -eu
cd "$(dirname "$0")/.."
PATH="$PATH:/usr/sbin"
[ "$(id -u)" = 0 ] || { echo "debootstrap and buildah need root. Try: sudo make image" >&2; exit 1; }
sh scripts/system-packages.sh image

cache="${XDG_CACHE_HOME:-$HOME/.cache}/structcov-image"
mkdir -p "$cache/wheels"

# Debian 12's Compose is older than compose.yaml needs.
PATH="$cache/compose/bin:$PATH"
if docker compose version >/dev/null 2>&1; then
    .venv/bin/python -m deploy.check_compose docker compose
else
    if ! docker-compose config --help 2>/dev/null | grep -q -e --format; then
        command -v micromamba >/dev/null || { echo "Install Docker Compose 2.20 or newer, or micromamba." >&2; exit 1; }
        micromamba create --yes --quiet --prefix "$cache/compose" --channel conda-forge docker-compose
    fi
    .venv/bin/python -m deploy.check_compose docker-compose
fi

printf '[storage]\ndriver = "vfs"\ngraphroot = "%s/storage"\nrunroot = "%s/run"\n' "$cache" "$cache" >"$cache/storage.conf"
export CONTAINERS_STORAGE_CONF="$cache/storage.conf" STORAGE_DRIVER=vfs BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker

if ! buildah inspect --type image structcov-base >/dev/null 2>&1; then
    echo "Making a Debian base image in $cache"
    debootstrap --variant=minbase --include=python3,python3-venv bookworm "$cache/debian" ${DEBIAN_MIRROR:-} >"$cache/debootstrap.log"
    rm -f "$cache"/debian/var/cache/apt/archives/*.deb
    printf '[global]\nno-index = true\nfind-links = /mnt\n' >"$cache/debian/etc/pip.conf"
    base=$(buildah from scratch)
    buildah add --quiet "$base" "$cache/debian" /
    buildah commit --quiet --rm "$base" structcov-base >/dev/null
    rm -rf --one-file-system "$cache/debian"
fi

echo "Downloading wheels"
.venv/bin/python -m uv pip compile --quiet --python-version 3.11 --extra celery -c requirements-dev.txt \
    pyproject.toml >"$cache/wheels.txt"
.venv/bin/python -m pip download --quiet --disable-pip-version-check --no-deps --only-binary :all: \
    --python-version 3.11 -r "$cache/wheels.txt" -d "$cache/wheels"

echo "Building the image"
buildah bud --quiet --pull-never --build-arg BASE_IMAGE=localhost/structcov-base \
    --volume "$cache/wheels:/mnt:ro" --tag structcov . >/dev/null
buildah rmi --prune >/dev/null

# In namespaces of its own the image has port 8050 and no network, and nothing outlives the check.
container=$(buildah from --pull-never structcov)
trap 'buildah rm "$container" >/dev/null' EXIT
unshare --mount --net --pid --fork --kill-child --mount-proc .venv/bin/python -m deploy.check_image "$container"
