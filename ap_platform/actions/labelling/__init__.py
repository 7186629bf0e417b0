"""The labelling page. `server` shows a `desk`, which draws on the other modules."""
