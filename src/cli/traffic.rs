//! The flags that say which traffic to use.
