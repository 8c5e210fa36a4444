"""Styles, the HTML report and its charts, and menu actions. It takes plain data."""
