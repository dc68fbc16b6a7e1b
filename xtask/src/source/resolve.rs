//! Follows a path, through imports and re-exports, to the module that defines its item.

use super::modules::Module;

/// The module that defines the item at `path`, as written in the module `from`. There is none for
/// a module, a local variable or another crate's item.
pub(super) fn definer(modules: &[Module], from: usize, path: &[String]) -> Option<usize> {
    Resolver { modules, pending: Vec::new() }.resolve(from, path, false)
}

struct Resolver<'a> {
    modules: &'a [Module],
    /// The bindings that are being followed, by module and position, since they may form a loop.
    pending: Vec<(usize, usize)>,
}

impl Resolver<'_> {
    /// `is_inside` says that the path has already led into `id`, so its item cannot be foreign.
    fn resolve(&mut self, id: usize, path: &[String], is_inside: bool) -> Option<usize> {
        let ((name, rest), module) = (path.split_first()?, &self.modules[id]);
        let child = module.children.get(name);
        match (name.as_str(), child) {
            ("crate", _) => return self.resolve(0, rest, true),
            ("self", _) => return self.resolve(id, rest, true),
            ("super", _) => return self.resolve(module.parent?, rest, true),
            // A function may share its name with a module, but only a module is followed by more.
            (_, Some(&child)) if !rest.is_empty() => return self.resolve(child, rest, true),
            _ if module.defined.contains(name) => return Some(id),
            _ => {}
        }
        let mut is_known = child.is_some();
        for (wanted, tail) in [(name.as_str(), rest), ("*", path)] {
            for (at, (bound, target)) in module.bindings.iter().enumerate() {
                if bound != wanted || (is_known && bound == "*") {
                    continue;
                }
                is_known |= bound != "*";
                if !self.pending.contains(&(id, at)) {
                    self.pending.push((id, at));
                    let found = self.resolve(id, &[target, tail].concat(), false);
                    self.pending.pop();
                    if found.is_some() {
                        return found;
                    }
                }
            }
        }
        // What is left was made by a macro, unless a glob is only being tried for it.
        let is_guess = self.pending.iter().any(|&(id, at)| self.modules[id].bindings[at].0 == "*");
        (is_inside && !is_known && !is_guess).then_some(id)
    }
}
