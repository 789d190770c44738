"""False alarms and false flags of whole audits, on tables with no shift."""
