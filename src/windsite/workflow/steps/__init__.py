"""One function per rule, whose arguments are that rule's inputs, params and wildcards."""
