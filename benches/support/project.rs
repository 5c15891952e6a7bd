//! Generates a synthetic modules project, with a compile database and a CMakeLists.txt.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::Dice;

/// The headers that units include, with the most popular first.
const STANDARD: &str = "vector string memory algorithm utility cstdint optional string_view map unordered_map functional \
array span cassert cstring chrono mutex atomic tuple variant iostream sstream set ranges cmath limits numeric thread \
filesystem fstream deque regex random future bitset complex charconv bit condition_variable unistd.h";
const BOOST: &str = "optional.hpp algorithm/string.hpp container/small_vector.hpp variant.hpp intrusive/list.hpp \
lexical_cast.hpp multi_index_container.hpp mpl/vector.hpp fusion/include/vector.hpp asio.hpp signals2.hpp spirit/home/x3.hpp";
/// The libraries take turns in using these.
const FLAG_SETS: [&str; 4] = [
    "-O2 -DNDEBUG",
    "-O2 -DNDEBUG -fPIC -fvisibility=hidden",
    "-g -D_GLIBCXX_ASSERTIONS",
    "-O3 -DNDEBUG -mavx2",
];
const UNITS_PER_LIBRARY: usize = 50;
const HEADERS_PER_LIBRARY: usize = 30;

pub const COMPILER: &str = "/usr/bin/clang++-22";

struct Generator(Dice);

impl Generator {
    /// Early words are the more popular.
    fn pick(&mut self, words: &'static str) -> &'static str {
        let words: Vec<&str> = words.split(' ').collect();
        let limit = self.0.below(words.len()) + 1;
        words[self.0.below(limit)]
    }

    /// Random includes: of the library's first `headers` headers, of another library, of up to `most` standard
    /// headers, and now and then of Boost.
    fn includes(&mut self, library: usize, headers: usize, most: usize) -> String {
        let mut text = String::new();
        for _ in 0..self.0.below(3).min(headers) {
            text += &format!("#include \"lib{library}/h{}.hpp\"\n", self.0.below(headers));
        }
        if library > 0 && self.0.below(4) == 0 {
            text += &format!(
                "#include <lib{}/h{}.hpp>\n",
                self.0.below(library.min(3)),
                self.0.below(HEADERS_PER_LIBRARY)
            );
        }

        for _ in 0..=self.0.below(most) {
            text += &format!("#include <{}>\n", self.pick(STANDARD));
        }
        if self.0.below(60 / most) == 0 {
            text += &format!("#include <boost/{}>\n", self.pick(BOOST));
        }
        text
    }

    /// Ordinary code, with the comments and literals that a scanner has to step over.
    fn code(&mut self, tag: &str) -> String {
        let function = |n| {
            format!(
                "/// Returns a \"number\", and isn't used.\ninline int {tag}_{n}(int x) {{\n    return x * 1'000 / {n} + 'a'; // scaled\n}}\n\n"
            )
        };
        (1..10 + self.0.below(100)).map(function).collect()
    }

    /// The path and text of one unit. A library has a primary interface, partitions and implementation units.
    fn unit(&mut self, library: usize, index: usize) -> (String, String) {
        let name = format!("lib{library}");
        let partitions = UNITS_PER_LIBRARY / 2;
        let mut text = format!("module;\n{}", self.includes(library, HEADERS_PER_LIBRARY, 6));
        if index == 0 {
            text += &format!("export module {name};\n");
            text.extend((1..partitions).map(|n| format!("export import :p{n};\n")));
        } else if index < partitions {
            text += &format!("export module {name}:p{index};\n");
            text.extend(
                (0..3.min(index - 1)).map(|_| format!("import :p{};\n", 1 + self.0.below(index - 1))),
            );
        } else {
            text += &format!("module {name};\n");
        }

        if library > 0 {
            text += &format!(
                "#if defined __cpp_lib_span && LIB{library}_LEVEL > 1\nimport lib{};\n#endif\n",
                self.0.below(library)
            );
        }
        (
            format!("{name}/src/u{index}.{}", if index < partitions { "cppm" } else { "cpp" }),
            text + &self.code(&format!("u{index}")),
        )
    }
}

/// Writes about `units` units, in libraries of 50.
pub fn generate(root: &Path, units: usize) {
    let write = |path: &str, text: &str| {
        fs::create_dir_all(root.join(path).parent().expect("a folder")).expect("a new folder");
        fs::write(root.join(path), text).expect("a new file");
    };

    let mut generator = Generator(Dice(1));
    let mut entries = Vec::new();
    let mut cmake =
        "cmake_minimum_required(VERSION 3.28)\nproject(bench CXX)\nset(CMAKE_CXX_STANDARD 20)\n".to_owned();

    for library in 0..units.div_ceil(UNITS_PER_LIBRARY) {
        for header in 0..HEADERS_PER_LIBRARY {
            let guard = format!("LIB{library}_H{header}");
            let includes = generator.includes(library, header, 2);
            let body = format!("{includes}#define {guard}_API\n{}", generator.code(&guard));
            let text = if library % 2 == 0 {
                format!("#pragma once\n{body}")
            } else {
                format!("#ifndef {guard}\n#define {guard}\n{body}#endif\n")
            };
            write(&format!("lib{library}/include/lib{library}/h{header}.hpp"), &text);
        }

        let folders = [library]
            .into_iter()
            .chain(0..library.min(3))
            .map(|n| format!("-I{}/lib{n}/include", root.display()));
        let flags = format!(
            "{} -DLIB{library}_LEVEL={} {}",
            FLAG_SETS[library % 4],
            library % 3 + 1,
            folders.collect::<Vec<_>>().join(" ")
        );
        for index in 0..UNITS_PER_LIBRARY {
            let (path, text) = generator.unit(library, index);
            write(&path, &text);
            let file = root.join(&path);
            let output = format!("{path}.o");
            let command = format!("{COMPILER} -std=c++20 -Wall {flags} -o {output} -c {}", file.display());
            entries.push(json!({"directory": root, "file": file, "output": output, "command": command}));
        }

        cmake += &format!(
            "file(GLOB interfaces lib{library}/src/*.cppm)\nfile(GLOB sources lib{library}/src/*.cpp)\n\
             add_library(lib{library} ${{sources}})\ntarget_compile_options(lib{library} PRIVATE {flags})\n\
             target_sources(lib{library} PUBLIC FILE_SET CXX_MODULES FILES ${{interfaces}})\n"
        );
    }

    write("CMakeLists.txt", &cmake);
    write("compile_commands.json", &format!("{:#}", Value::from(entries)));
}
