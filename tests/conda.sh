# shellcheck shell=bash
# A function that installs programs from conda-forge, for the checks that Debian has no tools for.

# conda_environment NAME PACKAGE...: installs the packages into target/tools/NAME, unless they are there.
conda_environment() {
  local -r folder=$PWD/target/tools/$1
  shift
  [[ $(cat "$folder/installed" 2>/dev/null) != "$folder $*" ]] || return 0
  if ! command -v micromamba >/dev/null; then
    echo "This check needs micromamba on the path, to install $* from conda-forge." >&2
    return 1
  fi

  rm -rf "$folder"
  micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge "$@"
  echo "$folder $*" >"$folder/installed"
}
