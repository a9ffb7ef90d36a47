//! Turns the bytes of any text input into UTF-8 with Unix line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// The text, and a note if the encoding had to be assumed.
pub(crate) fn decode(bytes: &[u8]) -> Result<(String, Option<String>), Error> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err(Error::new("this is a spreadsheet or an archive, not text; save it as CSV"));
    }
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err(Error::new("UTF-32 is not supported; save the file as UTF-8"));
    }
    let mut note = None;
    let (encoding, mark_length) = match Encoding::for_bom(bytes) {
        Some(marked) => marked,
        None => match unmarked_utf16(bytes).map(Ok).or_else(|| declared(bytes)).transpose()? {
            Some(encoding) => (encoding, 0),
            None if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
            None => {
                note = Some("the file is not UTF-8, so it was read as Windows-1252".to_owned());
                (WINDOWS_1252, 0)
            }
        },
    };
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark_length..])
        .ok_or_else(|| Error::new(format!("the file is not valid {}", encoding.name())))?;
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\0') {
        return Err(Error::new("this is not a text file: it has NUL bytes"));
    }
    Ok((text.replace("\r\n", "\n").replace('\r', "\n"), note))
}

/// Every format starts with mostly ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(256)];
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    [(0, UTF_16BE), (1, UTF_16LE)]
        .into_iter()
        .find(|&(parity, _)| {
            4 * zeros(parity) > start.len() && 4 * zeros(1 - parity) < zeros(parity)
        })
        .map(|(_, encoding)| encoding)
}

/// The encoding that an XML declaration names, unless it is a form of Unicode: those are detected.
fn declared(bytes: &[u8]) -> Option<Result<&'static Encoding, Error>> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]);
    let (declaration, _) = start.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    match Encoding::for_label(label.as_bytes()) {
        Some(encoding) if [UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) => None,
        Some(encoding) => Some(Ok(encoding)),
        None => Some(Err(Error::new(format!("the declared encoding `{label}` is not supported")))),
    }
}
