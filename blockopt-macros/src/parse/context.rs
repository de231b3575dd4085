//! Finds out whether the attribute stands in an `impl` block.
//!
//! A macro is shown only its own item, and a function without `self` looks the same in a module
//! and in an `impl` block. The source file tells them apart. Where it cannot be read, the option
//! `associated` does.

pub fn is_in_impl_block() -> bool {
    if !proc_macro::is_available() {
        return false;
    }
    let place = proc_macro::Span::call_site();
    let text = place.local_file().and_then(|file| std::fs::read_to_string(file).ok());
    text.is_some_and(|text| {
        let mut lines = text.split_inclusive('\n');
        let mut before: String = lines.by_ref().take(place.line().saturating_sub(1)).collect();
        before.extend(lines.next().unwrap_or("").chars().take(place.column().saturating_sub(1)));
        ends_in_impl_block(&before)
    })
}

/// Whether the innermost bracket that `source` leaves open belongs to an item starting with `impl`.
fn ends_in_impl_block(source: &str) -> bool {
    // For each open bracket, the first word of the item that is being read inside it.
    let mut items: Vec<Option<&str>> = vec![None];
    let mut rest = source;
    while let Some(next) = rest.chars().next() {
        let (token, after) = rest.split_at(token_length(rest, next));
        rest = after;
        match token {
            "{" | "(" | "[" => items.push(None),
            "}" | ")" | "]" if items.len() > 1 => drop(items.pop()),
            _ => {}
        }
        match (token, items.last_mut()) {
            ("}" | ";", Some(item)) => *item = None,
            (word, Some(item)) if next.is_alphabetic() && word != "unsafe" => {
                item.get_or_insert(word);
            }
            _ => {}
        }
    }
    items.iter().rev().nth(1) == Some(&Some("impl"))
}

/// The length of the word, comment, literal or single character that `text` starts with.
fn token_length(text: &str, first: char) -> usize {
    let until = |from: usize, end: &str| {
        text[from..].find(end).map_or(text.len(), |at| from + at + end.len())
    };
    let hashes = text.strip_prefix('r').map(|raw| raw.len() - raw.trim_start_matches('#').len());
    match (first, hashes) {
        ('/', _) if text.starts_with("//") => until(2, "\n"),
        ('/', _) if text.starts_with("/*") => until(2, "*/"),
        (_, Some(count)) if text[1 + count..].starts_with('"') => {
            until(2 + count, &format!("\"{}", "#".repeat(count)))
        }
        // The other kind of apostrophe starts a lifetime.
        ('\'', _) if !text.starts_with("'\\") && text.chars().nth(2) != Some('\'') => 1,
        ('"' | '\'', _) => {
            let mut is_escaped = false;
            let closes = |c: char| {
                let was_escaped = is_escaped;
                is_escaped = c == '\\' && !was_escaped;
                c == first && !was_escaped
            };
            text[1..].find(closes).map_or(text.len(), |at| at + 2)
        }
        _ if first.is_alphabetic() => {
            text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())
        }
        _ => first.len_utf8(),
    }
}

#[cfg(test)]
mod tests {
    use super::ends_in_impl_block;

    #[test]
    fn only_the_innermost_block_counts() {
        assert!(ends_in_impl_block("use a::b; #[allow(x)] impl<'a> M<'a> { fn f() { } "));
        assert!(ends_in_impl_block("fn outer() { impl M<[f64; 2]> { const C: u8 = 1; "));
        assert!(!ends_in_impl_block("impl M { fn f() { "));
        assert!(!ends_in_impl_block("impl M { } "));
        assert!(!ends_in_impl_block("fn f() -> impl Sized { "));
        assert!(!ends_in_impl_block(""));
    }

    #[test]
    fn brackets_in_comments_and_literals_do_not_count() {
        let noise = r##"fn f() { ('}', '\'', "}\"}", r#"}"}"#); /* } */ } // }"##;
        assert!(ends_in_impl_block(&format!("/// fn\nimpl M {{ {noise}\n")));
        assert!(!ends_in_impl_block("// impl M {\nmod m { "));
    }
}
