"""One method a module, each saying whether it applies to a process and why not."""
