"""Luo (2020): seven ratios in, one of six composite rules out."""
