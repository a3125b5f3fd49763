"""What people read: the report, charts, workbook, filing, leaflets and other pages."""
