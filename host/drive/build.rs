//! Assembles the drive code in `asm/`. Each program becomes a Rust module with
//! its bytes as `CODE`, and its symbols that begin with `host_` as constants.

use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use az65::assembler::Assembler;
use az65::fileman::RealFileSystem;
use az65::mos6502::Mos6502;
use az65::symtab::Symbol;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=asm");
    let folder = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("asm");
    // The assembler looks for included files here.
    env::set_current_dir(&folder)?;
    let mut programs: Vec<PathBuf> =
        fs::read_dir(&folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
    programs.retain(|path| path.extension().is_some_and(|extension| extension == "asm"));
    programs.sort();

    let mut source = String::new();
    for path in programs {
        let module = assemble(&folder, &path).unwrap_or_else(|error| panic!("{error}"));
        let name = path.file_stem().unwrap_or_default().display();
        writeln!(source, "pub mod {name} {{\n{module}}}")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("asm.rs"), source)?)
}

fn assemble(folder: &Path, path: &Path) -> Result<String, Box<dyn Error>> {
    let mut code = Vec::new();
    let assembler = Assembler::new(RealFileSystem::new(), Mos6502);
    let (names, _, symbols) = assembler.assemble(folder, path)?.link(&mut code)?;
    let mut constants = BTreeMap::new();
    for (name, symbol) in &symbols {
        let value = match symbol.inner() {
            Symbol::Value(value) => Some(*value),
            Symbol::Expr(expression) => expression.evaluate(&symbols, &names),
        };
        let names = names.borrow();
        let exported = names.get(*name).and_then(|name| name.strip_prefix("host_"));
        if let Some(name) = exported.filter(|name| !name.contains('.')) {
            constants.insert(name.to_uppercase(), value.ok_or("a symbol has no value")?);
        }
    }
    let mut module = format!("pub const CODE: &[u8] = &{code:?};\n");
    for (name, value) in constants {
        writeln!(module, "pub const {name}: u16 = {value};")?;
    }
    Ok(module)
}
