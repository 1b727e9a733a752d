"""The default method: local steps where slopes help, and DISH where they mislead."""
