//! Datagrams from traces and from generators.
