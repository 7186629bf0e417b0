"""The page's templates, style and scripts."""
