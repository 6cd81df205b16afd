"""What a cell may say: numbers, dates and known words, and the grid that holds the cells."""
