//! A synthetic MSVC toolset around the stand-in for cl.exe, which is `cl.py`.
#![cfg(unix)]

use super::{CHECKOUT, Tree};

const TOOLSET: &str = "MSVC/14.44.35207";

impl Tree {
    /// Lays out a toolset beside the tree, with `std`, `std.compat` and a header `vector`. Gives the path of
    /// its cl.exe. As with the real one, its `include` is searched only if `INCLUDE` or `/I` names it.
    pub fn install_cl(&self) -> String {
        let manifest = r#"{"version": 1, "revision": 0, "library": "microsoft/STL",
            "module-sources": ["std.ixx", "std.compat.ixx"]}"#;
        for (path, text) in [
            ("modules/modules.json", manifest),
            ("modules/std.ixx", "export module std;\n"),
            ("modules/std.compat.ixx", "export module std.compat;\nexport import std;\n"),
            ("include/vector", "#pragma once\nnamespace std { template <class> class vector; }\n"),
            ("bin/Hostx64/x64/launches", ""),
        ] {
            self.write(self.in_toolset(path), text);
        }

        let program = self.in_toolset("bin/Hostx64/x64/cl.exe");
        std::os::unix::fs::symlink(format!("{CHECKOUT}/tests/support/cl.py"), &program).unwrap();
        program
    }

    /// The absolute path of a file or folder of the toolset, such as `include`.
    pub fn in_toolset(&self, path: &str) -> String {
        self.root.with_file_name(TOOLSET).join(path).to_str().unwrap().to_owned()
    }

    /// The arguments of each launch of cl.exe since the last call.
    pub fn take_cl_launches(&self) -> Vec<String> {
        let log = self.in_toolset("bin/Hostx64/x64/launches");
        let launches = self.read(&log).lines().map(str::to_owned).collect();
        self.write(log, "");
        launches
    }
}
