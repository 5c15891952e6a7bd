//! The options block of a `.pcm`: the language options and the target.

use super::Reader;
use super::bitstream::{Block, Entry};
use super::operands::Operands;
use crate::bmi::reader::ReadResult;
use crate::settings::{Arch, Dialect, Settings};

const LANGUAGE_OPTIONS: u64 = 1;
const TARGET_OPTIONS: u64 = 2;

impl Reader {
    pub(super) fn read_options(&mut self, mut block: Block<'_>) -> ReadResult<()> {
        while let Some(entry) = block.next()? {
            let Entry::Record(record) = entry else { continue };
            let settings = &mut self.unit.settings;

            if record.code == LANGUAGE_OPTIONS {
                settings.lang_opts =
                    without_name(record.operands, self.unit.name.as_deref().unwrap_or_default());
                settings.dialect = dialect(&settings.lang_opts);
            } else if record.code == TARGET_OPTIONS && read_target(settings, &record.operands).is_none() {
                self.report_unparsed("target")?;
            }
        }
        Ok(())
    }
}

/// The module's own name stands among the language options. It is taken out, so that the options of
/// two modules can be compared.
fn without_name(mut options: Vec<u64>, name: &str) -> Vec<u64> {
    let spelled: Vec<u64> = [name.len() as u64].into_iter().chain(name.bytes().map(u64::from)).collect();
    if let Some(start) = options.windows(spelled.len()).rposition(|window| window == spelled) {
        options.drain(start..start + spelled.len());
    }
    options
}

/// The options' order changes by version, but the first run of five ones is always C++, C++11, 14,
/// 17 and 20, and the later standards follow it.
fn dialect(options: &[u64]) -> Option<Dialect> {
    let start = options.windows(5).take(32).position(|run| run == [1; 5])?;
    Some(match options[start + 5..] {
        [1, 1, ..] => Dialect::CXX26,
        [1, ..] => Dialect::CXX23,
        _ => Dialect::CXX20,
    })
}

/// Records the target as the flags that would ask for it, such as `-mavx2` for the feature `+avx2`.
fn read_target(settings: &mut Settings, operands: &[u64]) -> Option<()> {
    let mut operands = Operands(operands);
    let triple = operands.string()?;
    settings.arch = Arch::of_triple(&triple);
    settings.target = Some(triple);

    let processor = operands.string()?;
    let _tuned_for = operands.string()?;
    let abi = operands.string()?;
    // These are the features as the driver gave them. Those that they imply follow, and are not read.
    let features: Vec<String> = (0..operands.number()?).map(|_| operands.string()).collect::<Option<_>>()?;

    let flag = |feature: &String| {
        let negation = if feature.starts_with('-') { "no-" } else { "" };
        format!("-m{negation}{}", feature.get(1..).unwrap_or_default())
    };
    settings.options = features.iter().map(flag).collect();
    settings.options.sort();
    let named = [("-march=", processor), ("-mabi=", abi)].into_iter().filter(|(_, value)| !value.is_empty());
    settings.options.extend(named.map(|(flag, value)| format!("{flag}{value}")));
    Some(())
}
