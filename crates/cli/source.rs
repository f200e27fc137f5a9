//! What a user may say of a sheet or a text that they bring.

use nitpick_import::Source;

#[derive(clap::Args)]
pub struct SourceArgs {
    /// The sheet of a workbook [default: the only one that holds what is wanted]
    #[arg(long)]
    sheet: Option<String>,
    /// The encoding of a text, such as big5 or shift-jis [default: the one under which its words are known]
    #[arg(long)]
    encoding: Option<String>,
}

impl SourceArgs {
    pub fn of<'a>(&'a self, name: &'a str, bytes: &'a [u8]) -> Source<'a> {
        let mut source = Source::new(name, bytes);
        source.sheet = self.sheet.as_deref();
        source.encoding = self.encoding.as_deref();
        source
    }
}
