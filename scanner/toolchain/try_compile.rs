//! Trials on an empty module, by which a compiler shows what a set of flags records in a BMI and
//! which other sets may import it. Each is made once, and kept in the cache.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::key::Key;
use super::{Toolchains, process};
use crate::bmi;
use crate::bmi::Depth;
use crate::command::flags::Flags;
use crate::compiler::{clang, gcc};
use crate::settings::{Compiler, Settings};
use crate::util::paths;

const KIND: &str = "trial";
/// The trial module's name can't be mistaken for a run of options.
const NAME: &str = "modscan_trial";
const INTERFACE: &str = "export module modscan_trial;\n";
const IMPORTER: &str = "import modscan_trial;\n";

impl Toolchains<'_> {
    /// The settings in a BMI that is built with `flags`, if one can be.
    pub(crate) fn recorded(&self, flags: &Flags, is_clang: bool) -> Option<Settings> {
        self.trial(&[flags], |dir| {
            let bmi = dir.join("trial.bmi");
            self.compile(flags, is_clang, &bmi, INTERFACE)?.then_some(())?;
            Some(bmi::read(&bmi, Depth::Imports).ok()?.pop()?.settings)
        })
    }

    /// Whether a unit with the flags `importer` may import one with the flags `provider`.
    pub(crate) fn accepts(&self, importer: &Flags, provider: &Flags, is_clang: bool) -> Option<bool> {
        self.trial(&[importer, provider], |dir| {
            let bmi = dir.join("trial.bmi");
            self.compile(provider, is_clang, &bmi, INTERFACE)?.then_some(())?;
            self.compile(importer, is_clang, &bmi, IMPORTER)
        })
    }

    /// The result of `run` in a temporary folder, which is kept for these sets of flags.
    fn trial<T: Serialize + DeserializeOwned>(
        &self,
        sets: &[&Flags],
        run: impl FnOnce(&Path) -> Option<T>,
    ) -> Option<T> {
        // The compiler without flags stands for what a key can't show: the program behind a wrapper, and
        // the configuration files. Probing with each trial's own flags would double the launches.
        let describe = |flags: &&Flags| {
            let key = Key::new(&process::find_compiler(flags).ok()?, flags);
            let processor = key.is_native.then(super::key::processor);
            let wrapped = flags.language_flags.iter().take_while(|group| !group[0].starts_with('-'));
            let plain = Flags {
                language_flags: wrapped.cloned().collect(),
                is_offloaded: false,
                ..Flags::clone(flags)
            };
            Some(format!(
                "{} {:?} {processor:?} {}",
                key.text,
                flags.language_flags,
                self.get(&plain).ok()?.key
            ))
        };
        let key = sets.iter().map(describe).collect::<Option<Vec<String>>>()?.join("\n");

        let result = self.trials.get(key.as_str(), |_| {
            self.cache.load(KIND, key.as_bytes()).or_else(|| {
                let result = serde_json::to_string(&run(tempfile::tempdir().ok()?.path())?).ok()?;
                self.cache.store(KIND, key.as_bytes(), &result);
                Some(result)
            })
        });
        serde_json::from_str(result.as_ref()?).ok()
    }

    /// Whether the compiler takes `source`, which makes or uses `bmi`, if it gives a verdict.
    fn compile(&self, flags: &Flags, is_clang: bool, bmi: &Path, source: &str) -> Option<bool> {
        let words = flags.trial_words();
        self.monitor.remark(format!("trying {} {} on an empty module", flags.compiler, words.join(" ")));

        let file = bmi.with_extension("cpp");
        let mapper = bmi.with_extension("map");
        let shown = paths::show(bmi);
        std::fs::write(&file, source).ok()?;

        let mut process = process::compiler(&process::find_compiler(flags).ok()?, &flags.directory);
        process.args(words).arg("-w");
        // A side output that no table knows of goes beside the output, and so into the temporary folder.
        match (is_clang, source == INTERFACE) {
            // The driver makes a BMI only of C++, so the compiler proper is told to.
            (true, true) if flags.language != "c++" => {
                process.args(["-x", &flags.language, "-c", "-Xclang", clang::EMIT_INTERFACE, "-o"]).arg(bmi)
            }
            (true, true) => process.args(["-x", clang::MODULE_LANGUAGE, clang::PRECOMPILE, "-o"]).arg(bmi),
            (true, false) => process
                .args(["-x", &flags.language, "-fsyntax-only", &clang::module_flag(NAME, &shown), "-o"])
                .arg(bmi.with_extension("o")),
            (false, _) => {
                std::fs::write(&mapper, format!("{NAME} {shown}\n")).ok()?;
                let flag = Compiler::Gcc.rules().map_word(&paths::show(&mapper));
                process.args([gcc::ENABLE, &flag, "-S", "-o"]).arg(bmi.with_extension("s"))
            }
        };

        Some(self.verdict_of(process.arg(&file), "")?.status.success())
    }
}
