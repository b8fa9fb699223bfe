"""The page that shows a camera and edits its lines and zones."""
