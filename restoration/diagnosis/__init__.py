"""What ails the sky or the unit: the causes, the evidence for each, and what is concluded."""
