"""Reading CSV and .xlsx files, and writing CSV that is safe to open in a spreadsheet."""
