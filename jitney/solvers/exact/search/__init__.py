"""The kernel that owns every proof: the ledger, the tree, the search for prices and the band of pay."""
