//! A random project, the edits that can be made to it, and the files that it has on each route.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::{Value, json};

use crate::support::random::Random;

const LIBRARIES: usize = 3;
const MAX_MODULES: usize = 5;

/// The flag that both compilers refuse on one side of an import alone.
const CLASHING_FLAG: &str = "-fno-exceptions";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Route {
    CMake,
    Ninja,
    Make,
}

#[derive(Debug, Clone)]
struct Module {
    /// Names its header and its constant, and never changes.
    id: usize,
    name: String,
    source: String,
    library: usize,
    /// The value of the macro in its header. It has one digit, so that an edit keeps the header's size.
    value: usize,
    /// Each import, as the id of a module and the name that is written for it.
    imports: Vec<(usize, String)>,
}

/// Libraries of modules, and a program that prints a sum to which each module adds. A module imports only
/// earlier ones, from its own library or an earlier one.
#[derive(Debug, Clone)]
pub struct Project {
    modules: Vec<Module>,
    main_imports: Vec<(usize, String)>,
    /// The target that has the clashing flag. The program's number is `LIBRARIES`.
    clashing: Option<usize>,
    /// The library that no target links.
    unlinked: Option<usize>,
    next_id: usize,
}

impl Project {
    pub fn new(random: &mut Random) -> Self {
        let mut project =
            Self { modules: vec![], main_imports: vec![], clashing: None, unlinked: None, next_id: 0 };
        (0..3).for_each(|_| drop(project.add(random)));
        project
    }

    fn fresh_id(&mut self) -> usize {
        self.next_id += 1;
        self.next_id
    }

    fn add(&mut self, random: &mut Random) -> String {
        let id = self.fresh_id();
        let library = random.below(LIBRARIES);
        let earlier = self.modules.iter().filter(|module| module.library <= library);
        let imports =
            earlier.filter(|_| random.below(3) > 0).map(|module| (module.id, module.name.clone())).collect();

        let name = format!("m{id}");
        self.main_imports.push((id, name.clone()));
        self.modules.push(Module {
            id,
            source: format!("src/{name}.cppm"),
            name,
            library,
            value: 1,
            imports,
        });
        format!("add m{id}")
    }

    fn all_imports(&mut self) -> impl Iterator<Item = &mut Vec<(usize, String)>> {
        self.modules.iter_mut().map(|module| &mut module.imports).chain([&mut self.main_imports])
    }

    /// Makes one edit and describes it. Some edits leave the importers as they were, which breaks the project.
    pub fn edit(&mut self, route: Route, random: &mut Random) -> String {
        let index = random.below(self.modules.len());
        let Module { id, name, .. } = self.modules[index].clone();
        let is_careless = random.below(4) == 0;
        let careless = if is_careless { ", and not its importers" } else { "" };

        match random.below(8) {
            0 if self.modules.len() < MAX_MODULES => self.add(random),
            1 if self.modules.len() > 2 => {
                self.modules.remove(index);
                for imports in self.all_imports().filter(|_| !is_careless) {
                    imports.retain(|(imported, _)| *imported != id);
                }
                format!("remove {name}{careless}")
            }
            2 => {
                let new_name = format!("r{}", self.fresh_id());
                self.modules[index].name = new_name.clone();
                for import in self.all_imports().flatten().filter(|import| import.0 == id && !is_careless) {
                    import.1 = new_name.clone();
                }
                format!("rename {name} to {new_name}{careless}")
            }
            3 => {
                let number = self.fresh_id();
                self.modules[index].source = format!("src/d{}/f{number}.cppm", number % 2);
                format!("move {name} to {}", self.modules[index].source)
            }
            4 => {
                self.clashing =
                    if self.clashing.is_some() { None } else { Some(random.below(LIBRARIES + 1)) };
                format!("give {CLASHING_FLAG} to {:?}", self.clashing)
            }
            5 if route == Route::CMake => {
                self.unlinked = if self.unlinked.is_some() { None } else { Some(random.below(LIBRARIES)) };
                format!("drop the links to {:?}", self.unlinked)
            }
            _ => {
                self.modules[index].value = self.modules[index].value % 9 + 1;
                format!("change the macro in the header of {name}")
            }
        }
    }

    /// Changes the value in the header of a module that the program uses, and returns the header's path.
    pub fn change_header(&mut self, random: &mut Random) -> String {
        let index = random.below(self.modules.len());
        let module = &mut self.modules[index];
        module.value = module.value % 9 + 1;
        format!("include/h{}.h", module.id)
    }

    /// The name of each module, by its source.
    pub fn names(&self) -> BTreeMap<String, String> {
        self.modules.iter().map(|module| (module.source.clone(), module.name.clone())).collect()
    }

    /// What the program prints, if it builds.
    pub fn sum(&self) -> usize {
        let mut sums = BTreeMap::new();
        for module in &self.modules {
            let imported: usize = module.imports.iter().map(|(id, _)| sums[id]).sum();
            sums.insert(module.id, module.value + imported);
        }
        self.main_imports.iter().map(|(id, _)| sums[id]).sum()
    }

    /// The text of each file, for a project in the folder `root`.
    pub fn files(&self, route: Route, compiler: &str, root: &Path) -> BTreeMap<String, String> {
        let lines = |imports: &[(usize, String)]| {
            imports.iter().map(|(_, name)| format!("import {name};\n")).collect::<String>()
        };
        let terms = |imports: &[(usize, String)]| {
            imports.iter().map(|(id, _)| format!(" + v{id}")).collect::<String>()
        };

        let mut files = BTreeMap::new();
        for Module { id, name, source, value, imports, .. } in &self.modules {
            files.insert(format!("include/h{id}.h"), format!("#define VALUE {value}\n"));
            let body = format!("export inline constexpr int v{id} = VALUE{};", terms(imports));
            files.insert(
                source.clone(),
                format!("module;\n#include \"h{id}.h\"\nexport module {name};\n{}{body}\n", lines(imports)),
            );
        }
        let main = format!("int main() {{ __builtin_printf(\"%d\", 0{}); }}\n", terms(&self.main_imports));
        files.insert("src/main.cpp".into(), lines(&self.main_imports) + &main);

        match route {
            Route::CMake => files.extend([("CMakeLists.txt".into(), self.cmake_lists())]),
            Route::Ninja | Route::Make => {
                files.extend([("compile_commands.json".into(), self.database(route, compiler, root))])
            }
        }
        if route == Route::Make {
            files.insert("Makefile".into(), MAKEFILE.replace("COMPILER", compiler));
            files.extend(self.sources().map(|(source, flags)| (format!("{source}.flags"), flags)));
        }
        files
    }

    /// Each source with its flags.
    fn sources(&self) -> impl Iterator<Item = (&str, String)> {
        let modules = self.modules.iter().map(|module| (&*module.source, module.library));
        modules.chain([("src/main.cpp", LIBRARIES)]).map(|(source, target)| {
            let clashing = if self.clashing == Some(target) { CLASHING_FLAG } else { "" };
            (source, format!("-std=c++20 -Iinclude {clashing}"))
        })
    }

    fn database(&self, route: Route, compiler: &str, root: &Path) -> String {
        let modules =
            if route == Route::Make && compiler.starts_with("g++") { "-fmodules-ts -x c++" } else { "" };
        let entry = |(source, flags): (&str, String)| {
            let object =
                if route == Route::Make { format!("{source}.o") } else { format!("build/{source}.o") };
            json!({"directory": root, "file": source, "command": format!("{compiler} {flags} {modules} -c {source} -o {object}")})
        };
        Value::from_iter(self.sources().map(entry)).to_string()
    }

    fn cmake_lists(&self) -> String {
        let mut text = "cmake_minimum_required(VERSION 3.28)\nproject(p CXX)\nset(CMAKE_CXX_STANDARD 20)\ninclude_directories(include)\n".to_owned();
        let libraries: BTreeSet<usize> = self.modules.iter().map(|module| module.library).collect();

        for target in libraries.iter().copied().chain([LIBRARIES]) {
            let name = if target == LIBRARIES { "app".to_owned() } else { format!("lib{target}") };
            let sources: Vec<&str> = self
                .modules
                .iter()
                .filter(|module| module.library == target)
                .map(|module| &*module.source)
                .collect();
            text += &match target {
                LIBRARIES => "add_executable(app src/main.cpp)\n".to_owned(),
                _ => format!(
                    "add_library({name})\ntarget_sources({name} PUBLIC FILE_SET CXX_MODULES FILES {})\n",
                    sources.join(" ")
                ),
            };

            for linked in libraries.range(..target).filter(|&&linked| Some(linked) != self.unlinked) {
                text += &format!("target_link_libraries({name} PUBLIC lib{linked})\n");
            }
            if self.clashing == Some(target) {
                text += &format!("target_compile_options({name} PRIVATE {CLASHING_FLAG})\n");
            }
        }
        text
    }
}

/// Each object has a file of flags, so that Make sees when they change.
const MAKEFILE: &str = "\
MODULE_FLAGS = $(if $(findstring clang,COMPILER),$(MODSCAN_CLANG_FLAGS),-fmodules-ts -x c++)
include modules.mk
build/app: $(MODSCAN_OBJECTS) modules.mk
\tmkdir -p build && COMPILER $(MODSCAN_OBJECTS) -o $@
$(MODSCAN_OBJECTS): %.o: % %.flags
\tCOMPILER @$<.flags $(MODULE_FLAGS) -c $< -o $@
modules.mk: compile_commands.json
\tmodscan scan --format make -o $@ -p .
";
