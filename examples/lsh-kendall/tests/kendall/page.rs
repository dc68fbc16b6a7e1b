const PAGE: &str = include_str!("../../../../docs/adding-a-family.md");
const SOURCES: [&str; 2] = [include_str!("../../src/lib.rs"), include_str!("family.rs")];

#[test]
fn the_page_shows_this_code_and_no_other() {
    let blocks = PAGE.split("```rust").skip(1).filter_map(|rest| rest.split("```").next());
    let shown = blocks.flat_map(str::lines).filter(|line| !line.is_empty());
    let compiled = SOURCES.into_iter().flat_map(str::lines).filter(|line| !line.is_empty());
    assert_eq!(shown.collect::<Vec<_>>(), compiled.collect::<Vec<_>>());
}
