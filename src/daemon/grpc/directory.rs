//! Which channel a call means.

use std::sync::Arc;

use tonic::{Status, metadata::MetadataMap};

use crate::{
    daemon::{registry::Registry, upstream::Upstream},
    text::quoted,
    transport::CHANNEL_HEADER,
};

#[derive(Clone)]
pub struct Directory(pub Arc<Registry>);

/// The channel that a call's header names, or the empty string.
pub fn header_of(metadata: &MetadataMap) -> String {
    let value = metadata.get(CHANNEL_HEADER);
    value
        .map(|value| String::from_utf8_lossy(value.as_encoded_bytes()).into_owned())
        .unwrap_or_default()
}

impl Directory {
    pub fn all(&self) -> Arc<[Arc<Upstream>]> {
        self.0.all()
    }

    /// `field` is the name in the request, and `header` the one in its header. Either may be empty.
    pub fn find(&self, field: &str, header: &str) -> Result<Arc<Upstream>, Status> {
        let name = if field.is_empty() { header } else { field };
        if !header.is_empty() && header != name {
            let (field, header) = (quoted(field), quoted(header));
            return Err(Status::invalid_argument(format!(
                "the request names channel {field}, but its {CHANNEL_HEADER} header names {header}; make them agree"
            )));
        }
        self.0.find(name).ok_or_else(|| match name {
            "" => Status::invalid_argument(format!(
                "this daemon has several channels; name one in `channel` or the {CHANNEL_HEADER} header (ListChannels lists them)"
            )),
            _ => Status::not_found(format!(
                "this daemon has no channel {}; ListChannels lists those it has",
                quoted(name)
            )),
        })
    }
}
