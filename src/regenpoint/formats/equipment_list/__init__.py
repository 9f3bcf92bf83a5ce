"""Equipment lists: plants as a CSV file or a workbook."""
