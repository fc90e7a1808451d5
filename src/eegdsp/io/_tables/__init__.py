"""Tables of numbers as text: lines to cells, cells to columns, columns to a signal."""
