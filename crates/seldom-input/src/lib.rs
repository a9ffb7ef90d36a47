//! What all of seldom's file formats share: decoding bytes to text, reading TOML whose numbers may
//! be expressions, and showing an error at its line.
//!
//! ```
//! use seldom_input::{Document, Source};
//!
//! let source = Source::decode("pump.toml", b"[params]\nrate = \"1 / hours\"\n")?;
//! let parameters = Document::parse(source.text())?.root()?.parameters()?;
//! let error = parameters.evaluate().unwrap_err();
//! assert!(source.render(&error).starts_with("pump.toml:2:13: unknown parameter `hours`"));
//! # Ok::<(), seldom_input::Error>(())
//! ```

mod decode;
mod document;
mod source;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod xml;

pub use document::{Document, FORMAT_VERSION, Table, Value, toml_key, toml_string};
pub use seldom_expr::Error;
pub use source::{MAX_FILE_BYTES, Source};
