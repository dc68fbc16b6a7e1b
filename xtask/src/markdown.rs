//! What the generated pages share.

use std::fmt::Write;

use anyhow::Result;

/// Appends a table, with its columns of numbers aligned to the right.
pub(crate) fn table(page: &mut String, columns: &[String], rows: &[Vec<String>]) -> Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    let is_number = |cell: &str| cell.chars().all(|c| c.is_ascii_digit() || ".,".contains(c));
    let rule =
        |column: usize| if rows.iter().all(|r| is_number(&r[column])) { "--:|" } else { "---|" };
    writeln!(page, "| {} |", columns.join(" | "))?;
    writeln!(page, "|{}", (0..columns.len()).map(rule).collect::<String>())?;
    rows.iter().try_for_each(|row| writeln!(page, "| {} |", row.join(" | ")))?;
    Ok(writeln!(page)?)
}
