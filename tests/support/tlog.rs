//! Writes synthetic MSBuild tracking logs, in the form that real ones have.

use super::ifc::Ifc;

/// The logs of the project `Demo` in one configuration.
pub struct Project {
    /// The project's folder on the machine that built.
    dir: String,
    configuration: String,
    commands: String,
    reads: String,
    writes: String,
}

pub const TOOLSET: &str =
    r"C:\Program Files\Microsoft Visual Studio\2022\Community\VC\Tools\MSVC\14.41.34120";

/// As MSBuild saves text: UTF-16 with a byte-order mark.
pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

impl Project {
    pub fn new(dir: &str, configuration: &str) -> Self {
        let (commands, reads, writes) = Default::default();
        Self { dir: dir.to_owned(), configuration: configuration.to_owned(), commands, reads, writes }
    }

    fn absolute(&self, path: &str) -> String {
        if path.contains(':') { path.to_owned() } else { format!(r"{}\{path}", self.dir) }
    }

    /// Logs the compilation of `source`, which read `headers`. `OUT` in `flags` is the intermediate folder.
    pub fn compiled(mut self, source: &str, flags: &str, headers: &[&str]) -> Self {
        let source = self.absolute(source).to_uppercase();
        let name = source.rsplit('\\').next().unwrap();
        let out = format!(r"X64\{}", self.configuration.to_uppercase());
        let flags = flags.replace("OUT", &out);
        let role = if name.ends_with(".IXX") { "/interface" } else { "" };

        self.commands += &format!(
            "^{source}\r\n/c /nologo /W3 /EHsc /fp:precise /std:c++20 {flags} /ifcOutput \"{out}\\{name}.IFC\" \
             /Fo\"{out}\\{name}.OBJ\" /Gd {role} /FC  /TP {source}\r\n"
        );
        self.writes += &format!("^{source}\r\n{}\\{name}.OBJ\r\n", self.absolute(&out).to_uppercase());

        let of_system = [r"C:\Windows\System32\tzres.dll".to_owned(), format!(r"{TOOLSET}\include\yvals.h")];
        let read = of_system.into_iter().chain(headers.iter().map(|header| self.absolute(header)));
        self.reads +=
            &format!("^{source}\r\n{}", read.map(|file| file.to_uppercase() + "\r\n").collect::<String>());
        self
    }

    /// The logs, by their paths from the project's folder.
    pub fn files(&self) -> Vec<(String, Vec<u8>)> {
        let state = format!(
            "PlatformToolSet=v143:VCToolsVersion=14.41.34120:TargetPlatformVersion=10.0.22621.0:\r\n{}|x64|{}\\|\r\n",
            self.configuration, self.dir
        );
        let files = [
            ("CL.command.1.tlog", utf16(&self.commands)),
            ("Microsoft.Build.CPPTasks.CL.read.1.tlog", utf16(&self.reads)),
            ("Microsoft.Build.CPPTasks.CL.write.1.tlog", utf16(&self.writes)),
            ("Demo.lastbuildstate", state.into_bytes()),
        ];
        files.map(|(name, content)| (format!("x64/{}/Demo.tlog/{name}", self.configuration), content)).into()
    }

    /// The IFC of a module that was built from `source` in this project.
    pub fn ifc(&self, module: &str, source: &str, text: &str) -> Ifc {
        let ifc = Ifc::module(module).built_from(&self.absolute(source), text);
        if self.configuration == "Debug" { ifc.define("_DEBUG") } else { ifc }
    }
}
