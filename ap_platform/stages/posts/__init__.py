"""From files to posts, their issues and their authors."""
