"""What all pages and reports share: the template environment, and the look of a figure."""
