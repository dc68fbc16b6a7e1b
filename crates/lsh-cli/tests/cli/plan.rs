//! `lsh plan`.

use crate::common::{Folder, random_vectors, twin_lines};

fn value<'a>(output: &'a str, name: &str) -> &'a str {
    let found = output.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
    found.unwrap_or_else(|| panic!("no {name} in {output}"))
}

#[test]
fn k_and_l_reach_the_recall_under_the_textbook_law() {
    let folder = Folder::new();
    let hyperplane = 1.0 - 0.9f64.acos() / std::f64::consts::PI;
    for (metric, collision) in [("jaccard", 0.9), ("cosine", hyperplane)] {
        let arguments =
            format!("plan --metric {metric} --threshold 0.9 --recall 0.95 --points 1e6");
        let output = folder.ok(&arguments);
        let [k, tables] = ["k", "L"].map(|name| value(&output, name).parse().unwrap());
        let recall = 1.0 - (1.0 - f64::powi(collision, k)).powi(tables);
        assert!((0.95..0.999).contains(&recall), "{output}");
        assert!(value(&output, "expected memory").ends_with("iB") && output.contains('█'));
    }
}

#[test]
fn a_plan_from_data_is_the_one_that_pairs_follows() {
    let folder =
        Folder::new().with("a.txt", twin_lines(500, 1)).with("a.npy", random_vectors(3000, 16, 1));
    for job in ["a.txt --threshold 0.6", "a.npy --threshold 0.9 --structure tables"] {
        let plan = folder.ok(&format!("plan {job}"));
        let chosen = format!("tables, k {}, L {},", value(&plan, "k"), value(&plan, "L"));
        assert!(folder.run(0, &format!("pairs {job}")).1.contains(&chosen), "{plan}");
    }
    let plan = folder.ok("plan a.npy --threshold 0.9");
    let chosen = format!("cosine, {}", value(&plan, "structure"));
    assert!(folder.run(0, "pairs a.npy --threshold 0.9").1.contains(&chosen), "{plan}");
    assert!(plan.contains("With --structure tables instead:\nstructure: tables\nk: "), "{plan}");
}

#[test]
fn the_curve_is_saved_for_any_radius() {
    let folder = Folder::new();
    for bound in
        ["jaccard", "hamming --radius 3", "euclidean --radius 0", "manhattan --radius 1e30"]
    {
        let output = folder.ok(&format!("plan --points 100000 --svg curve.svg --metric {bound}"));
        let svg = folder.text("curve.svg");
        let title = output.lines().find(|line| line.starts_with("The chance")).unwrap();
        assert!(svg.starts_with("<svg") && svg.contains(title) && !svg.contains("NaN"), "{svg}");
    }
}

#[test]
fn bad_usage_is_refused() {
    let folder = Folder::new().with("a.txt", "owl\n");
    folder.fails(2, "plan", "--points");
    folder.fails(2, "plan a.txt --points 5", "cannot be used with");
    folder.fails(2, "plan --points 0", "whole number");
    folder.fails(2, "plan --points 1e12", "number of records");
    folder.fails(2, "plan --points 9 --metric euclidean", "radius");
    folder.fails(2, "plan --points 9 --unrelated 0.9", "below the threshold");
    folder.fails(2, "plan a.txt --svg a.txt", "also an input");
}

#[test]
fn minkowski_is_planned_built_and_queried_with_its_p() {
    let folder = Folder::new().with("a.npy", crate::common::floats(2, &[0.0, 0.0, 1.0, 4.0]));
    let plan = folder.ok("plan --metric minkowski --p 0.5 --radius 3 --points 1e6");
    assert_eq!(value(&plan, "p"), "0.5");
    assert!(
        value(&plan, "family").starts_with("p-stable") && plan.contains("guaranteed"),
        "{plan}"
    );
    folder.ok("build a.npy --metric minkowski --p 0.5 -o a.lsh");
    assert_eq!(value(&folder.ok("info a.lsh"), "p"), "0.5");
    assert!(folder.ok("query a.lsh a.npy -k 2").contains("0\t1\t9\n"));
    folder.fails(2, "pairs a.npy --metric minkowski --radius 1", "minkowski needs p");
    folder.fails(2, "pairs a.npy --metric minkowski --p 2.5 --radius 1", "at most 2");
    folder.fails(2, "pairs a.npy --metric euclidean --p 2 --radius 1", "euclidean takes no p");
}
