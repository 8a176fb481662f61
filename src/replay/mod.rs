//! A trace through a channel, in virtual time.
