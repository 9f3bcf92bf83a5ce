"""One package a method, behind the protocol in ``method``. The registry is in ``choice``."""
