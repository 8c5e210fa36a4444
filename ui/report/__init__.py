"""The self-contained HTML report: the page, its charts and its map."""
