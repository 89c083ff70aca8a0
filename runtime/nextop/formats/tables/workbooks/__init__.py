"""Worksheets as grids of text, each cell saying what its owner sees in it."""
