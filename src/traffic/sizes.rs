//! Lists of sizes, for `grantd pack`.
