"""The live shop with and without a change, on the same sampled weeks."""
