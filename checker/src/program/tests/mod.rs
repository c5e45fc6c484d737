//! Each test is a few files, in which a comment `//? QUERY => ANSWER` asks about the function around it.

mod edits;

use std::path::Path;

use super::*;
use crate::catalog::Catalog;
use crate::discover::{self, Loader, Unsaved};
use crate::lower::{self, written};

/// Files start at lines `//- PATH`.
#[track_caller]
fn check(fixture: &str) {
    let folder = tempfile::tempdir().unwrap();
    let fixture =
        if fixture.contains("//- ") { fixture.to_owned() } else { format!("//- main.rs\n{fixture}") };
    for file in fixture.split("//- ").skip(1) {
        let (path, text) = file.split_once('\n').unwrap();
        let path = folder.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let (mut asked, mut wrong) = (std::collections::BTreeSet::new(), Vec::new());
    for index in load(folder.path()) {
        for mount in (0..index.tree.mounts.len() as u32).map(MountId) {
            let outline = index.outline(mount);
            let text = outline.source.text();
            for (at, _) in text.match_indices("//? ") {
                let (query, expected) = text[at + 4..].lines().next().unwrap().split_once(" => ").unwrap();
                let around =
                    outline.slots().filter(|(_, item)| item.has_body() && item.range().contains(&at));
                let from = FunctionId(ItemId { mount, slot: around.last().unwrap().0 });
                let found = answer(&Program::new(index.clone(), from), from, query);
                asked.insert((outline.source.path().to_owned(), at));
                if found != expected {
                    wrong.push(format!("{query} => {found}, not {expected}"));
                }
            }
        }
    }
    assert_eq!(wrong, Vec::<String>::new());
    assert_eq!(asked.len(), fixture.matches("//? ").count());
}

fn load(folder: &Path) -> Vec<Arc<Index>> {
    let (catalog, unsaved) = (Catalog::default(), Unsaved::default());
    let known = ["std::sync::Mutex", "std::sync::mpsc::channel", "tokio::sync::Mutex"];
    let foreign = Arc::new(ForeignNames::new(known.into_iter()));
    let layouts = discover::layouts(discover::walk(&[folder.to_owned()]).files, &catalog, &mut Vec::new());
    let crates = layouts.iter().map(|layout| layout.load(&catalog, &Loader::new(&unsaved, &|_| None)));
    crates.map(|crates| Arc::new(Index::new(crates.tree, crates.outlines, foreign.clone()))).collect()
}

/// `type T`, `path P`, `method T.name`, `result T.name`, `sole T.name`, `edition` or `attributes`.
fn answer(program: &Program, from: FunctionId, query: &str) -> String {
    let (kind, subject) = query.split_once(' ').unwrap_or((query, ""));
    let ty = |text| {
        program.resolve_type(from, &lower::parse(text, Edition::E2021, |ty, _| written::ty(ty)).unwrap())
    };
    let method = || {
        subject.split_once('.').and_then(|(receiver, name)| program.method(from, &ty(receiver), name.into()))
    };
    let found = match kind {
        "type" => Some(show(program, &ty(subject))),
        "method" => method().map(|(function, _)| place(program, function.0)),
        "result" => {
            method().map(|(it, types)| show(program, &program.declaration(it).result.substitute(&types)))
        }
        "sole" => method().and_then(|(it, _)| program.sole_implementation(it)).map(|it| place(program, it.0)),
        "edition" => Some(format!("{:?}", program.index.krate(from.0).edition)),
        "attributes" => {
            Some(program.declaration(from).attributes.iter().map(|it| format!("[{it}]")).collect())
        }
        _ => {
            let convert = |path: &syn::ExprPath, _: &_| written::path(path.qself.as_ref(), &path.path);
            match program.resolve(from, &lower::parse(subject, Edition::E2021, convert).unwrap()) {
                Resolved::Unknown => None,
                Resolved::Function(function, _) => Some(place(program, function.0)),
                Resolved::Constructor(ty, index) => Some(format!("{}#{index}", show(program, &ty))),
                Resolved::Static(_, ty) => Some(format!("static {}", show(program, &ty))),
                Resolved::Constant(_, _, value) => Some(format!("{value:?}")),
                Resolved::Associated(ty, name) => Some(format!("<{}>::{name}", show(program, &ty))),
                Resolved::TraitMethod(_, name) => Some(format!("trait {name}")),
                Resolved::Foreign(path, _) => Some(path.to_string()),
            }
        }
    };
    found.unwrap_or_else(|| "?".to_owned())
}

/// The names of an item and of those around it.
fn place(program: &Program, id: ItemId) -> String {
    let names = program.index.ancestors(id).map(|id| program.index.item(id).name.as_str());
    let mut names: Vec<_> = names.filter(|name| !name.is_empty()).collect();
    names.reverse();
    names.join("/")
}

fn show(program: &Program, ty: &Ty) -> String {
    let with = |name: String, arguments: &[Ty]| match arguments {
        [] => name,
        _ => {
            format!("{name}<{}>", arguments.iter().map(|it| show(program, it)).collect::<Vec<_>>().join(", "))
        }
    };
    match ty {
        Ty::Adt(adt, arguments) => with(place(program, adt.0), arguments),
        Ty::Foreign(name, arguments) => with(name.to_string(), arguments),
        Ty::Primitive(name) | Ty::Parameter(name) => name.to_string(),
        Ty::Reference(_, target) => format!("&{}", show(program, target)),
        Ty::Unknown => "?".to_owned(),
        other => format!("{other:?}"),
    }
}

#[test]
fn imports_globs_and_shadowing() {
    check(
        "use std::sync::*; use core::{cell::{self, RefCell as Cell}, str}; use log::error; use tokio::tokio;
        mod error { pub struct Error; pub use crate::hidden::*; }
        mod hidden { pub fn open() {} fn private() {} use std::sync::Mutex; }
        mod own { pub struct Mutex; use super::*; use crate::generated::Box; fn f() {
            //? type Mutex => own/Mutex
            //? type Cell<u8> => std::cell::RefCell<u8>
            //? type Box<u8> => ?
            //? path super::error::open => hidden/open
        } }
        enum Kind { A, B } use Kind::*; mod parse { pub fn parse() {} } use parse::parse;
        fn f<Vec>() {
            //? type Mutex<&str> => std::sync::Mutex<&str>
            //? type Vec => Vec
            //? type error::Error => error/Error
            //? type error::Mutex => ?
            //? path error::private => ?
            //? path mpsc::channel => std::sync::mpsc::channel
            //? path cell::Ref::map => <std::cell::Ref>::map
            //? path Some => <std::option::Option>::Some
            //? path drop => std::mem::drop
            //? path Clone::clone => trait clone
            //? path B => Kind#1
            //? path parse => parse/parse
            //? path u8::from => <u8>::from
            //? type tokio::sync::Mutex => tokio::sync::Mutex
        }
        fn g() { use tokio::sync::Mutex; { struct Twice; } { struct Twice; } fn inner() {
            //? type Mutex => tokio::sync::Mutex
            //? type Twice => ?
        } }
        use tokio::main as start; #[start] #[cfg_attr(x, should_panic)] fn h() {
            //? attributes => [tokio::main][should_panic]
        }",
    );
}

#[test]
fn aliases_statics_and_constants() {
    check(
        "use std::sync::Mutex; struct Pair<A, B = A>(A, B); type Shared<T = u8> = Box<Mutex<T>>; type Two = Pair<u8>;
        enum E<T> { X(T) } type F = E<u8>; const N: i32 = -3; impl Two { const M: bool = true; fn new() {} }
        lazy_static! { static ref L: Shared = x(); } thread_local!(static T: u8 = 0); other! { static O: u8 = 0; }
        fn f() {
            //? type Shared => std::boxed::Box<std::sync::Mutex<u8>>
            //? type Shared<Two> => std::boxed::Box<std::sync::Mutex<Pair<u8, u8>>>
            //? path Pair => Pair<?, ?>#0
            //? path Two => Pair<u8, u8>#0
            //? path F::X => E<u8>#0
            //? path Pair::new => Two/new
            //? path Pair::<u16>::new => <Pair<u16, u16>>::new
            //? path N => Some(Integer(-3))
            //? path Two::M => Some(Bool(true))
            //? path L => static std::sync::LazyLock<std::boxed::Box<std::sync::Mutex<u8>>>
            //? path T => static std::thread::LocalKey<u8>
            //? path O => static ?
        }",
    );
}

#[test]
fn methods_of_impls_and_traits() {
    check(
        "use std::{ops::{Deref, DerefMut}, sync::Mutex};
        struct S<T>(T); struct Other;
        impl<T> S<T> { fn get(&self) -> &T {} fn both(&self) {} fn make() -> Self {
            //? path Self::get => S/get
            //? path Self => S<T>#0
        } }
        impl<U> Deref for S<U> { type Target = Box<U>; fn deref(&self) -> &Self::Target {} }
        impl<V> DerefMut for S<V> { fn deref_mut(&mut self) -> &mut Self::Target {} }
        trait Base<X> { fn both(&self) {} fn provided(&self) -> X {} fn required(&self); } trait Top: Base<u8> {}
        impl<T> Base<u16> for S<T> { fn required(&self) {} }
        impl From<u8> for Other { fn from(_: u8) {} } impl From<u16> for Other { fn from(_: u16) {} }
        impl From<Other> for String { fn from(_: Other) {} }
        mod ext {
            pub trait Locked<T> { fn locked(&self) -> T; }
            impl<T> Locked<T> for std::sync::Mutex<T> { fn locked(&self) -> T {} }
            pub trait Extra { fn extra(&self) {} } impl<T: super::Base<u16>> Extra for T {}
        }
        impl dyn Top { fn object(&self) {} }
        fn f<P>() where P: Top {
            use ext::{Locked as _, Extra};
            //? result S<u8>.get => &u8
            //? result S<u8>.make => S<u8>
            //? result S<u8>.deref => &std::boxed::Box<u8>
            //? result S<u8>.deref_mut => &std::boxed::Box<u8>
            //? method S<u8>.both => S/both
            //? result S<u8>.provided => u16
            //? method &S<u8>.get => ?
            //? method Other.from => ?
            //? path String::from => <std::string::String>::from
            //? result Mutex<u8>.locked => u8
            //? method S<u8>.extra => ext/Extra/extra
            //? method Other.extra => ?
            //? result P.provided => u8
            //? sole dyn Top.required => S/required
            //? method dyn Top.object => Top/object
            //? path <S<u8> as Base<u16>>::both => Base/both
            //? path Base::required => trait required
            //? type <S<u8> as Deref>::Target => std::boxed::Box<u8>
        }
        fn g() {
            //? method Mutex<u8>.locked => ?
            //? method S<u8>.extra => ?
        }",
    );
}

#[test]
fn twins_follow_the_asker() {
    check(
        r#"//- main.rs
        #[cfg(windows)] mod w { pub fn open() {} impl crate::S { fn m() {} } }
        #[cfg(unix)] mod u { pub fn open() {} impl crate::S { fn m() {} } }
        #[cfg(windows)] use w::*; #[cfg(unix)] use u::*; struct S;
        #[cfg(loom)] use tokio::sync; #[cfg(not(loom))] use std::sync;
        #[cfg_attr(windows, path = "win.rs")] mod os;
        fn any() {
            //? path open => u/open
            //? type sync::Mutex => std::sync::Mutex
            //? type os::T => u8
            //? method S.m => u/S/m
        }
        #[cfg(all(loom, target_os = "windows"))] fn special() {
            //? path open => w/open
            //? type sync::Mutex => tokio::sync::Mutex
            //? type os::T => u16
            //? method S.m => w/S/m
        }
//- os.rs
pub type T = u8;
//- win.rs
pub type T = u16;"#,
    );
}

#[test]
fn cycles_end() {
    let doubling: String = (0..80).map(|n| format!("type D{} = (D{n}, D{n});", n + 1)).collect();
    let chain: String = (0..5000).map(|n| format!("use self::C{n} as C{};", n + 1)).collect();
    let mesh: String = (0..40)
        .map(|n| format!("pub mod m{n} {{ pub use crate::*; pub use E{n}::*; }} pub use m{n}::*;"))
        .collect();
    check(&format!(
        r#"type A = B; type B = Box<A>; use self::X as Y; use self::Y as X; struct R<T = R>(T); struct C0;
        mod a {{ pub use crate::b::*; pub struct InA; }} mod b {{ pub use crate::a::*; }} #[path = "main.rs"] mod again;
        trait T: U {{}} trait U: T {{}} type D0 = u8; {doubling} {chain} {mesh}
        fn f() {{
            //? type A => std::boxed::Box<?>
            //? type X => ?
            //? type R => R<R<?>>
            //? type b::InA => a/InA
            //? type b::Missing => ?
            //? type again::C0 => ?
            //? method dyn T.missing => ?
            //? method D80.missing => ?
            //? type C5000 => C0
            //? type m7::Missing => ?
        }}"#
    ));
}

#[test]
fn a_workspace_as_cargo_reads_it() {
    check(
        r#"//- Cargo.toml
[workspace]
members = ["crates/*"]
package.edition = "2024"
dependencies = { base = { path = "crates/core", package = "my-core" }, rt = { package = "tokio", version = "1" } }
//- crates/app/Cargo.toml
package = { name = "the-app", edition.workspace = true }
dependencies = { base.workspace = true }
target.'cfg(unix)'.dev-dependencies.rt.workspace = true
bin = [{ name = "odd", path = "odd/start.rs", edition = "2018" }]
//- crates/app/src/lib.rs
pub use base::deep::*; pub mod target; mod inline { #[path = "other.rs"] pub mod moved; }
//- crates/app/src/target/mod.rs
fn f() {
    //? type crate::inline::moved::Moved => inline/moved/Moved
    //? type rt::sync::Mutex => tokio::sync::Mutex
    //? type tokio::sync::Mutex => ?
    //? edition => E2024
}
//- crates/app/src/inline/other.rs
pub struct Moved;
//- crates/app/src/stray.rs
fn f() {
    //? type crate::Deep => deep/er/Deep
}
//- crates/app/odd/start.rs
fn f() {
    //? type the_app::Deep => deep/er/Deep
    //? edition => E2018
}
//- crates/core/Cargo.toml
package.name = "my-core"
dependencies.tokio = "1"
//- crates/core/src/lib.rs
extern crate tokio as runtime; pub mod deep; struct Top;
//- crates/core/src/deep.rs
mod er; pub use self::er::Deep; use Top; use runtime::sync::Mutex;
fn f() {
    //? type Top => Top
    //? type ::deep::Deep => deep/er/Deep
    //? type Mutex => tokio::sync::Mutex
    //? edition => E2015
}
//- crates/core/src/deep/er.rs
pub struct Deep;
//- crates/half/Cargo.toml
[package]
name = "half
edition = "2018"
//- crates/half/src/main.rs
fn f() {
    //? type tokio::sync::Mutex => tokio::sync::Mutex
    //? edition => E2018
}"#,
    );
}
