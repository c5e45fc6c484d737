//! What generated programs are made of: for each kind of phrase, its forms with their weights.
//!
//! | In a form | Stands for |
//! |---|---|
//! | `<rule>` | a phrase of that rule |
//! | `<new KIND>` | a new variable, in force after the statement, or within the `<open>` … `<close>` around it |
//! | `<unique>` | a number that no other call has, since the checker takes equal calls to agree |
//! | `<it>` | the name of the latest `<new>` of the form |
//! | `<use KIND>`, `<set KIND>`, `<move KIND>` | a variable that is read, assigned to, or moved |
//! | `<loop>` … `<close>`, `<closure>` … `<close>` | the inside of a loop or closure, which moves nothing from outside |
//! | `<mode>`, `<type>`, `<borrow>` | the words for the kind of guard, which each statement and `<temporary>` picks anew |
//! | `<in loop>`, `<in function>`, `<since 2024>`, `<if owned>` | nothing, but the form is used only there |

pub type Forms = &'static [(u32, &'static str)];

/// The first form of each rule ends the recursion. A form that needs a variable is passed over without one.
pub const RULES: &[(&str, Forms)] = &[
    ("statement", &[(5, "<simple>"), (4, "<holding>"), (6, "<releasing>"), (6, "<control>")]),
    ("opening", OPENING),
    ("simple", SIMPLE),
    ("holding", HOLDING),
    ("releasing", RELEASING),
    ("control", CONTROL),
    ("number", NUMBER),
    ("condition", CONDITION),
    ("guard", GUARD),
    ("option", OPTION),
    ("jump", JUMP),
    ("acquire", &[(8, "<cell>.<borrow>()"), (1, "<mode>(<cell&>)"), (1, "<cell>.try_<borrow>().unwrap()")]),
];

/// A function starts with variables, so that the forms that need one are not rare.
const OPENING: Forms = &[
    (2, ""),
    (2, "let mut <new guard> = <acquire>;"),
    (2, "let mut <new option>: Option<<type>> = None;"),
    (2, "let mut <new vector>: Vec<<type>> = Vec::new();"),
    (2, "let mut <new flag> = false;"),
];

const SIMPLE: Forms = &[
    (3, "<temporary>.number();"),
    (3, "<cell>.borrow_mut();"),
    (4, "let _n = <number>;"),
    (1, "<cell>.borrow_mut().n = <number>;"),
    (1, "<cell>.borrow_mut().n += <number>;"),
    (1, "let _ = <guard>;"),
    (1, "_ = <guard>;"),
    (1, "let _r = &<temporary>.number();"),
    (1, "assert_eq!(<number>, <number>);"),
    (1, "assert!(<temporary>.n == 0);"),
    (1, "let _ = write!(String::new(), \"{} {:?}\", <number>, <temporary>);"),
    (1, "let mut <new flag> = <boolean>;"),
    (12, "<set flag> = <boolean>;"),
    (1, "let <new closure> = <closure>|| {\n<statements>\n}<close>;\n<holding>\n<it>();"),
    (3, "<use closure>();"),
    (12, "<in loop>if <condition> {\n<jump>\n}"),
    (1, "let <new touch> = Touch(<cell&>);"),
];

const HOLDING: Forms = &[
    (10, "let mut <new guard> = <guard>;"),
    (1, "let mut <new guard>: <type> = <guard>;"),
    (1, "let (mut <new guard>, _) = (<guard>, <temporary>);"),
    (1, "let <new hidden>;\nif <condition> {\n<it> = <guard>;\n}"),
    (1, "let _r = &<temporary>.n;"),
    (1, "let Data { n: ref _r } = *<temporary>;"),
    (1, "let _r = (&<temporary>, <number>);"),
    (1, "let _r = Some(&<temporary>);"),
    (1, "let _r = if <condition> { &<acquire> } else { &<acquire> };"),
    (4, "let mut <new option>: Option<<type>> = <option>;"),
    (2, "let mut <new vector>: Vec<<type>> = Vec::new();"),
    (1, "let mut <new vector> = vec![<guard>];"),
    (1, "let <new holder> = Holder { held: <guard>, n: <number> };"),
    (1, "let <new box> = Box::new(<guard>);"),
    (4, "let <new box> = move || <move guard>.n;"),
    (4, "let <new once> = || drop(<move guard>);"),
    (12, "<set guard> = <guard>;"),
    (30, "<set option> = <option>;"),
    (40, "<set vector>.push(<guard>);"),
];

const RELEASING: Forms = &[
    (8, "drop(<move guard>);"),
    (2, "<move guard>;"),
    (2, "consume(<move guard>);"),
    (1, "let _ = <use guard>;"),
    (1, "std::mem::forget(<move guard>);"),
    (6, "<set option> = None;"),
    (6, "<set option>.take();"),
    (3, "drop(<move option>);"),
    (6, "<set vector>.clear();"),
    (6, "<set vector>.pop();"),
    (3, "drop(<move vector>);"),
    (6, "drop(<move holder>);"),
    (6, "drop(<move holder>.held);"),
    (10, "drop(<move box>);"),
    (10, "<move once>();"),
    (4, "drop(<move touch>);"),
];

const CONTROL: Forms = &[
    (3, "{\n<statements>\n}"),
    (5, "if <condition> {\n<statements>\n}"),
    (3, "if <condition> {\n<statements>\n} else {\n<statements>\n}"),
    (3, "if <condition> {\n<statements>\n<jump>\n}"),
    (3, "if let Some(_) = <temporary>.item(<unique>) {\n<statements>\n} else {\n<statements>\n}"),
    (
        1,
        "<since 2024>if let Some(_) = <temporary>.item(<unique>) && (<condition>) {\n<statements>\n} else {\n<statements>\n}",
    ),
    (1, "let Some(_) = <temporary>.item(<unique>) else {\n<statements>\n<jump>\n};"),
    (
        2,
        "match <temporary>.item(<unique>) {\nSome(_) if <condition> => {\n<statements>\n}\n_ => {\n<statements>\n}\n}",
    ),
    (1, "match <number> {\n_ => {\n<statements>\n}\n}"),
    (2, "<if owned>if let Ok(_g) = <cell>.try_<borrow>() {\n<statements>\n} else {\n<statements>\n}"),
    (8, "if let Some(<open>mut <new guard>) = <set option>.take() {\n<statements>\n}<close>"),
    (4, "if let Some(_g) = &<use option> {\n<statements>\n} else {\n<statements>\n}"),
    (4, "for _g in <move vector> <loop>{\n<statements>\n}<close>"),
    (2, "while <loop>more(<unique>) {\n<statements>\n}<close>"),
    (1, "while <temporary>.next(<unique>).is_some() <loop>{\n<statements>\n}<close>"),
    (1, "while let Some(_) = <temporary>.next(<unique>) <loop>{\n<statements>\n}<close>"),
    (1, "for _ in <temporary>.items(<unique>) <loop>{\n<statements>\n}<close>"),
    (1, "loop <loop>{\nif !more(<unique>) {\nbreak;\n}\n<statements>\n}<close>"),
    (1, "<temporary>.items(<unique>).iter().for_each(<closure>|_| {\n<statements>\n}<close>);"),
];

const JUMP: Forms = &[
    (1, "<in function>return None;"),
    (1, "<in function>return Some(<number>);"),
    (4, "<in loop>break;"),
    (4, "<in loop>continue;"),
];

const NUMBER: Forms = &[
    (8, "<temporary>.n"),
    (3, "0"),
    (3, "<temporary>.number()"),
    (4, "<use guard>.n"),
    (2, "<temporary>.with(<number>)"),
    (2, "(<number> + <number>)"),
    (2, "add(<number>, <number>)"),
    (1, "(<number>, <number>).0"),
    (1, "[<number>, <number>][1]"),
    (1, "(Holder { held: <number>, n: <number> }).n"),
    (2, "({\n<open><statements in line>\n<number><close>\n})"),
    (1, "(if <condition> { <number> } else { <number> })"),
    (1, "(match <temporary>.item(<unique>) { Some(_) => <number>, None => <number> })"),
    (1, "(if let Some(_) = <temporary>.item(<unique>) { <number> } else { <number> })"),
    (1, "consume(<guard>)"),
    (1, "consume(format!(\"{}{:?}\", <number>, <temporary>))"),
    (1, "<temporary>.item(<unique>).map(<closure>|_| <number><close>).unwrap_or(0)"),
    (1, "<temporary>.item(<unique>).unwrap_or_else(<closure>|| <number><close>)"),
    (1, "<in function><temporary>.item(<unique>)?"),
    (1, "Touch(<cell&>).number()"),
    (8, "<call>.unwrap_or(0)"),
];

const CONDITION: Forms = &[
    (5, "<parameter>"),
    (2, "!<parameter>"),
    (2, "coin(<unique>)"),
    (3, "<temporary>.test(<unique>)"),
    (20, "<use flag>"),
    (1, "!(<condition>)"),
    (1, "(<condition> && <condition>)"),
    (1, "(<condition> || <condition>)"),
    (1, "<temporary>.test(<unique>) == <temporary>.test(<unique>)"),
    (1, "matches!(<temporary>.item(<unique>), Some(_) if <condition>)"),
    (4, "<use option>.is_some()"),
    (4, "<use option>.is_none()"),
];

const GUARD: Forms = &[
    (20, "<acquire>"),
    (8, "<move guard>"),
    (1, "pass(<guard>)"),
    (1, "<type>::map(<guard>, |data| data)"),
    (1, "({\n<open><statements in line>\n<guard><close>\n})"),
    (1, "(if <condition> { <guard> } else { <guard> })"),
    (1, "(loop { break <acquire>; })"),
    (1, "(<closure>|| <acquire><close>)()"),
];

const OPTION: Forms = &[
    (3, "None"),
    (4, "Some(<guard>)"),
    (2, "if <condition> { Some(<guard>) } else { None }"),
    (1, "(<condition>).then(<closure>|| <acquire><close>)"),
    (2, "<if owned><cell>.try_<borrow>().ok()"),
    (2, "<set option>.take()"),
];
