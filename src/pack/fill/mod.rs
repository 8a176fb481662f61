//! The online `fill` policy: a priced knapsack for each gap.
