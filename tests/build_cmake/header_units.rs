//! `modscan_header_units()`.

use super::configure;
use crate::support::{Run, Tree};

const NINJA: &str = "ninja -C build";

#[test]
fn the_example_builds_runs_and_rebuilds() {
    for (compiler, cmake) in [("clang++-22", "newest"), ("g++", "oldest"), ("g++-14", "newest")] {
        let tree = Tree::of_example("header-units");
        Run::of(&mut tree.shell(cmake, &configure(compiler))).ok();
        assert_eq!(tree.settles(NINJA).sh("build/app").stdout, "42\n", "{compiler}");

        // The macro reaches the program directly, and through another header unit and a module.
        let vector_time = "stat -c %y $(find build -name 'vector-*cm')";
        let before = tree.sh(vector_time).stdout;
        tree.edit("include/bonus.hpp", "#define BONUS 10\n");
        assert_eq!(tree.settles(NINJA).sh("build/app").stdout, "58\n", "{compiler}");
        assert_eq!(tree.sh(vector_time).stdout, before, "{compiler}");
        tree.is_quiet("build");
    }
}

/// Two libraries in folders of their own, whose settings and consumers come after the call. The second
/// names a header of the first again, and one of its sources is not scanned.
fn layered() -> Tree {
    Tree::of_sources(&[
        (
            "CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nset(CMAKE_CXX_STANDARD 20)\n\
             find_package(Modscan REQUIRED)\nmodscan_enable()\nadd_subdirectory(app)\nadd_subdirectory(base)\n\
             add_executable(apart apart.cpp)\n",
        ),
        ("apart.cpp", "int main() {}\n"),
        (
            "base/CMakeLists.txt",
            "add_library(base SHARED base.cpp)\nmodscan_header_units(base HEADERS base.h)\n\
             target_compile_definitions(base PRIVATE LEVEL=$<IF:$<CONFIG:Release>,2,1>)\n",
        ),
        ("base/deep.h", "#define DEEP 10\n"),
        ("base/base.h", "#include \"deep.h\"\nconstexpr int base = LEVEL + DEEP;\n"),
        ("base/base.cpp", "import \"base.h\";\nint twice() { return 2 * base; }\n"),
        (
            "app/CMakeLists.txt",
            "add_executable(app main.cpp)\nmodscan_header_units(app HEADERS app.h)\n\
             modscan_header_units(app HEADERS ../base/base.h)\ntarget_link_libraries(app base)\n\
             set_target_properties(app PROPERTIES CXX_SCAN_FOR_MODULES OFF CXX_COMPILER_LAUNCHER env)\n",
        ),
        ("app/app.h", "import \"../base/base.h\";\nconstexpr int app = base;\n"),
        ("app/main.cpp", "import \"app.h\";\nint twice();\nint main() { return app + twice(); }\n"),
    ])
}

#[test]
fn header_units_are_shared_across_targets_and_kept_apart_across_configurations() {
    for compiler in ["clang++-22", "g++", "g++-14"] {
        let tree = layered();
        tree.sh(&configure(compiler).replace("-G Ninja", "-G 'Ninja Multi-Config'"));
        let debug = "ninja -C build -f build-Debug.ninja";
        tree.settles(debug).try_sh("build/app/Debug/app").exits(33);
        tree.settles("ninja -C build -f build-Release.ninja").try_sh("build/app/Release/app").exits(36);

        tree.edit("base/deep.h", "#define DEEP 20\n").settles(debug).try_sh("build/app/Debug/app").exits(63);
        tree.edit("base/CMakeLists.txt", &tree.read("base/CMakeLists.txt").replace("2,1>", "2,3>"));
        tree.settles(debug).try_sh("build/app/Debug/app").exits(69);
        assert_eq!(tree.sh("find build -path '*Debug*/base.h-*cm'").stdout.lines().count(), 1);

        tree.edit("base/deep.h", "#define DEEP ]\n").try_sh(debug).exits(1).says("base.h");
    }
}

#[test]
fn a_consumer_with_other_flags_and_a_compiler_cache_get_current_header_units() {
    for compiler in ["clang++-22", "g++"] {
        let tree = Tree::of_example("header-units");
        let lists =
            tree.read("CMakeLists.txt").replace(" <cstdio> <vector>", "").replace("3.28", "3.28...4.4");
        tree.write("CMakeLists.txt", lists + "target_compile_options(app PRIVATE -O2 -fno-inline -Wall)\n");
        tree.write(
            "main.cpp",
            "import \"table.hpp\";\nimport scores;\nint main() { return total() + score(1); }\n",
        );
        tree.sh(&format!("{} -DCMAKE_CXX_COMPILER_LAUNCHER=ccache", configure(compiler)));
        assert!(tree.read("build/build.ninja").contains("scores@synth"));

        // The consumer's object comes first, so that it must wait for the header units by itself.
        let build = "export CCACHE_DIR=$PWD/../ccache; ninja -C build -j1 CMakeFiles/app.dir/main.cpp.o all";
        tree.settles(build).try_sh("build/app").exits(42);
        tree.edit("include/bonus.hpp", "#define BONUS 10\n").settles(build).try_sh("build/app").exits(58);
    }
}

#[test]
fn misuse_is_explained() {
    for (lines, complaint) in [
        ("modscan_header_units(app HEADERS h.h)", "needs modscan_enable() first"),
        ("modscan_enable()\nmodscan_header_units(app h.h)", "Usage: modscan_header_units"),
        ("modscan_enable()\nmodscan_header_units(app HEADERS absent.h)", "absent.h"),
    ] {
        let start = "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nfind_package(Modscan REQUIRED)\n";
        let lists = format!("{start}add_executable(app main.cpp)\n{lines}\n");
        let tree = Tree::of_sources(&[("CMakeLists.txt", &lists), ("main.cpp", ""), ("h.h", "")]);
        tree.try_sh(&configure("g++")).exits(1).complains(complaint);
    }
}
