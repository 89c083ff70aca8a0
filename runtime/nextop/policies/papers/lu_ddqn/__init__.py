"""Lu et al.: eight ratios in, one of nine compound rules out."""
