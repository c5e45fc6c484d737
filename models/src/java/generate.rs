//! Writes Model.java, the subclass of Harness.java that holds a description's snippets.

use dpi_engine::signature::{self, ClassId};

use super::description::{Description, Operation, Text};

/// Java source that knows where its lines came from.
pub(super) struct Source<'a> {
    description: &'a Description,
    pub text: String,
    /// For each line, the description's line of the latest snippet.
    origins: Vec<Option<usize>>,
}

impl<'a> Source<'a> {
    pub(super) fn of(description: &'a Description) -> Self {
        let mut source = Self { description, text: String::new(), origins: Vec::new() };
        let file = &description.file;
        for import in &file.imports {
            source.snippet("import ", import, ";");
        }
        source.line("final class Model extends Harness {");
        source
            .line("public static void main(String[] words) throws Exception { new Model().dpiMain(words); }");
        source.constructor();
        if let Some(prelude) = &file.prelude {
            source.snippet("", prelude, "");
        }
        source.line("String dpiVersion() throws Throwable { return");
        match &file.library.version {
            Some(version) => source.snippet("", version, "; }"),
            None if file.library.name.is_some() => source.line(r#""unknown"; }"#),
            None => source.line("Integer.toString(Runtime.version().feature()); }"),
        }
        for (method, body) in [("dpiSetUp", &file.setup), ("dpiReset", &file.reset)] {
            source.line(&format!("void {method}() throws Throwable {{"));
            body.iter().for_each(|body| source.snippet("", body, ";"));
            source.line("}");
        }
        source.calls();
        source.predicates();
        source.references();
        source.disposal();
        source.line("}");
        source
    }

    /// The description's line for a line of this source, both counted from 1.
    pub(super) fn origin(&self, line: usize) -> Option<usize> {
        *self.origins.get(line.checked_sub(1)?)?
    }

    fn line(&mut self, line: &str) {
        self.line_from(self.origins.last().copied().flatten(), line);
    }

    fn line_from(&mut self, origin: Option<usize>, line: &str) {
        for line in line.split('\n') {
            self.text.extend([line.trim_end_matches('\r'), "\n"]);
            self.origins.push(origin);
        }
    }

    /// The snippet gets lines of its own, so that it may end in a comment and the compiler quotes it as written.
    fn snippet(&mut self, before: &str, snippet: &Text, after: &str) {
        let first = self.description.line_of(snippet);
        self.line_from(Some(first), before);
        for (origin, line) in (first..).zip(snippet.get_ref().lines()) {
            self.line_from(Some(origin), line);
        }
        self.line(after);
    }

    /// Declares `variable` as `value` cast to a class's Java type.
    fn bind(&mut self, variable: &str, class: usize, value: &str) {
        let java_type = self.description.file.classes[class].java_type();
        self.snippet(&format!("var {variable} = ("), java_type, &format!(") {value};"));
    }

    fn constructor(&mut self) {
        let signature = self.description.signature();
        let result = |(written, operation): (&Operation, &signature::Operation)| match operation.results[..] {
            [ClassId(class), ..] => format!("{class}, "),
            [] if written.value_matters => "VALUE, ".to_owned(),
            [] => "NOTHING, ".to_owned(),
        };
        let results: String =
            self.description.file.operations.iter().zip(&signature.operations).map(result).collect();
        let parameters =
            signature.operations.iter().map(|each| each.parameters.iter().map(|each| each.class));
        let targets = signature.classes.iter().map(|class| class.references.iter().map(|each| each.target));
        self.line("Model() throws Exception {");
        self.line(&format!("super(new int[] {{{results}}}, {}, {}); }}", table(parameters), table(targets)));
    }

    fn calls(&mut self) {
        self.line("Object dpiCall(int dpiOperation, int dpiSample, Object[] dpiObjects) throws Throwable {");
        self.line("switch (dpiOperation) {");
        let operations =
            self.description.file.operations.iter().zip(&self.description.signature().operations);
        for (index, (written, operation)) in operations.enumerate() {
            self.line(&format!("case {index} -> {{"));
            let callee = operation.has_callee.then_some("self");
            let variables = callee.into_iter().chain(written.parameters.keys().map(String::as_str));
            for (position, (variable, parameter)) in variables.zip(&operation.parameters).enumerate() {
                self.bind(variable, parameter.class.0.into(), &format!("dpiObjects[{position}]"));
            }
            let prefix = if written.value_matters || !operation.results.is_empty() { "return" } else { "" };
            if written.samples.is_empty() {
                self.snippet(prefix, &written.call, ";");
            }
            for (number, sample) in written.samples.iter().enumerate() {
                self.snippet(&format!("if (dpiSample == {number}) {{ var value ="), sample, ";");
                self.snippet(prefix, &written.call, "; }");
            }
            self.line("}");
        }
        self.line("} return null; }");
    }

    fn predicates(&mut self) {
        self.line("int dpiPredicates(int dpiType, Object dpiObject) throws Throwable { int dpiBits = 0;");
        for (index, class) in self.description.file.classes.iter().enumerate() {
            self.enter_class(index);
            for (bit, predicate) in class.predicates.iter().enumerate() {
                self.snippet("if (", &predicate.test, &format!(") dpiBits |= 1 << {bit};"));
            }
            self.line("}");
        }
        self.line("return dpiBits; }");
    }

    fn references(&mut self) {
        self.line("boolean dpiRefers(int dpiType, int dpiReference, Object dpiObject, Object dpiTarget) throws Throwable {");
        let classes = self.description.file.classes.iter().zip(&self.description.signature().classes);
        for (index, (written, class)) in classes.enumerate() {
            self.enter_class(index);
            for (number, (written, reference)) in written.references.iter().zip(&class.references).enumerate()
            {
                self.line(&format!("if (dpiReference == {number}) {{"));
                self.bind("target", reference.target.0.into(), "dpiTarget");
                self.snippet("return", &written.test, "; }");
            }
            self.line("}");
        }
        self.line("return false; }");
    }

    fn disposal(&mut self) {
        self.line("void dpiDispose(int dpiType, Object dpiObject) throws Throwable {");
        for (index, class) in self.description.file.classes.iter().enumerate() {
            if let Some(dispose) = &class.dispose {
                self.enter_class(index);
                self.snippet("", dispose, "; }");
            }
        }
        self.line("}");
    }

    fn enter_class(&mut self, class: usize) {
        self.line(&format!("if (dpiType == {class}) {{"));
        self.bind("self", class, "dpiObject");
    }
}

fn table(rows: impl Iterator<Item = impl Iterator<Item = ClassId>>) -> String {
    let rows = rows.map(|row| row.map(|class| class.0.to_string()).collect::<Vec<_>>().join(", "));
    format!("new int[][] {{{}}}", rows.map(|row| format!("{{{row}}}")).collect::<Vec<_>>().join(", "))
}
