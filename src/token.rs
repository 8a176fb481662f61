//! The secret that guards `ControlService`, as the daemon and our own clients read it.

use std::{fs::File, io::Read, path::Path};

use anyhow::{bail, ensure};
use subtle::ConstantTimeEq;

/// The request header that carries it, after `Bearer `.
pub const HEADER: &str = "authorization";

const MIN_BYTES: usize = 16;
/// Well within what a request's headers may take.
const MAX_FILE_BYTES: usize = 4096;

/// It has neither `Debug` nor `Display`, so that it cannot get into a log.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    /// Its errors name neither the file nor what is in it.
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        const CURE: &str = "make one with `openssl rand -hex 16`";
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() <= MAX_FILE_BYTES, "it is over {MAX_FILE_BYTES} bytes long; {CURE}");
        let text = String::from_utf8_lossy(&bytes);
        let text = text.trim_start_matches('\u{feff}').trim();
        if !text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
            bail!("a token must be one line of printable ASCII, since it goes in a header; {CURE}");
        }
        ensure!(text.len() >= MIN_BYTES, "a token must have at least {MIN_BYTES} bytes; {CURE}");
        Ok(Self(text.into()))
    }

    pub fn header_value(&self) -> String {
        format!("Bearer {}", self.0)
    }

    /// The time that this takes tells nothing of how much of the token was right.
    pub fn is_in(&self, header_value: &[u8]) -> bool {
        header_value.split_at_checked("Bearer ".len()).is_some_and(|(scheme, token)| {
            scheme.eq_ignore_ascii_case(b"Bearer ")
                && token.trim_ascii().ct_eq(self.0.as_bytes()).into()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> anyhow::Result<Token> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, text)?;
        Token::read(file.path())
    }

    #[test]
    fn only_the_whole_token_after_bearer_passes() {
        let token = read("\u{feff} 0123456789abcdef\r\n").unwrap();
        assert!(token.is_in(token.header_value().as_bytes()));
        assert!(token.is_in(b"bearer  0123456789abcdef"));
        for wrong in [
            "",
            "Bearer ",
            "0123456789abcdef",
            "Bearer 0123456789abcde",
            "Bearer 0123456789abcdef0",
            "Digest 0123456789abcdef",
        ] {
            assert!(!token.is_in(wrong.as_bytes()), "{wrong}");
        }
    }

    #[test]
    fn a_file_that_holds_no_usable_token_is_refused_without_showing_it() {
        for text in [
            "",
            "0123456789abcde\n",
            "0123456789\n0123456789",
            "0123456789abcdefé",
            &"0123".repeat(1025),
        ] {
            let error = read(text).err().unwrap().to_string();
            assert!(error.contains("openssl rand") && !error.contains("0123"), "{error}");
        }
    }
}
