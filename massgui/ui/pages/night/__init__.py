"""The Night page: statistics of a night or a campaign, and their export."""
