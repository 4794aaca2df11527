"""The figures of a result, and what all figures share."""
