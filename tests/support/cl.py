#!/usr/bin/env python3
"""A stand-in for cl.exe 19.44, which the tests can't have.

It takes cl.exe's command line, scans with /scanDependencies, and refuses a compilation that lacks an IFC.
Clang does its preprocessing, in a dialect where `import` is an ordinary word. Its IFCs, objects and
programs are synthetic: text that holds all that they were made from. Each launch is logged to the file
`launches` beside this script.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

# Longer names come first, since a value may be joined to its switch.
VALUED = (
    "scanDependencies sourceDependencies headerUnit:angle headerUnit:quote headerUnit headerName:angle "
    "headerName:quote ifcSearchDir ifcOutput reference external:I FI Fo Fe Tp I D U"
).split()
DIRECTIVE = re.compile(r'^\s*(export\s+)?(module|import)\b\s*(<[^>]*>|"[^"]*"|[\w.:]+)\s*;', re.MULTILINE)


def fail(message: str) -> NoReturn:
    print(message)
    sys.exit(2)


@dataclass
class Options:
    switches: list[tuple[str, str]] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)

    def values(self, *names: str) -> list[str]:
        return [value for name, value in self.switches if name in names]

    def has(self, name: str) -> bool:
        return bool(self.values(name))

    def search_path(self) -> list[str]:
        has_external = any(name.startswith("external:W") for name, _ in self.switches)
        given = self.values("I", "external:I") if has_external else self.values("I")
        from_variable = [] if self.has("X") else os.environ.get("INCLUDE", "").split(";")
        return [folder for folder in given + from_variable if folder]

    def output(self, switch: str, default: str) -> Path:
        """The file of a switch that may also name a folder."""
        given = (self.values(switch) or ["./"])[-1]
        return Path(given + default if given.endswith("/") else given)


def words_of(line: str) -> list[str]:
    return shlex.split(line.replace("\\", "/"))


def expand(words: list[str]) -> list[str]:
    """One line's words up to /link, with response files replaced."""
    expanded: list[str] = []
    for word in words:
        if word in ("/link", "-link"):
            break
        if word.startswith("@"):
            content = Path(word[1:]).read_bytes()
            for line in content.decode("utf-16" if content.startswith(b"\xff\xfe") else "utf-8").splitlines():
                expanded += expand(words_of(line))
        else:
            expanded.append(word)
    return expanded


def parse(args: list[str]) -> Options:
    before, after = (expand(words_of(os.environ.get(name, "").replace("#", "="))) for name in ("CL", "_CL_"))
    options = Options()
    words = iter(before + expand(args) + after)
    for word in words:
        # Here an absolute path starts as a switch does.
        if word[0] not in "-/" or os.path.isfile(word):
            options.inputs.append(word)
            continue
        name = next((name for name in VALUED if word[1:].startswith(name)), None)
        value = "" if name is None else word[1 + len(name) :].lstrip(":") or next(words)
        options.switches.append((name or word[1:], value))
    options.inputs += options.values("Tp")
    return options


def find_header(spelling: str, includer: Path, options: Options) -> Path:
    folders = ([str(includer.parent)] if spelling[0] == '"' else []) + options.search_path()
    for path in (Path(folder, spelling[1:-1]) for folder in folders):
        if path.is_file():
            return path.resolve()
    fail(f"{includer}: fatal error C1083: Cannot open header file: {spelling}")


@dataclass
class Unit:
    source: Path
    text: str
    headers: list[str]
    name: str = ""
    is_interface: bool = False
    modules: list[str] = field(default_factory=list)
    header_units: dict[str, Path] = field(default_factory=dict)


def preprocess(source: Path, options: Options) -> Unit:
    is_conforming = options.has("Zc:preprocessor") or bool(header_unit_maps(options))
    language = {"std:c++20": "202002L", "std:c++latest": "202400L"}
    dialect = next((language[name] for name, _ in options.switches if name in language), "201402L")
    line = ["clang-22", "-E", "-P", "-H", "-xc", "-w", "-undef", "-nostdinc", "-fms-compatibility"]
    line += ["-D_MSC_VER=1944", f"-D_MSVC_LANG={dialect}", f"-D_MSVC_TRADITIONAL={int(not is_conforming)}"]
    line += [f"-D__cplusplus={dialect if options.has('Zc:__cplusplus') else '199711L'}"]
    line += [f"-{name}{value.replace('#', '=')}" for name, value in options.switches if name in ("D", "U")]
    line += [f"-I{folder}" for folder in options.search_path()]
    line += [f"-include{header}" for header in options.values("FI")]
    run = subprocess.run([*line, str(source)], capture_output=True, text=True, check=False)
    if run.returncode != 0:
        fail(f"{source}: fatal error C1083: {run.stderr.splitlines()[0]}")

    headers = [os.path.abspath(path) for path in re.findall(r"^\.+ (.*)", run.stderr, re.MULTILINE)]
    unit = Unit(source.resolve(), run.stdout, headers)
    module = ""
    for export, keyword, name in DIRECTIVE.findall(unit.text):
        if keyword == "module" and name != ":private":
            module = name.split(":")[0]
        if keyword == "import" and name[0] in '<"':
            unit.header_units[name] = find_header(name, source, options)
        elif keyword == "import":
            unit.modules.append(module + name if name[0] == ":" else name)
        elif export or ":" in name[1:]:
            unit.name, unit.is_interface = name, bool(export)
        elif name != ":private":
            unit.modules.append(name)
    return unit


def header_unit_maps(options: Options) -> list[str]:
    return options.values("headerUnit", "headerUnit:angle", "headerUnit:quote")


def header_module(spelling: str, path: Path) -> dict[str, object]:
    method = {"<": "include-angle", '"': "include-quote"}.get(spelling[0], "absolute")
    return {"logical-name": spelling.strip('<>"'), "source-path": str(path).lower(), "lookup-method": method}


def scan(unit: Unit, spelling: str, options: Options) -> None:
    provides: list[dict[str, object]] = []
    if options.has("exportHeader"):
        provides.append(header_module(spelling, unit.source))
    elif unit.name:
        path = str(unit.source).lower()
        provides.append({"logical-name": unit.name, "source-path": path, "is-interface": unit.is_interface})

    requires: list[dict[str, object]] = [{"logical-name": name} for name in unit.modules]
    for name, path in unit.header_units.items():
        requires.append({**header_module(name, path), "unique-on-source-path": True})

    output = str(options.output("Fo", unit.source.stem + ".obj").resolve()).lower()
    rule = {"primary-output": output, "outputs": [], "provides": provides, "requires": requires}
    result = options.output("scanDependencies", unit.source.name + ".module.json")
    result.write_text(json.dumps({"version": 1, "revision": 0, "rules": [rule]}))


def load_module(name: str, options: Options) -> str:
    """The text of a module's IFC. All that it imports must be within reach too."""
    named = [value.split("=", 1)[1] for value in options.values("reference") if value.startswith(name + "=")]
    searched = [f"{folder}/{name.replace(':', '-')}.ifc" for folder in [".", *options.values("ifcSearchDir")]]
    unnamed = [value for value in options.values("reference") if "=" not in value]
    for path in filter(os.path.isfile, named + unnamed + searched):
        ifc = json.loads(Path(path).read_text())
        if ifc["name"] == name:
            return ifc["text"] + load_all(ifc["modules"], ifc["header_units"], options)
    fail(f"error C2230: could not find module '{name}'")


def load_all(modules: list[str], header_units: list[str], options: Options) -> str:
    text = "".join(load_module(name, options) for name in modules)
    given = [json.loads(Path(pair.rsplit("=", 1)[1]).read_text()) for pair in header_unit_maps(options)]
    for header in header_units:
        ifc = next((ifc for ifc in given if ifc["name"] == header), None)
        if ifc is None:
            fail(f"error C7612: could not find header unit for '{header}'")
        text += ifc["text"] + load_all(ifc["modules"], ifc["header_units"], options)
    return text


def compile_unit(unit: Unit, options: Options) -> None:
    if unit.is_interface and unit.source.suffix != ".ixx" and not options.has("interface"):
        fail(f"{unit.source}: error C3378: a declaration can be exported only from a module interface unit")
    if unit.name and not unit.is_interface and not options.has("internalPartition"):
        unit.modules.append(unit.name)
        unit.name = ""

    header_units = [str(path) for path in unit.header_units.values()]
    imported = load_all(unit.modules, header_units, options)
    if unit.name or options.has("exportHeader"):
        ifc = {"name": unit.name or str(unit.source), "modules": unit.modules, "header_units": header_units}
        default = (unit.name.replace(":", "-") or unit.source.name) + ".ifc"
        options.output("ifcOutput", default).write_text(json.dumps({**ifc, "text": unit.text}))
    if not options.has("ifcOnly"):
        options.output("Fo", unit.source.stem + ".obj").write_text(imported + unit.text)


def main() -> None:
    with Path(__file__).with_name("launches").open("a") as log:
        log.write(" ".join(sys.argv[1:]) + "\n")
    options = parse(sys.argv[1:])
    is_scan = options.has("scanDependencies")

    objects = [path for path in options.inputs if path.endswith(".obj")]
    if objects and not is_scan:
        options.output("Fe", "a.exe").write_text("".join(Path(path).read_text() for path in objects))

    spellings = [path for path in options.inputs if path not in objects]
    spellings += [f"<{name}>" for name in options.values("headerName:angle")]
    spellings += [f'"{name}"' for name in options.values("headerName:quote")]
    if not spellings and not objects:
        fail("cl : Command line error D8003 : missing source filename")
    if options.has("exportHeader") and options.has("TC"):
        fail("fatal error C1007: unrecognized flag '-exportHeader' in 'c1'")

    for spelling in spellings:
        source = find_header(spelling, Path("x"), options) if spelling[0] in '<"' else Path(spelling)
        print(source.name, flush=True)
        unit = preprocess(source, options)
        for header in unit.headers if options.has("showIncludes") else []:
            note = os.environ.get("STAND_IN_NOTE", "Note: including file:")
            print(f"{note} {header}", file=sys.stderr if is_scan else sys.stdout, flush=True)
        if is_scan:
            scan(unit, spelling, options)
        else:
            compile_unit(unit, options)


main()
