# shellcheck shell=bash
# Functions that install packages from Debian 12, and compilers from later releases of Debian.
#
# A later compiler needs a later C library. So each release gets a root file system of its own, its
# compilers are patched to load that root's libraries, and /usr/local/bin gets links to them.

declare -r roots=/usr/local/lib/modscan-tests

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# install_packages PACKAGE...: installs those that the machine lacks.
install_packages() {
  local -a missing=()
  local package
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# bootstrap SUITE FOLDER OPTION...: runs debootstrap on the mirror that apt uses for Debian itself.
# Security updates and third parties have other labels. If apt knows none, debootstrap picks one.
bootstrap() {
  local -r suite=$1 folder=$2
  shift 2
  local mirror
  # shellcheck disable=SC2016 # The variable is apt's.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)

  as_root env PATH="$PATH:/usr/sbin" debootstrap --variant=minbase "$@" "$suite" "$folder" ${mirror:+"${mirror%/}"}
}

# gcc_packages SUITE OLDEST: prints the suite's g++ packages, from version OLDEST on.
gcc_packages() {
  local folder
  folder=$(mktemp -d)
  bootstrap "$1" "$folder" --print-debs --keep-debootstrap-dir >/dev/null
  sed -n 's/^Package: g++-\([0-9]*\)$/\1/p' "$folder"/var/lib/apt/lists/*_Packages |
    sort -nu | awk -v oldest="$2" '$1 >= oldest { print "g++-" $1 }'
  as_root rm -rf "$folder"
}

# use_root_libraries ROOT PROGRAM...: makes the programs run outside ROOT. An old-style run path
# also holds for the libraries that they load.
use_root_libraries() {
  local -r libraries=$1/usr/lib/$(gcc -dumpmachine)
  local -r more=$(printf ':%s' "$1"/usr/lib/llvm-*/lib)
  shift
  local program
  for program in "$@"; do
    as_root patchelf --set-interpreter "$libraries"/ld-linux*.so.* "$(realpath "$program")"
    as_root patchelf --force-rpath --set-rpath "$libraries$more" "$(realpath "$program")"
  done
}

# adopt_gcc ROOT VERSION: makes that GCC compile against ROOT, and link programs that run outside it.
adopt_gcc() {
  local -r root=$1 version=$2 machine=$(gcc -dumpmachine)
  local -r helpers=$root/usr/libexec/gcc/$machine/$version home=$root/usr/lib/gcc/$machine/$version
  local -r libraries=$root/usr/lib/$machine
  use_root_libraries "$root" "$root"/usr/bin/{gcc,g++}-"$version" "$helpers"/{cc1,cc1plus,collect2,lto-wrapper,lto1}
  as_root ln -sf "$root"/usr/bin/{as,ld} "$helpers"

  # The driver reads a file named `specs` in place of its built-in rules.
  local specs
  specs=$("$root/usr/bin/g++-$version" -dumpspecs)
  as_root tee "$home/specs" >/dev/null <<SPECS
$specs

*self_spec:
+ --sysroot=$root

*link:
+ --sysroot=$root %{!static:%{!shared:-dynamic-linker $(echo "$libraries"/ld-linux*.so.*)} --disable-new-dtags -rpath $libraries}

SPECS

  # The manifest for `import std` has paths that are absolute within the root.
  [[ ! -e $home/libstdc++.modules.json ]] || as_root sed -i "s|\"/usr/|\"$root/usr/|" "$home/libstdc++.modules.json"
}

# adopt_clang ROOT VERSION: does the same for Clang, which reads a configuration file beside itself.
# It must not find libstdc++ through the link /lib, since Ninja would then lose the headers behind a `..`.
adopt_clang() {
  local -r root=$1 home=$1/usr/lib/llvm-$2 libraries=$1/usr/lib/$(gcc -dumpmachine)
  use_root_libraries "$root" "$home/bin/clang"
  as_root patchelf --remove-rpath "$(realpath "$home"/lib/libclang-cpp.so.*)"
  as_root patchelf --remove-rpath "$(realpath "$libraries/libLLVM-$2.so")"

  as_root tee "$home"/bin/{clang,clang++}.cfg >/dev/null <<CONFIG
--sysroot=$root
--gcc-toolchain=$root/usr
--ld-path=$root/usr/bin/ld
-Wl,-dynamic-linker,$(echo "$libraries"/ld-linux*.so.*),--disable-new-dtags,-rpath,$libraries
CONFIG
}

# install_compilers SUITE PACKAGE...: puts the compilers of packages such as g++-14 and clang-18 on
# the path. The file `installed` is written last, so an interrupted run starts over.
install_compilers() {
  local -r suite=$1 root=$roots/$1
  shift
  local package

  if [[ $(cat "$root/installed" 2>/dev/null) != "$*" ]]; then
    echo "Installing $* from Debian $suite into $root" >&2
    as_root rm -rf --one-file-system "$root"
    as_root mkdir -p "$root"
    bootstrap "$suite" "$root" --include="$(IFS=, && echo "$*")" >/dev/null
    as_root rm -f "$root"/var/cache/apt/archives/*.deb

    use_root_libraries "$root" "$root"/usr/bin/{as,ld}
    for package in "$@"; do
      case $package in
        g++-*) adopt_gcc "$root" "${package#g++-}" ;;
        clang-*) adopt_clang "$root" "${package#clang-}" ;;
      esac
    done
    as_root tee "$root/installed" >/dev/null <<<"$*"
  fi

  for package in "$@"; do
    case $package in
      g++-*) as_root ln -sf "$root"/usr/bin/{gcc,g++}-"${package#g++-}" /usr/local/bin ;;
      clang-*) as_root ln -sf "$root"/usr/bin/{clang,clang++}-"${package#clang-}" /usr/local/bin ;;
    esac
  done
}
