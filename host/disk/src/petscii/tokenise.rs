//! Making a Commodore program of a listing: ours, VICE's petcat's, or one in capitals.

use super::basic::{PI, Scope};
use super::{Charset, Dialect, FileError, Source, SourceLine, controls};

const PRINT: u8 = 0x99;
const THEN: u8 = 0xa7;
const EQUALS: u8 = 0xb2;
/// BASIC 2 has no token from here on, but for π.
const FIRST_LATER: u8 = 0xcc;
/// Where BASIC's zero page and stack end. A link below this would end the program.
const LOWEST_ADDRESS: u16 = 0x100;

/// A keyword in unshifted PETSCII, and its token.
type Keyword = (Vec<u8>, Vec<u8>);

/// A byte of a line. One that was given in braces is never part of a keyword.
#[derive(Clone, Copy)]
struct Typed {
    byte: u8,
    is_exact: bool,
}

impl Source {
    /// A PRG file. Of the dialect and the load address, each follows from the other. With
    /// neither, the listing's own address counts, and otherwise the C64's.
    pub fn tokenise(
        &self,
        dialect: Option<Dialect>,
        address: Option<u16>,
    ) -> Result<Vec<u8>, FileError> {
        let address = address.or(self.load_address);
        let dialect = dialect.or(address.map(Dialect::at)).unwrap_or(Dialect::V2);
        let address = address.unwrap_or(dialect.load_address());
        let keywords = keywords(dialect);
        let charset = self.charset(&keywords);
        let line = |line: &_| Ok(tokens(&typed(line, charset, dialect)?, &keywords));
        Ok([address.to_le_bytes().into(), self.link(address.max(LOWEST_ADDRESS), line)?].concat())
    }

    /// The first line with a command that only a later BASIC has, and that command.
    #[doc(hidden)]
    pub fn beyond_basic_2(&self) -> Option<(u16, &'static str)> {
        let keywords = keywords(Dialect::V7);
        let charset = self.charset(&keywords);
        self.lines.iter().find_map(|line| {
            let bytes = tokens(&typed(line, charset, Dialect::V7).ok()?, &keywords);
            let mut scope = Scope::default();
            let statements = bytes.split(|&byte| {
                scope.pass(byte);
                scope.is_code() && [b':', THEN].contains(&byte)
            });
            // To BASIC 2 such a word may be the start of a variable's name.
            let mut commands = statements.map(<[u8]>::trim_ascii_start).filter(|it| {
                it.first().is_some_and(|&token| token >= FIRST_LATER) && !it.contains(&EQUALS)
            });
            Some((line.number, commands.find_map(|it| Dialect::V7.keyword(it))?.0))
        })
    }

    /// Where the commands are in small letters, capitals are shifted ones. Where they are in
    /// capitals, no letter is shifted.
    fn charset(&self, keywords: &[Keyword]) -> Charset {
        let letters = |line: &SourceLine| {
            let parts = line.text.split('{').map(|part| part.rsplit('}').next().unwrap_or(part));
            parts.collect::<String>()
        };
        let (mut leads, mut has_small) = ([0isize; 2], false);
        for text in self.lines.iter().map(letters) {
            let code: Vec<u8> = text.split('"').step_by(2).flat_map(str::bytes).collect();
            leads[0] += lead_of_small_keywords(&code, keywords);
            let first = code.iter().find(|it| it.is_ascii_alphabetic());
            leads[1] += first.map_or(0, |letter| if letter.is_ascii_lowercase() { 1 } else { -1 });
            has_small |= text.contains(|it: char| it.is_ascii_lowercase());
        }
        let is_small = leads.into_iter().find(|&lead| lead != 0).map_or(has_small, |lead| lead > 0);
        if is_small { Charset::Lower } else { Charset::Upper }
    }
}

/// How many more keywords start with a small letter than with a capital, up to a remark or DATA.
fn lead_of_small_keywords(mut code: &[u8], keywords: &[Keyword]) -> isize {
    let (mut lead, mut scope) = (0, Scope::default());
    while let Some(first) = code.first() {
        let starts = |it: &&Keyword| {
            code.get(..it.0.len()).is_some_and(|start| start.eq_ignore_ascii_case(&it.0))
        };
        let keyword = first.is_ascii_alphabetic().then(|| keywords.iter().find(starts)).flatten();
        if let Some((_, token)) = keyword {
            scope.pass(token[0]);
            if !scope.is_code() {
                break;
            }
            lead += if first.is_ascii_lowercase() { 1 } else { -1 };
        }
        code = &code[keyword.map_or(1, |it| it.0.len())..];
    }
    lead
}

/// In the order of their tokens.
fn keywords(dialect: Dialect) -> Vec<Keyword> {
    let single = (0x80..=0xff).map(|token| vec![token]);
    let double = [0xce, 0xfe].into_iter().flat_map(|it| (2..0x40).map(move |n| vec![it, n]));
    let keyword = |token: Vec<u8>| {
        let (word, _) = dialect.keyword(&token).filter(|found| found.1 == token.len())?;
        Some((Charset::Upper.parse(word).ok()?, token))
    };
    single.chain(double).filter_map(keyword).collect()
}

fn typed(line: &SourceLine, charset: Charset, dialect: Dialect) -> Result<Vec<Typed>, FileError> {
    let (mut bytes, mut characters, mut quoted) = (Vec::new(), line.text.chars(), false);
    let line = line.position;
    while let Some(character) = characters.next() {
        if bytes.len() > 4096 {
            return Err(FileError::LongLine { line });
        }
        if character == '{' {
            let text = characters.as_str();
            let (name, rest) = text.split_once('}').unwrap_or((text, ""));
            let code = controls::parse(name, dialect == Dialect::V3_5);
            // A zero would end the line.
            let (byte, count) = code.filter(|it| it.0 != 0 && name != text).ok_or_else(|| {
                FileError::Control { line, name: name.chars().take(20).collect() }
            })?;
            bytes.extend(std::iter::repeat_n(Typed { byte, is_exact: true }, count.into()));
            characters = rest.chars();
            continue;
        }
        quoted ^= character == '"';
        let byte = match character {
            '\t' | '\u{a0}' if !quoted => Some(b' '),
            '\t' => Some(9),
            '~' | 'π' => Some(PI),
            '\\' => charset.code('£'),
            '|' => charset.code('│'),
            _ => charset.code(character),
        };
        let byte = byte.ok_or(FileError::Character { line, character })?;
        bytes.push(Typed { byte, is_exact: false });
    }
    Ok(bytes)
}

fn tokens(mut line: &[Typed], keywords: &[Keyword]) -> Vec<u8> {
    let (mut bytes, mut scope) = (Vec::new(), Scope::default());
    while let Some(&Typed { byte, is_exact }) = line.first() {
        let plain;
        let (token, length) = match byte {
            _ if is_exact || !scope.is_code() => (std::slice::from_ref(&line[0].byte), 1),
            b'?' => (&[PRINT][..], 1),
            _ => {
                plain = [unshifted(byte)];
                keyword_at(line, keywords).unwrap_or((&plain, 1))
            }
        };
        scope.pass(token[0]);
        bytes.extend(token);
        line = &line[length..];
    }
    bytes
}

/// The token that a line goes on with, and how much of the line it stands for.
fn keyword_at<'a>(line: &[Typed], keywords: &'a [Keyword]) -> Option<(&'a [u8], usize)> {
    let text: Vec<u8> =
        line.iter().take(16).take_while(|it| !it.is_exact).map(|it| it.byte).collect();
    let folded: Vec<u8> = text.iter().copied().map(unshifted).collect();
    // A shifted letter after unshifted ones cuts a keyword short, as in pO for POKE.
    let cut = text.iter().position(|byte| !byte.is_ascii_uppercase());
    let cut = cut.filter(|&cut| cut > 0 && text[cut] != folded[cut]).map(|cut| &folded[..=cut]);
    let short =
        cut.and_then(|cut| Some((keywords.iter().find(|it| it.0.starts_with(cut))?, cut.len())));
    let whole = keywords.iter().filter(|it| folded.starts_with(&it.0)).map(|it| (it, it.0.len()));
    // Of equal lengths the last is taken, so gO is GOTO.
    let (keyword, length) = whole.chain(short).max_by_key(|found| found.1)?;
    Some((&keyword.1, length))
}

fn unshifted(byte: u8) -> u8 {
    if matches!(byte, 0xc1..=0xda) { byte - 0x80 } else { byte }
}
