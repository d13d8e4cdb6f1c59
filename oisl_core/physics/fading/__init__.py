"""Statistics of the gain under pointing jitter: outage, fade depth, average rate and average BER."""
