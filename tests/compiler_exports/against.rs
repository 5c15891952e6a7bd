//! `exports --against`.

use super::{CLANG, GCC, names, project};

const HEADER: &str =
    "#include <stddef.h>\n#include <initializer_list>\n#include \"more.hpp\"\n#include \"other.hpp\"
namespace other { struct Declared; }
namespace lib { inline namespace v2 {
int kept();
int forgotten();
int forgotten(int);
template <class T> struct Box {};
template <> struct Box<int> {};
static int internal() { return 0; }
namespace { int unnamed; }
namespace detail { int helper(); }
namespace impl { int helper(); }
} }
int global();
";

fn wrapper(exports: &str) -> String {
    format!(
        "module;\n#include <lib/lib.hpp>\nexport module lib;\nexport namespace lib {{ using lib::kept; {exports} }}\n"
    )
}

#[test]
fn the_names_that_a_wrapper_forgot_are_listed_and_no_others() {
    for compiler in [CLANG, GCC] {
        let files = [
            ("include/lib/lib.hpp", HEADER),
            ("include/lib/more.hpp", "namespace lib { int of_included(); }\n"),
            ("include/lib/other.hpp", "namespace other { int theirs(); }\nint their_global();\n"),
            ("lib.cppm", &wrapper("")),
        ];
        let tree = project(&format!("{compiler} -Iinclude"), &files);
        let line = "exports -p . --module lib --against include/lib/lib.hpp";
        let missing =
            ["global", "lib::of_included", "lib::v2::Box", "lib::v2::forgotten", "lib::v2::impl::helper"];
        assert_eq!(
            names(&tree.run(&format!("{line} --format json")).exits(1).json()),
            missing.map(str::to_owned).into(),
            "{compiler}"
        );
        tree.run(line)
            .exits(1)
            .says("using lib::v2::forgotten;")
            .says("// include/lib/lib.hpp:10")
            .complains("lacks 5 names");

        tree.write(
            "lib.cppm",
            wrapper("using lib::forgotten; using lib::of_included;") + "export using ::global;\n",
        );
        let line = "exports -p . --module lib --ignore impl --against lib/lib.hpp";
        tree.run(line).exits(1).complains("lacks 1 name ");
        assert_eq!(tree.run(&format!("{line} --ignore lib::B*")).ok().stdout, "");
        tree.run("exports -p . --module lib --against absent.hpp")
            .exits(2)
            .complains("absent.hpp: there is no such header");
    }
}
