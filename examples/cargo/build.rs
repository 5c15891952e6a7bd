use std::env;
use std::process::Command;

fn main() {
    let compiler = env::var("CXX").unwrap_or("c++".into());
    let (sources, out) = (env::current_dir().unwrap().join("cpp"), env::var("OUT_DIR").unwrap());
    let flags: &[&str] = match compiler.contains("clang") {
        true => &["-fmodule-output", "-fprebuilt-module-path=."],
        false => &["-fmodules-ts", "-x", "c++"],
    };
    for (source, object) in [("answer.cppm", "answer.o"), ("bridge.cpp", "bridge.o")] {
        let mut command = Command::new(&compiler);
        command.current_dir(&out).args(["-std=c++20", "-fPIC", "-w"]).args(flags);
        assert!(command.arg("-c").arg(sources.join(source)).args(["-o", object]).status().unwrap().success());
        println!("cargo::rustc-link-arg={out}/{object}");
    }
    println!("cargo::rerun-if-changed=cpp");
}
