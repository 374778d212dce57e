//! Writes `yarn.lock` with fewer descriptors, in the very form that Yarn would give it.

/// Yarn 2 and later put a longer key on a line of its own, as YAML demands.
const LONGEST_PLAIN_KEY: usize = 1024;

/// Keeps the descriptors that `is_kept` accepts, and the entries that have one left.
pub fn retain_descriptors(text: &str, is_classic: bool, is_kept: impl Fn(&str) -> bool) -> String {
    let text = text.replace("\r\n", "\n");
    let (mut head, mut entries) = (String::new(), Vec::<(Vec<&str>, String)>::new());
    for line in text.lines() {
        let is_key = !line.is_empty() && !line.starts_with([' ', '#', ':']) && line != "__metadata:";
        match entries.last_mut() {
            _ if is_key => {
                let descriptors = line.trim_start_matches("? ").trim_end_matches(':').split(", ");
                // Yarn 1 quotes each descriptor that needs it, and later versions quote the whole list.
                let kept = descriptors.filter(|it| is_kept(it.trim_matches('"')));
                entries
                    .push((kept.map(|it| if is_classic { it } else { it.trim_matches('"') }).collect(), String::new()));
            }
            Some((_, body)) if line.starts_with(' ') => *body += &format!("{line}\n"),
            Some(_) => {}
            None => head += &format!("{line}\n"),
        }
    }
    let entries = entries.into_iter().filter(|(descriptors, _)| !descriptors.is_empty());
    let mut entries: Vec<(String, String)> =
        entries.map(|(descriptors, body)| (descriptors.join(", "), body)).collect();
    entries.sort_by_cached_key(|(key, _)| key.replace('"', ""));
    let blocks = entries.into_iter().map(|(key, body)| match key.len() + 2 {
        _ if is_classic => format!("{key}:\n{body}"),
        ..=LONGEST_PLAIN_KEY => format!("\"{key}\":\n{body}"),
        _ => format!("? \"{key}\"\n:\n{body}"),
    });
    head + &blocks.collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    #[test]
    fn entries_are_sorted_by_the_descriptors_that_stay() {
        let text = "__metadata:\r\n  version: 8\r\n\r\n? \"a@1, a@3\"\r\n:\r\n  v: 3\r\n\r\n\"a@2\":\r\n  v: 2\r\n\r\n\"b@1\":\r\n  v: 1\r\n";
        let pruned = super::retain_descriptors(text, false, |it| ["a@2", "a@3"].contains(&it));
        assert_eq!(pruned, "__metadata:\n  version: 8\n\n\"a@2\":\n  v: 2\n\n\"a@3\":\n  v: 3\n");
    }
}
