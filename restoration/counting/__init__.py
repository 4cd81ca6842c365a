"""From counts to scintillation indices, and which of them can be trusted."""
