//! The channels that are in service. A reload adds and removes some.

use std::{
    collections::HashMap,
    sync::{Arc, PoisonError, RwLock},
};

use super::upstream::Upstream;

#[derive(Default)]
pub struct Registry(RwLock<Index>);

#[derive(Default)]
struct Index {
    in_order: Arc<[Arc<Upstream>]>,
    by_name: HashMap<String, Arc<Upstream>>,
}

impl Registry {
    pub fn new(upstreams: Vec<Arc<Upstream>>) -> Arc<Self> {
        let registry = Self::default();
        registry.replace(upstreams);
        Arc::new(registry)
    }

    /// In the order of the settings.
    pub fn all(&self) -> Arc<[Arc<Upstream>]> {
        Arc::clone(&self.0.read().unwrap_or_else(PoisonError::into_inner).in_order)
    }

    /// The empty name means the only channel, if there is only one.
    pub fn find(&self, name: &str) -> Option<Arc<Upstream>> {
        let channels = self.0.read().unwrap_or_else(PoisonError::into_inner);
        match (name, &*channels.in_order) {
            ("", [only]) => Some(Arc::clone(only)),
            _ => channels.by_name.get(name).cloned(),
        }
    }

    pub fn replace(&self, upstreams: Vec<Arc<Upstream>>) {
        let by_name = upstreams.iter().map(|it| (it.name().into(), Arc::clone(it))).collect();
        let mut channels = Index { in_order: upstreams.into(), by_name };
        // The old ones are freed after the lock is.
        std::mem::swap(&mut *self.0.write().unwrap_or_else(PoisonError::into_inner), &mut channels);
    }
}
