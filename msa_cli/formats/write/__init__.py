"""Writers, a module a format. Each has ``render(result) -> str | bytes``."""
