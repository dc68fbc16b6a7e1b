//! The sections of the page. Each has a fixed greatest size.

use std::io;

use indicatif::HumanCount;
use lsh_auto::{Closeness, Digest, Metric, ScoredPair, Summary};

use super::difference::{Unit, marked};
use super::quotation::located;
use super::{Inputs, Job, html};
use crate::console::{counted, promised};
use crate::curve::short;

const BORDERLINE_PAIRS: usize = 10;
/// One example is shown from each run of this many bins.
const BINS_AN_EXAMPLE: usize = 4;
const CLUSTERS: usize = 10;
const MEMBERS: usize = 6;
const ID_CHARACTERS: usize = 80;
const EXCERPT_CHARACTERS: usize = 200;

/// The page can neither run nor fetch anything, whatever it holds.
const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">"#;

pub(super) struct Page<'a> {
    pub(super) job: Job,
    pub(super) summary: &'a Summary,
    pub(super) digest: &'a Digest,
    pub(super) inputs: Inputs<'a>,
    pub(super) keep_case: bool,
}

impl Page<'_> {
    pub(super) fn html(&self) -> io::Result<String> {
        let title = if self.job == Job::Pairs { "Close pairs" } else { "Near-duplicates dropped" };
        let style = include_str!("style.css");
        let mut page = format!("{HEAD}\n<title>{title}</title>\n<style>\n{style}</style>\n");
        page += &format!("<h1>{title}</h1>\n{}", self.overview());
        let clusters = self.clusters()?;
        if !clusters.is_empty() {
            page += &(self.histogram() + &self.examples()? + &clusters);
        }
        Ok(page + "</html>\n")
    }

    /// What the score and its bound are called, and the bound.
    fn terms(&self) -> (&'static str, &'static str, f64) {
        match self.digest.closeness() {
            Closeness::Threshold(least) => ("similarity", "threshold", least),
            Closeness::Radius(most) => ("distance", "radius", most),
            _ => ("score", "bound", f64::NAN),
        }
    }

    fn overview(&self) -> String {
        let Summary { records, matches, plan, recall, .. } = self.summary;
        let outcome = match self.job {
            Job::Pairs => counted(*matches, "pair"),
            Job::Dedup { .. } => {
                let kept = HumanCount(*records as u64 - matches);
                format!("{} dropped, {kept} kept", HumanCount(*matches))
            }
        };
        let (_, name, bound) = self.terms();
        let mut overview = format!(
            "<p><b>{}, {outcome}</b> at {name} {bound}.<small>{}; {}</small></p>\n",
            counted(*records, "record"),
            html::escape(&plan.to_string()),
            promised(*recall, plan.promise)
        );
        if let Job::Dedup { indexed: indexed @ 1.. } = self.job {
            let indexed = counted(indexed, "record");
            overview += &format!(
                "<p>The rest of this page leaves out {indexed} that matched the index.</p>\n"
            );
        }
        overview
    }

    fn histogram(&self) -> String {
        let (score, name, _) = self.terms();
        let mut bars = Vec::new();
        if self.digest.beyond() > 0 {
            bars.push((format!("beyond the {name}"), self.digest.beyond()));
        }
        let is_similarity = matches!(self.digest.closeness(), Closeness::Threshold(_));
        let is_whole = self.summary.plan.metric.is_count() && !is_similarity;
        for bin in self.digest.bins() {
            // A bin of distances holds its greater end, and may hold no whole number at all.
            let label = match (bin.from.floor(), bin.to.floor() + 1.0) {
                _ if !is_whole => format!("{} to {}", short(bin.from), short(bin.to)),
                (most, least) if most > least => format!("{most} to {least}"),
                (most, least) if most == least || bin.pairs > 0 => format!("{most}"),
                _ => continue,
            };
            bars.push((label, bin.pairs));
        }
        let best = self.summary.plan.metric.identical_score();
        let best = best.map(|best| if is_similarity { 1.0 } else { best });
        bars.extend(best.map(|best| (format!("exactly {best}"), self.digest.identical())));
        let tallest = bars.iter().map(|bar| bar.1).max().unwrap_or(0).max(1) as f64;
        let row = |(label, pairs): (String, u64)| {
            let width = if pairs == 0 { 0.0 } else { (100.0 * pairs as f64 / tallest).max(0.3) };
            let bar = format!("<div class=\"bar\" style=\"width:{width:.1}%\"></div>");
            format!("<tr><th>{label}</th><td>{}</td><td>{bar}</td></tr>\n", HumanCount(pairs))
        };
        let rows: String = bars.into_iter().map(row).collect();
        format!("<h2>Pairs by {score}</h2>\n<table class=\"histogram\">\n{rows}</table>\n")
    }

    fn examples(&self) -> io::Result<String> {
        let (_, name, _) = self.terms();
        let borderline = self.digest.borderline(BORDERLINE_PAIRS);
        let bins = self.digest.bins();
        let runs = bins.chunks(BINS_AN_EXAMPLE).skip(1);
        let closer = runs.filter_map(|run| run.iter().find_map(|bin| bin.example));
        let closer: Vec<_> = closer.filter(|pair| !borderline.contains(pair)).collect();
        let sides = if self.job == Job::Pairs { "" } else { " The record on the left was kept." };
        let mut section = format!(
            "<h2>Pairs nearest the {name}</h2>\n<p>If these are not duplicates, tighten the \
             {name}. If they all plainly are, a looser one may find more.{sides}</p>\n{}",
            self.side_by_side(&borderline)?
        );
        if !closer.is_empty() {
            let intro = format!("<p>These would be on the border of a tighter {name}.</p>");
            section += &format!("<h2>Closer pairs</h2>\n{intro}\n{}", self.side_by_side(&closer)?);
        }
        Ok(section)
    }

    fn side_by_side(&self, pairs: &[ScoredPair]) -> io::Result<String> {
        let unit = match self.summary.plan.shingle {
            Some(_) => Unit::Word { keep_case: self.keep_case },
            None => Unit::Character,
        };
        let show = if self.summary.plan.metric == Metric::Containment { located } else { marked };
        let mut table = String::from("<table>\n");
        for pair in pairs {
            let ((a, a_text), (b, b_text)) = (self.inputs.get(pair.a)?, self.inputs.get(pair.b)?);
            let views = a_text.zip(b_text).map(|(a, b)| show([&a, &b], unit));
            let [a_view, b_view] = views.unwrap_or_default();
            let (a, b) = (cell(&[a], &a_view), cell(&[b], &b_view));
            table += &format!("<tr><th>{}</th>{a}{b}</tr>\n", short(pair.score));
        }
        Ok(table + "</table>\n")
    }

    /// Empty if there are no pairs.
    fn clusters(&self) -> io::Result<String> {
        let (total, largest) = self.digest.clusters(CLUSTERS, MEMBERS);
        if total == 0 {
            return Ok(String::new());
        }
        let meaning = match self.job {
            Job::Pairs => "a set of records that pairs connect",
            Job::Dedup { .. } => "a kept record and those dropped for it",
        };
        let mut section = format!(
            "<h2>Largest clusters</h2>\n<p>{} in all. Each is {meaning}, shown with its size and \
             its first records.</p>\n<table>\n",
            counted(total, "cluster")
        );
        for cluster in largest {
            let (mut ids, mut excerpt) = (Vec::new(), None);
            for &row in &cluster.first {
                let (id, text) = self.inputs.get(row)?;
                ids.push(id);
                excerpt = excerpt.or(text.map(|text| html::start(text.trim(), EXCERPT_CHARACTERS)));
            }
            let members = cell(&ids, &excerpt.unwrap_or_default());
            section += &format!("<tr><th>{}</th>{members}</tr>\n", HumanCount(cluster.size as u64));
        }
        Ok(section + "</table>\n")
    }
}

/// `view` is HTML already.
fn cell(ids: &[String], view: &str) -> String {
    let ids = ids.iter().map(|id| format!("<bdi>{}</bdi>", html::start(id, ID_CHARACTERS)));
    let ids = ids.collect::<Vec<_>>().join(", ");
    format!("<td><small>{ids}</small><div class=\"text\" dir=\"auto\">{view}</div></td>")
}
