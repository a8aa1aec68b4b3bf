"""Which locations are alike: the selection, the joint test and the pooling map."""
