"""The findings in words, the charts, and the page that holds both."""
