"""From the evidence in tweets to a state and county."""
