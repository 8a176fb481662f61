//! Users' text in HTML and SVG.

use std::fmt::{self, Display, Write};

/// `text`, safe between tags and in a quoted attribute, in HTML and in XML. All text that a user
/// chose goes through here.
pub fn escaped(text: &str) -> impl Display {
    fmt::from_fn(move |out| {
        text.chars().try_for_each(|character| match character {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            '\'' => out.write_str("&#39;"),
            _ if is_unwritable(character) => out.write_char(char::REPLACEMENT_CHARACTER),
            _ => out.write_char(character),
        })
    })
}

/// What XML forbids, and what would turn the text after it backwards.
fn is_unwritable(character: char) -> bool {
    (character.is_control() && character != '\n')
        || matches!(character, '\u{fffe}' | '\u{ffff}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_become_text() {
        assert_eq!(
            escaped("<a b=\"c\" d='e'>&\0\u{202e}é").to_string(),
            "&lt;a b=&quot;c&quot; d=&#39;e&#39;&gt;&amp;\u{fffd}\u{fffd}é"
        );
    }
}
