"""What the cameras saw, in the state folder's database: the source of the page's counts, the CSV and the report."""
