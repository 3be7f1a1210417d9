"""What cells mean: headings, numbers, ids, times and positions."""
