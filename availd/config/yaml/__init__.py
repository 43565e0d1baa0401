"""YAML files to a tree that remembers where each value stood, and back."""
