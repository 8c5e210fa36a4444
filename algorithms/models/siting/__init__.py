"""Where to build and what to harden, so that the longest trip stays short after the worst losses."""
