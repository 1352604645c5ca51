"""What people read in a browser: the HTTP server, its pages and JSON API, and the report of a replay."""
