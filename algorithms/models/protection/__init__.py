"""One search over protection plans, for any system that can say what its losses cost."""
