"""COMP: the sites that most often produce enough together."""
