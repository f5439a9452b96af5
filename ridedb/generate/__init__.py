"""Made-up towns and plausible demand."""
